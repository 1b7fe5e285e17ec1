"""A whole query in one file: the chance that a flood of the given return period comes in each span of years."""

from withstand.contract.answers import Accuracy, Answer, Column, Probability, Result
from withstand.contract.progress import Progress, silent
from withstand.contract.query import guarded
from withstand.contract.requests import Count, Positive, Request
from withstand.report.base import Report
from withstand.report.figures import Chart, Line, Panel


class FloodRequest(Request):
    period: Positive
    years: Count


class FloodCurve(Result):
    time: Column
    pf: Column


class FloodAnswer(Answer):
    pf: Probability
    curve: FloodCurve


@guarded
def flood(request: FloodRequest, /, *, progress: Progress = silent) -> FloodAnswer:
    years = range(1, request.years + 1)
    curve = FloodCurve(time=years, pf=[1 - (1 - 1 / request.period) ** year for year in years])
    return FloodAnswer(pf=curve.pf[-1], curve=curve, accuracy=Accuracy(method="exact", relative_error=0), warnings=[])


class FloodReport(Report):
    request_model, answer_model, solve = FloodRequest, FloodAnswer, flood
    examples = {"A flood of every other year": {"period": 2, "years": 2}}  # noqa: RUF012
    heading, model = "Chance of a flood", "The years are independent."

    def figure(self):
        yield Chart("years of waiting", [Panel("pf", [Line(self.answer.curve.time, self.answer.curve.pf)])])

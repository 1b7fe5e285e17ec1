"""The picture that suits each answer, as SVG."""

from withstand.frame.answer import FrameCollapseAnswer
from withstand.limit_state.answer import LimitStateAnswer
from withstand.load_history.answer import MemberAnswer, ResidualAnswer
from withstand.load_sharing.answer import SystemAnswer
from withstand.report import forecast as forecasts
from withstand.report.base import Forecast, Report
from withstand.report.conclusion import verdict
from withstand.studies import DesignAnswer, PortfolioAnswer
from withstand_service.render.plots import charts as curves
from withstand_service.render.plots import comparisons, frames
from withstand_service.render.plots.canvas import AMBER, BLUE, GREEN, INK, RED, Canvas, drawing
from withstand_service.render.topics import topics_of

_TONES = {"met": GREEN, "doubt": AMBER, "missed": RED, "plain": BLUE}


def plot(report: Report, *, captioned: bool) -> str:
    """An `svg` element. One that stands alone is `captioned` with the verdict and the warnings' codes."""
    title = topics_of(report.query, report.body)[0].title
    with drawing() as canvas:
        if captioned:
            found = verdict(report)
            warnings = f" Warnings: {', '.join(sorted(report.codes))}." if report.codes else ""
            canvas.heading(title, size=12)
            canvas.heading(found.heading, colour=_TONES[found.tone])
            canvas.paragraph(found.sentence + warnings, INK)
        _draw(canvas, report)
        return canvas.svg(title)


def _draw(canvas: Canvas, report: Report) -> None:
    match answer := report.answer:
        case ResidualAnswer():
            curves.survivor(canvas, report, answer)
        case MemberAnswer(curve=None):
            comparisons.indices(canvas, answer)
        case LimitStateAnswer():
            comparisons.limit_state(canvas, answer)
        case SystemAnswer():
            comparisons.system(canvas, report.body["behaviour"], answer)
        case FrameCollapseAnswer():
            frames.collapse(canvas, report.body, answer)
        case DesignAnswer():
            curves.design(canvas, report, answer)
        case PortfolioAnswer():
            comparisons.riskiest(canvas, answer)
        case _ if isinstance(answer, Forecast) and answer.curve:
            forecasts.forecast(canvas, report, answer, answer.curve)

"""The reports of /hazard, /residual and a member's /beta."""

from typing import Any

from withstand.load_history.answer import HazardAnswer, MemberAnswer, ResidualAnswer
from withstand.load_history.examples import HAZARD_EXAMPLES, MEMBER_EXAMPLES, RESIDUAL_EXAMPLES
from withstand.load_history.request import HazardRequest, MemberRequest, ResidualRequest
from withstand.load_history.solve import hazard, member_beta, residual
from withstand.report.base import Report
from withstand.report.figures import (
    Band,
    Bars,
    Chart,
    Entry,
    Figure,
    Heading,
    Level,
    Line,
    Mark,
    Note,
    Panel,
    Pointers,
    Verticals,
)
from withstand.report.forecast import ForecastReport
from withstand.report.tables import Table
from withstand.report.text import index, number

_MODEL = (
    "A member fails at the first load that reaches its resistance. Each load that it survives may damage it, and age "
    "may weaken it. The resistance is conditioned on the history given, and the forecast on survival until now."
)
_MOST_QUANTILES_DRAWN = 7


class HazardReport(ForecastReport[HazardAnswer]):
    request_model, answer_model, solve, examples = HazardRequest, HazardAnswer, hazard, HAZARD_EXAMPLES
    heading = "Reliability under repeated loads"
    model = _MODEL
    source = "Koike and Kameda (1974)"


class MemberReport(ForecastReport[MemberAnswer]):
    request_model, answer_model, solve, examples = MemberRequest, MemberAnswer, member_beta, MEMBER_EXAMPLES
    heading = "Reliability index of a member"
    model = f"{_MODEL} The approximate indices are for comparison; the verdict rests on the exact one."
    source = "Koike (1978); Shiraishi, Furuta and Kawamura; Ang and Amin (1969) for model error"

    def figure(self) -> Figure:
        if self.answer.curve:
            yield from super().figure()
            return
        entries = [Entry("exact", self.answer.beta), *(Entry(name, beta, "pale") for name, beta in self.answer.indices)]
        target = self.answer.target
        yield Heading("The exact index, beside its approximations")
        yield Bars(
            entries, "reliability index β", Level(target.beta, f"target, β = {index(target.beta)}") if target else None
        )


class ResidualReport(Report[ResidualAnswer]):
    request_model, answer_model, solve, examples = ResidualRequest, ResidualAnswer, residual, RESIDUAL_EXAMPLES
    heading = "Residual resistance of a survivor"
    model = f"{_MODEL} The results describe the members that have not failed."
    source = "Koike and Kameda (1974)"

    @property
    def estimated(self) -> str:
        return "the mean"

    def main_table(self) -> Table:
        columns = self.answer.distribution or self.answer.curve or self.answer.quantiles
        return Table.of_columns(columns) if columns else super().main_table()

    def finding(self) -> str:
        answer, when = self.answer, self.over_the_horizon("after") or " now"
        if answer.mean is None:
            return f"No survivor is left{when}."
        bound = "" if answer.lower_bound is None else f", and is at least {number(answer.lower_bound)}"
        moments = f"a mean of {number(answer.mean)} and a standard deviation of {number(answer.std)}"
        return f"A survivor's resistance{when} has {moments}{bound}."

    def beside_the_target(self, target: Any) -> str:
        return self.finding()

    def figure(self) -> Figure:
        """The density, the mean and its spread; then the last two in time."""
        answer, curve = self.answer, self.answer.curve
        if answer.mean is None:
            yield Note("There is no survivor to describe.")
        else:
            yield from self._resistance(answer.mean, answer.std or 0.0)
        if curve and any(curve.mean):
            lines = [Line(curve.time, curve.mean)]
            for side in (-1, 1):
                edge = [mean and mean + side * (std or 0) for mean, std in zip(curve.mean, curve.std, strict=True)]
                lines.append(Line(curve.time, edge, style="dashed"))
            yield Chart(f"{self.time_unit}s from now", [Panel("mean ± one std", lines)])

    def _resistance(self, mean: float, std: float) -> Figure:
        density, bound, quantiles = self.answer.distribution, self.answer.lower_bound, self.answer.quantiles
        marks: list[Mark] = []
        if density:
            points = list(zip(density.x, density.pdf, strict=True))
            if bound is not None:  # the line breaks there, or it would show survivors below it
                points.insert(0, (bound, None))
            x, pdf = zip(*sorted(points, key=lambda point: point[0] or 0), strict=True)
            marks.append(Line(x, pdf, "density"))
        marks.append(Band(mean - std, mean + std, "mean ± one standard deviation"))
        marks.append(Verticals([mean], f"mean, {number(mean)}", "blue"))
        if bound is not None:
            marks.append(Verticals([bound], f"lower bound, {number(bound)}", "green"))
        if quantiles and len(quantiles.x) <= _MOST_QUANTILES_DRAWN:
            marks.append(Pointers(quantiles.x, f"quantiles at {', '.join(map(number, quantiles.p))}"))
        panel = (
            Panel("probability density", marks, "from_zero", height=2.3) if density else Panel("", marks, height=0.7)
        )
        yield Chart(f"a survivor's resistance{self.over_the_horizon('after') or ' now'}", [panel])
        if not density:
            yield Note("To see the density, list resistances as “points” in the request.")

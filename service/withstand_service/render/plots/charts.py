"""A survivor's resistance, and the search of a design."""

import numpy as np
from matplotlib.axes import Axes

from withstand.lifetime.survivor import SurvivorDistribution
from withstand.load_history.answer import ResidualAnswer, ResidualCurve
from withstand.report.base import Report
from withstand.report.conclusion import design_value
from withstand.report.text import index, number, shortened
from withstand.studies import DesignAnswer
from withstand_service.render.plots.canvas import AMBER, BLUE, GREEN, TARGET, Canvas, floats, line, say_if_empty

_MOST_QUANTILES = 7


def survivor(canvas: Canvas, report: Report, answer: ResidualAnswer) -> None:
    """The density, the mean and its spread; then the last two in time."""
    if answer.mean is None:
        canvas.paragraph("There is no survivor to describe.")
    else:
        _resistance(canvas, report, answer, answer.mean, answer.std or 0)
    if answer.curve and any(answer.curve.mean):
        canvas.bottom += 0.15
        _moments(canvas.panel(1.7), report, answer.curve)


def _resistance(canvas: Canvas, report: Report, answer: ResidualAnswer, mean: float, std: float) -> None:
    axes = canvas.panel(2.3 if answer.distribution else 0.7)
    if answer.distribution:
        _density(axes, answer.distribution, answer.lower_bound)
    else:
        axes.set_yticks([])
    axes.axvspan(mean - std, mean + std, color=BLUE, alpha=0.12, linewidth=0, label="mean ± one standard deviation")
    axes.axvline(mean, color=BLUE, linewidth=1, label=f"mean, {number(mean)}")
    if answer.lower_bound is not None:
        axes.axvline(answer.lower_bound, color=GREEN, label=f"lower bound, {number(answer.lower_bound)}")
    if answer.quantiles and len(answer.quantiles.x) <= _MOST_QUANTILES:
        x, label = floats(answer.quantiles.x), f"quantiles at {', '.join(map(number, answer.quantiles.p))}"
        axes.plot(x, 0 * x + 0.04, "^", color=AMBER, transform=axes.get_xaxis_transform(), label=label)
    axes.autoscale(axis="x")
    when = f"after {report.duration(report.horizon)}" if report.horizon else "now"
    axes.set_xlabel(f"a survivor's resistance {when}")
    canvas.legend(axes)
    if not answer.distribution:
        canvas.paragraph("To see the density, list resistances as “points” in the request.")


def _density(axes: Axes, density: SurvivorDistribution, bound: float | None) -> None:
    """The line breaks at the lower bound, or it would show survivors below it."""
    x, pdf = floats([*density.x, bound]), floats([*density.pdf, None])
    order = np.lexsort((np.isfinite(pdf), x))
    line(axes, x[order], pdf[order], label="density")
    axes.set(ylabel="probability density", ylim=(0, None))


def _moments(axes: Axes, report: Report, curve: ResidualCurve) -> None:
    time, mean, std = floats(curve.time), floats(curve.mean), floats(curve.std)
    line(axes, time, mean)
    for side in (-1, 1):
        line(axes, time, mean + side * std, linewidth=0.9, linestyle="--")
    axes.set(xlabel=f"{report.time_unit}s from now", ylabel="mean ± one std")


def design(canvas: Canvas, report: Report, answer: DesignAnswer) -> None:
    axes, target = canvas.panel(2.8), answer.target
    value, beta = floats(answer.curve.value), floats(answer.curve.beta)
    line(axes, value, beta, marker="o", linewidth=1, linestyle=":", label="values tried")
    say_if_empty(axes, beta, "β is infinite at every value tried")
    axes.axhline(target.beta, label=f"target, β = {index(target.beta)}", **TARGET)
    axes.axvline(answer.value, color=GREEN, linewidth=1.1, label=f"value found, {design_value(answer)}")
    margin, worst = 0.03 * (value[-1] - value[0]), " of the worst period" if target.period else ""
    axes.set(xlabel=shortened(report.body["vary"], 60), ylabel=f"reliability index β{worst}")
    axes.set_xlim(value[0] - margin, value[-1] + margin)
    canvas.legend(axes)

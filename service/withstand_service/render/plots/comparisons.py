"""Plots of named quantities, one to a row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from withstand.limit_state.answer import LimitStateAnswer
from withstand.load_history.answer import MemberAnswer
from withstand.load_sharing.answer import SystemAnswer
from withstand.report.base import WithPf
from withstand.report.text import breadth, fitted, index, number, phrase
from withstand.studies import PortfolioAnswer
from withstand_service.render.plots.canvas import (
    AMBER,
    BLUE,
    GREY,
    PALE,
    RED,
    TARGET,
    Canvas,
    decades,
    floats,
    probability_scale,
)

_MOST_ROWS = 20
_ROW = 0.24
_LETTER = 0.082


class Entry(NamedTuple):
    name: str
    value: float | None
    colour: str = BLUE
    remark: str = ""


def indices(canvas: Canvas, answer: MemberAnswer) -> None:
    entries = [Entry(name, beta, PALE) for name, beta in answer.indices]
    canvas.heading("The exact index, beside its approximations")
    axes = _bars(canvas, [Entry("exact", answer.beta), *entries], "reliability index β")
    if answer.target:
        axes.axvline(answer.target.beta, label=f"target, β = {index(answer.target.beta)}", **TARGET)
        canvas.legend(axes)


def limit_state(canvas: Canvas, answer: LimitStateAnswer) -> None:
    form, components = answer.form, answer.components
    if components:
        likeliest = sorted(components, key=lambda part: -(1 if part.pf is None else part.pf))[:_MOST_ROWS]
        canvas.heading("The system, beside its limit states" + _share(len(likeliest), len(components), "likeliest"))
        _chances(canvas, [_headline("system", answer), *(Entry(part.name, part.pf, GREY) for part in likeliest)])
    if form:
        ranked = sorted(form.alpha.items(), key=lambda item: -abs(item[1] or 0))[:_MOST_ROWS]
        share = _share(len(ranked), len(form.alpha), "greatest")
        canvas.heading(f"How much each variable matters at the design point{share}")
        entries = [Entry(name, alpha, AMBER if (alpha or 0) < 0 else BLUE) for name, alpha in ranked]
        _bars(canvas, entries, "α: negative acts as a load, positive as a resistance").set_xlim(-1.05, 1.05)
        if components or any(warning.code == "form_misleading" for warning in answer.warnings):
            canvas.paragraph(
                "These describe the likeliest way to fail alone. Other variables may matter in other ways."
            )
    elif not components:
        _chances(canvas, [_headline("limit state", answer)])
        canvas.paragraph("There is no design point, and so no α to draw.")


def system(canvas: Canvas, behaviour: str, answer: SystemAnswer) -> None:
    first = answer.first_failure
    entries = [
        _headline(f"{behaviour} system", answer),
        Entry("first failure", first.pf, GREY),
        Entry("correlated strengths", first.correlated_strengths, PALE),
        Entry("independent strengths", first.independent_strengths, PALE),
        Entry("independent members", first.independent_members, PALE),
    ]
    canvas.heading("The system, beside its first failure and three approximations of that")
    _chances(canvas, entries)


def riskiest(canvas: Canvas, answer: PortfolioAnswer) -> None:
    ranked = [asset for asset in answer.assets[:_MOST_ROWS] if asset.pf is not None]
    if not ranked:
        canvas.paragraph("There is no asset to draw.")
        return
    entries = [
        Entry(
            f"row {asset.row}" if asset.id in (None, "") else phrase(asset.id, exact=True),
            asset.pf,
            BLUE if asset.target_time is None else RED,
            " (warning)" if asset.warnings else "",
        )
        for asset in ranked
    ]
    canvas.heading("The assets, by risk" + _share(len(entries), len(answer.assets), "highest ranked"))
    axes = _chances(canvas, entries)
    if any(entry.colour == RED for entry in entries):
        axes.plot([], [], "o", color=RED, label="breaches its target")
        canvas.legend(axes)


def _share(shown: int, count: int, which: str) -> str:
    return f": the {shown} {which} of {count:,}" if shown < count else ""


def _headline(name: str, answer: WithPf) -> Entry:
    bound = answer.accuracy.pf_upper
    return Entry(name, answer.pf) if bound is None else Entry(name, bound, AMBER, " (at most)")


def _rows(canvas: Canvas, entries: Sequence[Entry], values: Sequence[str], label: str) -> Axes:
    """Names stand on the left and values on the right, where no mark can cover them."""
    names = [fitted(entry.name, 30) for entry in entries]
    left, right = max(map(breadth, names)), max(map(breadth, values))
    axes = canvas.panel(_ROW * len(entries) + 0.1, left=0.3 + _LETTER * left, right=0.25 + _LETTER * right, below=0.6)
    axes.set(ylim=(len(entries) - 0.4, -0.6), yticks=[], xlabel=label)
    axes.spines["left"].set_visible(False)
    for row, (name, value) in enumerate(zip(names, values, strict=True)):
        for x, text, side in ((-0.015, name, "right"), (1.015, value, "left")):
            axes.text(x, row, text, transform=axes.get_yaxis_transform(), ha=side, va="center")
    return axes


def _bars(canvas: Canvas, entries: Sequence[Entry], label: str) -> Axes:
    axes = _rows(canvas, entries, [index(entry.value) for entry in entries], label)
    lengths = np.nan_to_num(floats([entry.value for entry in entries]))
    axes.barh(range(len(entries)), lengths, 0.62, color=[entry.colour for entry in entries])
    axes.axvline(0, color=GREY, linewidth=0.8)
    return axes


def _chances(canvas: Canvas, entries: Sequence[Entry]) -> Axes:
    """Dots, since a bar has no foot on a logarithmic scale. One that is off the scale lies at its end."""
    axes = _rows(
        canvas, entries, [number(entry.value, 3) + entry.remark for entry in entries], "probability of failure"
    )
    places, rows = decades([entry.value for entry in entries]), range(len(entries))
    low, high = probability_scale(axes.xaxis, places)
    axes.hlines(rows, low, high, PALE, ":", linewidth=0.6)
    axes.scatter(np.maximum(places, low), rows, 42, [entry.colour for entry in entries], zorder=3, clip_on=False)
    axes.set_xlim(low, high)
    return axes

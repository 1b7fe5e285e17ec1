"""The picture that suits each answer, as SVG."""

from collections.abc import Callable, Mapping

from withstand_service.render.plots import comparisons, curves, frames
from withstand_service.render.plots.canvas import Canvas, drawing
from withstand_service.render.report import Report
from withstand_service.render.tables import warning_codes
from withstand_service.render.topics import TOPICS
from withstand_service.render.verdict import verdict


def _member(canvas: Canvas, report: Report) -> None:
    (curves.forecast if report.answer.get("curve") else comparisons.indices)(canvas, report)


_PLOTS: Mapping[str, Callable[[Canvas, Report], None]] = {
    "hazard": curves.forecast,
    "residual": curves.survivor,
    "member": _member,
    "first-passage": curves.forecast,
    "inspection-plan": curves.forecast,
    "limit-state": comparisons.limit_state,
    "system": comparisons.system,
    "frame-collapse": frames.collapse,
    "design": curves.design,
    "portfolio": comparisons.riskiest,
}


def plot(report: Report, *, captioned: bool) -> str:
    """An `svg` element. One that stands alone is `captioned` with the verdict and the warnings' codes."""
    title = TOPICS[report.kind].title
    with drawing() as canvas:
        if captioned:
            found = verdict(report)
            warnings = f" Warnings: {warning_codes(report.warnings)}." if report.warnings else ""
            canvas.heading(title, size=12)
            canvas.paragraph(f"{found.heading}. {found.sentence}{warnings}")
        _PLOTS[report.kind](canvas, report)
        return canvas.svg(title)

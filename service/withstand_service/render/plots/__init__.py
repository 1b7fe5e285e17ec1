"""A report's figure, as SVG."""

from typing import Any

from withstand.report.base import Report
from withstand.report.figures import Bars, Chances, Chart, Heading, Note, Sketch
from withstand.report.text import fitted
from withstand_service.render.plots import charts, comparisons, frames
from withstand_service.render.plots.canvas import AMBER, BLUE, GREEN, INK, RED, drawing

_TONES = {"met": GREEN, "doubt": AMBER, "missed": RED, "plain": BLUE}
_LONGEST_TITLE = 58  # letters that fit across the figure


def plot(report: Report[Any], *, captioned: bool) -> str:
    """An `svg` element. One that stands alone is `captioned` with the verdict and the warnings' codes."""
    title = fitted(report.title, _LONGEST_TITLE) if report.title else report.heading
    with drawing() as canvas:
        if captioned:
            found = report.conclusion()
            warnings = f" Warnings: {', '.join(sorted(report.codes))}." if report.codes else ""
            canvas.heading(title, size=12)
            canvas.heading(found.heading, colour=_TONES[found.tone])
            canvas.paragraph(found.sentence + warnings, INK)
        for part in report.figure():
            match part:
                case Heading():
                    canvas.heading(part.text)
                case Note():
                    canvas.paragraph(part.text)
                case Bars():
                    comparisons.bars(canvas, part)
                case Chances():
                    comparisons.chances(canvas, part)
                case Chart():
                    charts.chart(canvas, part)
                case Sketch():
                    frames.sketch(canvas, part)
        return canvas.svg(title)

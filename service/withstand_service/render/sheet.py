"""The calculation sheet: one page of HTML that needs nothing else."""

import json
import math
import re
from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from withstand.report.base import Report
from withstand.report.text import breadth, json_text, number, printable
from withstand_service.render.listings import LONGEST_WORD, input_listings, result_listings
from withstand_service.render.plots import plot
from withstand_service.render.plots.canvas import WIDTH

_LONGEST_LAID_OUT_REQUEST = 2_500
_LONGEST_PRINTED_REQUEST = 20_000
_LEAST_LABEL_PIXELS = 10
_POINTS_IN_AN_INCH = 72
_TYPE_SIZE = re.compile(r'<text style="font(?:-size)?: [^;"]*?([\d.]+)px')
_WHOLE = re.compile(r"((?:pf|β) [=≈≤≥] \S+|(?<!\S)(?=\S{0,20}-\d)\S{1,24}(?!\S))")
"""An equation, or a short word that a browser would break at its hyphen: 2.517e-3, B-18, 2031-05-14."""
_NAME = re.compile("`([^`]+)`")
_ESCAPE = re.compile(r"(\\\\)|(?:\\[nrt])+")


def _shown(value: Any) -> Any:
    return printable(value) if type(value) is str else value


def _whole(text: str) -> Markup:
    return _with_matches_in("span", _WHOLE.split(printable(text)))


def _message(text: str) -> Markup:
    """A warning marks names with backticks, and spells out the line breaks in a header that it quotes."""
    pieces = _NAME.split(_ESCAPE.sub(lambda match: "\\" if match[1] else " ", text))
    return _with_matches_in("code", [_whole(piece) for piece in pieces])


def _with_matches_in(tag: str, pieces: Sequence[str]) -> Markup:
    """`pieces` come of splitting by a pattern with one group, so every second is a match."""
    marked = Markup(f"<{tag}>{{}}</{tag}>")
    return Markup().join(marked.format(piece) if place % 2 else piece for place, piece in enumerate(pieces))


_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    finalize=_shown,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters.update(number=number, whole=_whole, message=_message)
_TEMPLATES.tests.update(breakable=lambda cell: any(breadth(word) > LONGEST_WORD for word in cell.split()))


def sheet(report: Report[Any], policy: str) -> str:
    """The content security `policy` is repeated in the page, so that it holds for a saved copy too."""
    request = json.dumps(report.body, ensure_ascii=False)
    printed = len(request) <= _LONGEST_PRINTED_REQUEST
    figure = plot(report, captioned=False)
    return _TEMPLATES.get_template("sheet.html").render(
        policy=policy,
        report=report,
        verdict=report.conclusion(),
        inputs=input_listings(report.body),
        plot=Markup(figure),
        least_plot_width=_legible_width(figure),
        results=result_listings(report),
        accuracy=report.answer.accuracy,
        request=json_text(report.body) if len(request) <= _LONGEST_LAID_OUT_REQUEST else request,
        printed=printed,
    )


def _legible_width(svg: str) -> int:
    """The pixels that a plot needs for its smallest label to be read. A narrower window scrolls it."""
    smallest = min(map(float, _TYPE_SIZE.findall(svg)), default=_LEAST_LABEL_PIXELS)
    return math.ceil(WIDTH * _POINTS_IN_AN_INCH * _LEAST_LABEL_PIXELS / smallest)

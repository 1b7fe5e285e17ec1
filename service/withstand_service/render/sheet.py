"""The calculation sheet: one page of HTML that needs nothing else."""

import json
import re
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from withstand.report.base import Report
from withstand.report.text import json_text, number, printable
from withstand_service.render.listings import input_listings, result_listings
from withstand_service.render.plots import plot

_LONGEST_LAID_OUT_REQUEST = 2_500
_LONGEST_PRINTED_REQUEST = 20_000
_EQUATION = re.compile(r"((?:pf|β) [=≈≤≥] \S+)")


def _shown(value: Any) -> Any:
    return printable(value) if type(value) is str else value


_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    finalize=_shown,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters.update(number=number, around_equations=_EQUATION.split)


def sheet(report: Report[Any], policy: str) -> str:
    """The content security `policy` is repeated in the page, so that it holds for a saved copy too."""
    request = json.dumps(report.body, ensure_ascii=False)
    printed = len(request) <= _LONGEST_PRINTED_REQUEST
    return _TEMPLATES.get_template("sheet.html").render(
        policy=policy,
        report=report,
        verdict=report.conclusion(),
        inputs=input_listings(report.body),
        plot=Markup(plot(report, captioned=False)),
        results=result_listings(report),
        accuracy=report.answer.accuracy,
        request=json_text(report.body) if len(request) <= _LONGEST_LAID_OUT_REQUEST else request,
        printed=printed,
    )

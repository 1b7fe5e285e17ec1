"""The calculation sheet: one page of HTML that needs nothing else."""

import json
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from withstand_service.render.listings import input_listings, result_listings
from withstand_service.render.plots import plot
from withstand_service.render.report import Report
from withstand_service.render.text import json_text, number, printable
from withstand_service.render.topics import TOPICS
from withstand_service.render.verdict import verdict

_LONGEST_PRINTED_REQUEST = 20_000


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
_TEMPLATES.filters["number"] = number


def sheet(report: Report, policy: str) -> str:
    """The content security `policy` is repeated in the page, so that it holds for a saved copy too."""
    kinds = [report.kind, report.subject.kind]
    if report.kind == "portfolio":
        kinds.append(Report(report.body["query"], report.body["template"], {}).kind)
    request = json.dumps(report.body, ensure_ascii=False)
    printed = len(request) <= _LONGEST_PRINTED_REQUEST
    return _TEMPLATES.get_template("sheet.html").render(
        policy=policy,
        report=report,
        topics=[TOPICS[kind] for kind in dict.fromkeys(kinds)],
        verdict=verdict(report),
        inputs=input_listings(report.body),
        plot=Markup(plot(report, captioned=False)),
        results=result_listings(report),
        accuracy=report.subject.answer["accuracy"],
        request=json_text(report.body) if printed else request,
        printed=printed,
    )

"""Plots and sheets once warm, against the half second that they may take."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.harness import Row, against, answer, megabytes, seconds
from tests.support.reports import EXAMPLES, MEMBER, storeys
from withstand_service.render import Format, render

_ALLOWED_SECONDS = 0.5
_FORMATS: dict[Format, str] = {"svg": "plot", "html": "sheet"}


def rows() -> Iterator[Row]:
    works = {
        f"the slowest of {len(EXAMPLES)} examples": [_solved(*example) for example in EXAMPLES.values()],
        "a ten-storey frame": [_solved("frame-collapse", storeys(10))],
        "100,000 output times": [_solved("hazard", MEMBER | {"horizon": 100_000})],
        "100,000 assets": [_register(100_000)],
    }
    for work, reports in works.items():
        for format, noun in _FORMATS.items():
            draws = [partial(render, *report, format) for report in reports]
            draws[0]()
            time, slowest = max(((seconds(draw, 0.3), draw) for draw in draws), key=lambda timed: timed[0])
            measured, ratio = against(time, _ALLOWED_SECONDS), time / _ALLOWED_SECONDS
            yield Row(f"{noun}, {work}", "half a second", measured, ratio, 1, True, megabytes(slowest))


def _solved(query: str, body: dict[str, Any]) -> tuple[str, dict[str, Any], Any]:
    return query, body, answer(query, body)


def _register(count: int) -> tuple[str, dict[str, Any], Any]:
    """One asset many times over, since only the showing is timed."""
    asset = {"id": "B-17", "load.mean": 72, "district": "north"}
    query, body, ranking = _solved("portfolio", {"query": "hazard", "template": MEMBER, "assets": [asset]})
    return query, body | {"assets": [asset] * count}, ranking.model_copy(update={"assets": ranking.assets * count})

"""Reading and mapping a wide register, the portfolio's own cost for an asset, and the memory of a nation's register.

The memory is measured at 62,000 rows unless BENCH_ROWS says otherwise; the goal speaks of 620,000, which takes minutes.
"""

import csv
import io
import json
import multiprocessing
import os
import random
import resource
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.harness import Row, against, check, in_turns
from withstand.contract.parsing import parse
from withstand.queries import QUERIES
from withstand.studies.assets import Assessment, AssetResult, Chunk, PortfolioRequest, assess, portfolio
from withstand.studies.paths import with_values
from withstand_service.jobs.packing import blocks_of, pack, unpack
from withstand_service.jobs.pooled import order_of
from withstand_service.jobs.worker.portfolio import divide
from withstand_service.registers.options import RegisterOptions
from withstand_service.registers.register import read_register
from withstand_service.registers.results import ranked_json
from withstand_service.render import render_ranking
from withstand_service.settings import DEFAULT_SETTINGS

EXAMPLES = Path(__file__).parents[1] / "examples"
TEMPLATE = (EXAMPLES / "inventory-template.json").read_bytes()
WIDE_ROWS = 100_000
NATION = int(os.environ.get("BENCH_ROWS", 62_000))
PATHS = ("resistance.mean", "resistance.cov", "load.mean", "ageing.rate", "history.0.duration")
TEXTS = ("name", "road", "district", "owner")


def rows() -> Iterator[Row]:
    yield _reading()
    yield _own_cost()
    for mapped in (False, True):
        peaks = _peaks(mapped)
        work = f"{NATION:,} rows of ten columns, {'with a' if mapped else 'no'} mapping, the largest process"
        measured = ", ".join(f"{stage} {peak:.0f} MB" for stage, peak in peaks.items())
        yield Row(work, "1 GB", measured, (peak := max(peaks.values())) / 1000, 1, at_most=True, megabytes=peak)


def _body(file: bytes, mapping: bytes | None) -> dict[str, Any]:
    return read_register(file, TEMPLATE, mapping, RegisterOptions(query="hazard"), DEFAULT_SETTINGS).body


def _reading() -> Row:
    """The example inventory, with every column filled in, as a real one has them."""
    header, *lines = (EXAMPLES / "inventory.txt").read_text().splitlines()
    names, draw, written = header.split(","), random.Random(0), [header]
    sound = [cells for line in lines if len(cells := line.split(",")) == len(names) and cells[2] == "1"]
    number, rating, place = map(names.index, ("STRUCTURE_NUMBER_008", "OPERATING_RATING_064", "LOCATION_009"))
    for count, cells in zip(range(WIDE_ROWS), cycle(sound)):
        own = [cell or str(draw.randrange(1000)) for cell in cells]
        own[number], own[rating] = f"{count:015}", f"{draw.uniform(30, 99):.1f}"
        own[place] = f"'{count} KM N{',' * (count % 5 == 0)} OF THE JUNCTION'"
        written.append(",".join(own))
    file, mapping = "\n".join(written).encode(), (EXAMPLES / "inventory-mapping.json").read_bytes()

    def read_and_map() -> None:
        register = parse(PortfolioRequest, _body(file, mapping)).register
        count = sum(len(chunk.assets) - len(chunk.unread) for chunk in register.chunks())
        check("rows mapped or left out", count + register.common.heading.left_out, WIDE_ROWS, 0)

    def read_alone() -> None:
        for _ in csv.reader(io.TextIOWrapper(io.BytesIO(file), newline=""), quotechar="'"):
            pass

    ours, theirs = in_turns(read_and_map, read_alone, budget=6)
    work = f"reading and mapping {WIDE_ROWS:,} rows of {len(names)} columns"
    return Row(work, "the `csv` module, keeping nothing", against(ours, theirs), ours / theirs, 5, at_most=True)


def _own_cost() -> Row:
    """With the query's own function replaced by one that gives a stored answer."""
    request, hazard = parse(PortfolioRequest, _body(_narrow(count := 1_000), None)), QUERIES["hazard"]
    bodies = [with_values(request.template, entry.values) for entry in next(request.register.chunks()).entries()]
    stored = hazard.solve(bodies[0])
    with patch.object(hazard.forms[0], "solve", lambda request, progress: stored):
        whole, validation = in_turns(lambda: portfolio(request), lambda: [hazard.parse(body) for body in bodies])
    work = "a portfolio's own work for an asset: merging, validating, its row and its rank"
    return Row(work, "validating its body alone", against(whole / count, validation / count), whole / validation, None)


def _narrow(count: int) -> bytes:
    draw, lines = random.Random(0), [",".join(("id", *TEXTS, *PATHS))]
    for row in range(count):
        texts = f"B-{row:07},Bridge {row} over the river,Route {row % 9973},District {row % 97},Owner {row % 13}"
        numbers = (draw.uniform(700, 1500), draw.uniform(0.1, 0.2), draw.uniform(300, 400), draw.uniform(1e-3, 3e-3))
        lines.append(f"{texts},{','.join(f'{number:.6g}' for number in numbers)},{draw.randrange(1, 90)}")
    return "\n".join(lines).encode()


def _peaks(mapped: bool) -> dict[str, float]:
    """Each stage of a job in a fresh process. The rows carry one asset's results, so that nothing need be computed."""
    mapping = json.dumps({"columns": {path: f"`{path}`" for path in PATHS}}).encode() if mapped else None
    body, reading = _apart(_stored, _narrow(NATION), mapping)
    (common, parts), dividing = _apart(_divided, body)
    result, ranking = _apart(_ranked, common, parts)
    _, writing = _apart(_written, body, result)
    return {"reading": reading, "dividing": dividing, "ranking": ranking, "the workbook": writing}


def _apart(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    return work(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def _stored(file: bytes, mapping: bytes | None) -> bytes:
    parse(PortfolioRequest, body := _body(file, mapping))
    return order_of("portfolio", body).body


def _divided(body: bytes) -> tuple[bytes, list[bytes]]:
    divided = divide(parse(PortfolioRequest, json.loads(unpack(body).decode())), 2_000)
    return divided.common, [zlib.compress(part.content, 1) for part in divided.parts]


def _ranked(common: bytes, parts: list[bytes]) -> bytes:
    def assessments() -> Iterator[Assessment]:
        draw = random.Random(0)
        for part in parts:
            chunk = Chunk.model_validate(json.loads(common) | json.loads(zlib.decompress(part)))
            first = assess(chunk.model_copy(update={"assets": chunk.assets[:1], "rows": chunk.rows[:1]}))
            assets: list[AssetResult] = [
                replace(first.assets[0], id=entry.id, row=entry.row, extra=entry.extra, pf=draw.random())
                for entry in chunk.entries()
            ]
            yield first.model_copy(update={"assets": assets})

    return pack(ranked_json(assessments()))


def _written(body: bytes, result: bytes) -> bytes:
    return render_ranking(
        json.loads(unpack(body).decode()), lambda: blocks_of(result), "xlsx", DEFAULT_SETTINGS
    ).content

"""A ranking as JSON, written and read a row at a time: a nation's is hundreds of megabytes."""

import codecs
import json
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from withstand.contract.parsing import adapter
from withstand.contract.progress import Progress
from withstand.studies.assets import Assessment, AssetResult, PortfolioAnswer
from withstand.studies.assets.query import MOST_ROWS_ON_A_SHEET, asset_table
from withstand.studies.assets.ranking import Ranking

_ASSETS = '"assets":['  # no text in the answer can hold this, since its quotes would be escaped
_BAND = 100_000  # rows that are held unpacked at once; each band is one pass over all of them
_FASTEST = 1


def ranked_json(assessments: Iterable[Assessment]) -> Iterator[bytes]:
    """The pieces of the answer that `merge` gives."""
    ranking, packed, serialise = Ranking(), [], adapter(AssetResult).serializer.to_json
    for assessment in assessments:
        ranking.add(assessment)
        packed.append(zlib.compress(b"\n".join(map(serialise, assessment.assets)), _FASTEST))
    yield ranking.answer([]).model_dump_json().removesuffix("]}").encode()
    order = np.array(ranking.order())
    del ranking
    for start in range(0, len(order), _BAND):
        band = dict.fromkeys(order[start : start + _BAND].tolist(), b"")
        rows = enumerate(row for chunk in packed for row in zlib.decompress(chunk).split(b"\n"))
        band.update((place, row) for place, row in rows if place in band)
        yield b"," if start else b""
        yield b",".join(band.values())
    yield b"]}"


def read_ranking(blocks: Iterable[bytes]) -> tuple[dict[str, Any], Iterator[dict[str, Any]]]:
    """The fields of a portfolio's answer but for its last, `assets`; and those, in turn."""
    texts, text = codecs.iterdecode(blocks, "utf-8"), ""
    while _ASSETS not in text:
        text += next(texts)
    head, _, text = text.partition(_ASSETS)
    return json.loads(f"{head}{_ASSETS}]}}"), _entries(text, texts)


def table_of(result: Callable[[], Iterable[bytes]], progress: Progress) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    return asset_table(lambda: _validated(read_ranking(result())[1], progress))


def abridged(result: Iterable[bytes], progress: Progress) -> PortfolioAnswer:
    """For a sheet or a plot, which show only the first assets: the others keep what the conclusion counts."""
    head, entries = read_ranking(result)
    assets = list(_validated(islice(entries, MOST_ROWS_ON_A_SHEET), progress))
    assets += _validated((entry | {"extra": {}, "planned_times": None} for entry in entries), progress)
    return PortfolioAnswer.model_validate(head).model_copy(update={"assets": assets})


def _validated(entries: Iterable[dict[str, Any]], progress: Progress) -> Iterator[AssetResult]:
    for entry in entries:
        progress(0.0)
        yield adapter(AssetResult).validate_python(entry)


def _entries(text: str, texts: Iterator[str]) -> Iterator[dict[str, Any]]:
    decode, at = json.JSONDecoder().raw_decode, 0
    while not text.startswith("]", at):
        try:
            entry, at = decode(text, at + text.startswith(",", at))
        except json.JSONDecodeError:  # it runs on in the next block
            text, at = text[at:] + next(texts), 0
        else:
            yield entry

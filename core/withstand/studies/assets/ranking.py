"""From the assessments of a register's assets to their ranking."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from withstand.contract.answers import Accuracy, Caution
from withstand.contract.progress import Progress, silent
from withstand.contract.query import guarded
from withstand.contract.refusal import quote
from withstand.studies.assets.answer import AssetResult, PortfolioAnswer
from withstand.studies.assets.chunks import Assessment, assess, split
from withstand.studies.assets.request import PortfolioRequest, is_empty

_MOST_LISTED = 10
_MOST_COLUMNS_LISTED = 200


@guarded
def portfolio(request: PortfolioRequest, /, *, progress: Progress = silent) -> PortfolioAnswer:
    """Ask one query of every asset in a register, and rank them by failure probability."""
    return merge(assess(chunk, request.limits, progress=progress) for chunk in split(request, len(request.assets)))


def merge(assessments: Iterable[Assessment]) -> PortfolioAnswer:
    """The answer, from the assessment of every chunk, in any order."""
    assets, methods, notes = list[AssetResult](), set[str](), dict[str, None]()
    for assessment in assessments:
        assets += assessment.assets
        methods.update(assessment.methods)
        notes.update(dict.fromkeys(assessment.notes))
    assets.sort(key=lambda asset: asset.row)
    warnings = [*_cautions(assets), *(Caution(code="file_reading", message=note) for note in notes)]
    errors = [asset.relative_error for asset in assets if asset.pf is not None]
    worst = None if None in errors else max(filter(None, errors), default=0.0 if errors else None)
    accuracy = Accuracy(method=_listed(sorted(methods)) or "none", relative_error=worst)
    assets.sort(key=_risk)
    return PortfolioAnswer(assets=assets, accuracy=accuracy, warnings=warnings)


def _risk(asset: AssetResult) -> tuple[float, float]:
    """Where `pf` has underflowed to 0, the index still tells assets apart."""
    if asset.pf is None:
        return math.inf, 0.0
    return -asset.pf, 0.0 if asset.pf else asset.beta or math.inf


def _cautions(assets: Sequence[AssetResult]) -> Iterator[Caution]:
    if failed := [asset.row for asset in assets if asset.error]:
        message = f"{len(failed):,} of {len(assets):,} assets have no pf and stand last, though they may be riskier"
        yield Caution(code="rows_in_error", message=f"{message}: {_rows(failed)}")
    if warned := [asset for asset in assets if asset.warnings]:
        codes = sorted({warning.code for asset in warned for warning in asset.warnings})
        message = f"read the warnings ({_listed(codes)}) in {_rows([asset.row for asset in warned])}"
        yield Caution(code="rows_with_warnings", message=message)
    if extras := list(dict.fromkeys(header for asset in assets for header in asset.extra)):
        names = _listed([quote(header) for header in extras], _MOST_COLUMNS_LISTED)
        yield Caution(code="extra_columns", message=f"these columns are no path, and change no result: {names}")
    if nameless := [asset.row for asset in assets if is_empty(asset.id)]:
        yield Caution(code="missing_ids", message=f"there is no id in {_rows(nameless)}")
    counts = Counter(str(asset.id) for asset in assets if not is_empty(asset.id))
    repeated: dict[str, list[int]] = {}
    for asset in assets:
        if counts[str(asset.id)] > 1:
            repeated.setdefault(str(asset.id), []).append(asset.row)
    if repeated:
        names = _listed([f"{quote(name)} ({_rows(rows)})" for name, rows in repeated.items()])
        yield Caution(code="repeated_ids", message=f"these ids are repeated, and each row is ranked apart: {names}")


def _rows(rows: Sequence[int]) -> str:
    return f"{'row' if len(rows) == 1 else 'rows'} {_listed(rows)}"


def _listed(items: Sequence[object], most: int = _MOST_LISTED) -> str:
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")

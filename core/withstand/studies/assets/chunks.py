"""Runs of assets that can be assessed apart, each in any process."""

from collections.abc import Iterator, Mapping
from typing import Any

from withstand.contract.answers import Answer, Result
from withstand.contract.limits import DEFAULT_LIMITS, Limits
from withstand.contract.progress import Progress, portion, silent
from withstand.contract.refusal import Fault, Refusal, join, quote
from withstand.queries import QUERIES
from withstand.studies.assets.answer import AssetResult
from withstand.studies.assets.columns import is_id
from withstand.studies.assets.request import PortfolioRequest, body_of
from withstand.studies.paths import Path
from withstand.studies.results import not_converged_in, planned_times

_MOST_FAULTS = 3


class Chunk(Result):
    """Successive assets of a request that has been validated, with all that it takes to assess them."""

    query: str
    template: dict[str, Any]
    paths: dict[str, Path]
    assets: list[dict[str, Any]]
    rows: list[int]
    unread: dict[int, str]
    notes: list[str]


class Assessment(Result):
    """What became of a chunk's assets, in the order sent."""

    assets: list[AssetResult]
    methods: list[str]
    notes: list[str]


class _Stopped(BaseException):
    """Carries what the progress callback raised past the handlers for an asset's own faults."""

    def __init__(self, cause: Exception) -> None:
        self.cause = cause


def split(request: PortfolioRequest, size: int) -> Iterator[Chunk]:
    """Chunks of `size` assets, and a last one of the rest."""
    source = request.source
    every = source.rows if source else range(1, len(request.assets) + 1)
    unread = {line.row: line.cause for line in source.unread} if source else {}
    for start in range(0, len(request.assets), size):
        rows = list(every[start : start + size])
        yield Chunk.model_construct(
            query=request.query,
            template=request.completed(request.template),
            paths=request.paths,
            assets=request.assets[start : start + size],
            rows=rows,
            unread={row: unread[row] for row in rows if row in unread},
            notes=source.notes if source else [],
        )


def assess(chunk: Chunk, limits: Limits = DEFAULT_LIMITS, *, progress: Progress = silent) -> Assessment:
    """Ask the query of each asset. A bad row fails alone; only what `progress` raises ends the work."""

    def relay(fraction: float) -> None:
        try:
            progress(fraction)
        except Exception as error:
            raise _Stopped(error) from None

    results, methods, count = [], set(), len(chunk.assets)
    for index, (asset, row) in enumerate(zip(chunk.assets, chunk.rows, strict=True)):
        progress(index / count)
        try:
            outcome = _outcome(chunk, asset, row, limits, portion(relay, index / count, (index + 1) / count))
        except _Stopped as stopped:
            raise stopped.cause from None
        results.append(_result(outcome, row, {key: cell for key, cell in asset.items() if key not in chunk.paths}))
        if isinstance(outcome, Answer):
            methods.add(outcome.accuracy.method)
    return Assessment(assets=results, methods=sorted(methods), notes=chunk.notes)


def _outcome(chunk: Chunk, asset: Mapping[str, Any], row: int, limits: Limits, progress: Progress) -> Answer | str:
    """The query's answer, or why there is none."""
    if row in chunk.unread:
        return f"row {row}: {chunk.unread[row]}"
    query = QUERIES[chunk.query]
    try:
        return query.solve(query.parse(body_of(asset, chunk.template, chunk.paths), limits), progress=progress)
    except Refusal as refusal:
        headers = {join(*path): header for header, path in chunk.paths.items() if header in asset}
        return "; ".join(_blame(fault, row, headers) for fault in refusal.faults[:_MOST_FAULTS])
    except Exception as error:
        return f"row {row}: Withstand met an unexpected {type(error).__name__}; please report it with this row"


def _blame(fault: Fault, row: int, headers: Mapping[str, str]) -> str:
    if fault.field in headers:
        return f"row {row}, column {quote(headers[fault.field])}: {fault.message}"
    return f"row {row}: {fault}"


def _result(outcome: Answer | str, row: int, extra: dict[str, Any]) -> AssetResult:
    name = extra.pop(next((key for key in extra if is_id(key)), "id"), None)
    if isinstance(name, bool) or not isinstance(name, str | int | float | None):
        name, outcome = None, f"row {row}, column 'id': must be text or a number"
    if isinstance(outcome, str):
        return AssetResult(id=name, row=row, extra=extra, error=outcome)
    if (pf := getattr(outcome, "pf", None)) is None:
        error = f"row {row}: there is no pf: {not_converged_in(outcome) or 'nothing in the model is random'}"
        return AssetResult(id=name, row=row, warnings=outcome.warnings, extra=extra, error=error)
    return AssetResult(
        id=name,
        row=row,
        pf=pf,
        beta=getattr(outcome, "beta", None),
        relative_error=outcome.accuracy.relative_error,
        target_time=getattr(outcome, "target_time", None),
        next_inspection=min(planned_times(outcome), default=None),
        warnings=outcome.warnings,
        extra=extra,
    )

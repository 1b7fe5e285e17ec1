"""Asking the query of each asset in a chunk."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from withstand.contract.answers import Answer, Caution
from withstand.contract.limits import DEFAULT_LIMITS, Limits
from withstand.contract.progress import Progress, portion, silent
from withstand.contract.refusal import Refusal
from withstand.contract.requests import Request
from withstand.lifetime.dates import date_after
from withstand.queries import QUERIES
from withstand.studies.assets.answer import AssetResult
from withstand.studies.assets.chunks import Assessment, AssetInput, Chunk, RowError
from withstand.studies.results import not_converged_in, planned_times
from withstand.studies.runs import Variation

_MOST_HORIZONS = 10


def assess(chunk: Chunk, limits: Limits = DEFAULT_LIMITS, *, progress: Progress = silent) -> Assessment:
    """A bad row fails alone; only what `progress` raises ends the work."""
    variation, count = Variation(QUERIES[chunk.query], chunk.template, limits), len(chunk.assets)
    results, methods, horizons = [], set(), dict[tuple[float | None, str | None], None]()
    for index, entry in enumerate(chunk.entries()):
        progress(index / count)
        own = progress if progress is silent else portion(progress, index / count, (index + 1) / count)
        outcome = entry.error or variation.outcome(entry.values, own)
        if isinstance(outcome, Refusal):
            outcome = chunk.error_of(outcome, entry.row, chunk.assets[index])
        if isinstance(outcome, RowError):
            results.append(_failed(entry, chunk.sheet, outcome))
            continue
        request, answer = outcome
        results.append(result := _result(entry, chunk, vars(request), answer))
        methods.add(answer.accuracy.method)
        if result.pf is not None:
            horizons[_horizon(request, answer)] = None
    return Assessment(
        assets=results,
        methods=sorted(methods),
        notes=chunk.notes,
        heading=chunk.heading,
        horizons=[_in_words(*horizon) for horizon in list(horizons)[:_MOST_HORIZONS]],
    )


def _failed(entry: AssetInput, sheet: str | None, error: RowError, warnings: Sequence[Caution] = ()) -> AssetResult:
    return AssetResult(
        id=entry.id,
        row=entry.row,
        sheet=sheet,
        warnings=list(warnings),
        extra=entry.extra,
        error=error.text,
        error_code=error.code,
        error_field=error.field,
    )


def _result(entry: AssetInput, chunk: Chunk, asked: dict[str, Any], answer: Answer) -> AssetResult:
    """Each query has only some of these fields. They are looked up in `vars`, since a model is slow to miss one."""
    found = vars(answer)
    if found.get("pf") is None:
        cause = not_converged_in(answer)
        text = f"row {entry.row}: there is no pf: {cause or 'nothing in the model is random'}"
        error = RowError(text, "not_converged" if cause else "no_pf")
        return _failed(entry, chunk.sheet, error, answer.warnings)
    target, target_time, due_age = found.get("target"), found.get("target_time"), found.get("due_age")
    planned = planned_times(answer) if "inspections" in found else None
    is_overdue = due_age is not None and any(warning.code == "inspection_overdue" for warning in answer.warnings)
    as_of, next_inspection = asked.get("as_of") or chunk.heading.as_of, min(planned) if planned else None
    return AssetResult(
        id=entry.id,
        row=entry.row,
        sheet=chunk.sheet,
        pf=found["pf"],
        beta=found.get("beta"),
        relative_error=answer.accuracy.relative_error,
        target_time=target_time,
        next_inspection=next_inspection,
        warnings=entry.warnings + answer.warnings,
        extra=entry.extra,
        worst_pf=target and target.worst_pf,
        verdict=target and ("doubt" if entry.warnings and target.verdict == "met" else target.verdict),
        planned_times=planned,
        due_age=due_age,
        overdue_by=asked["age"] - due_age if is_overdue else None,
        target_date=_date(as_of, target_time, asked),
        next_inspection_date=_date(as_of, next_inspection, asked),
    )


def _date(as_of: date | None, time: float | None, asked: dict[str, Any]) -> date | None:
    return date_after(as_of, time, asked["time_unit"]) if as_of and time is not None and asked["time_unit"] else None


def _horizon(request: Request, answer: Answer) -> tuple[float | None, str | None]:
    curve = vars(answer).get("curve")
    return (curve.time[-1], vars(request).get("time_unit")) if curve else (None, None)


def _in_words(time: float | None, unit: str | None) -> str:
    return "none" if time is None else f"{time:.9g} {unit}{'s' * (time != 1)}" if unit else f"{time:.9g}"

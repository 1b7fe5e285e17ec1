"""A dry run of a portfolio: every row is read and validated, and no `pf` is computed."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field

from withstand.contract.answers import Caution, Result
from withstand.contract.progress import Progress, silent
from withstand.contract.refusal import Path, Refusal, join
from withstand.studies.assets.answer import AssetResult
from withstand.studies.assets.cautions import Cautions, of_reading
from withstand.studies.assets.cells.text import as_text, unpacked
from withstand.studies.assets.chunks import AssetInput, Chunk
from withstand.studies.assets.register.columns import ID, is_id
from withstand.studies.assets.register.tables import RegisterTable
from withstand.studies.assets.request import PortfolioRequest
from withstand.studies.runs import Variation

_ASSETS_SHOWN = 20
_ERRORS_SHOWN = 100
_EXAMPLES = 3
_ROWS_FOR_EXAMPLES = 200


class RowCounts(Result):
    """What would become of the register's rows."""

    sound: int
    """Those whose request is valid."""
    in_error: int = 0
    """Those that would fail alone."""
    left_out: int = 0
    """Those that the mapping's filters leave out."""


class ColumnUse(Result):
    """One of the register's columns."""

    header: str
    """As it is written."""
    used_for: list[str]
    """`id`, `filter` and the paths that it gives."""


class ValueRange(Result):
    """What the sound rows set at one path."""

    path: str
    """The path."""
    min: float | None = None
    """The least number; null if none is set."""
    max: float | None = None
    """The greatest."""


class PreviewedAsset(Result):
    """One row, as it was understood."""

    id: str | int | float | None
    """Its id."""
    row: int
    """Its line in the file, or its place in the list, from 1."""
    sheet: str | None
    """The sheet of the workbook that it stands in."""
    values: dict[str, Any]
    """What it sets, by path."""
    error: str | None
    """Why it would have no `pf`."""


class PortfolioPreview(Result):
    """How a register was read, and what its rows would set. What does not apply is null."""

    sheet: str | None = None
    """The sheet that was read; the first, if several were."""
    sheets: list[str] = Field(default_factory=list)
    """All the visible sheets of the workbook."""
    encoding: str | None = None
    """The encoding of a CSV file."""
    delimiter: str | None = None
    """What separates its cells."""
    quote: str | None = None
    """Which quotes stand around its texts."""
    decimal: str | None = None
    """The decimal mark."""
    header_row: int | None = None
    """The line of the headers."""
    rows: RowCounts
    """What would become of the rows."""
    columns: list[ColumnUse]
    """In the file's order."""
    examples: dict[str, list[str]]
    """By header, a few of the different cells in the first rows."""
    values: list[ValueRange] = Field(default_factory=list)
    """In the order of the mapping, or of the file."""
    assets: list[PreviewedAsset] = Field(default_factory=list)
    """The first 20 rows that stay."""
    errors: list[PreviewedAsset] = Field(default_factory=list)
    """The first 100 rows in error."""
    warnings: list[Caution]
    """What to know of the file."""


def preview(request: PortfolioRequest, progress: Progress = silent) -> PortfolioPreview:
    register, cautions, variation = request.register, Cautions(), request.variation(request.template)
    common, count, done, sound = register.common, register.count, 0, 0
    columns, paths = _uses(request)
    ranges: dict[Path, list[float]] = {path: [] for path in paths}
    assets, errors = list[PreviewedAsset](), list[PreviewedAsset]()
    for chunk in register.chunks():
        for entry, error in _validated(chunk, variation):
            progress((done := done + 1) / count)
            result = AssetResult(id=entry.id, row=entry.row, sheet=chunk.sheet, extra={}, warnings=entry.warnings)
            cautions.add(result, common.heading.has_sheets)
            if len(assets) < _ASSETS_SHOWN:
                assets.append(_shown(entry, chunk.sheet, error, paths))
            if error and len(errors) < _ERRORS_SHOWN:
                errors.append(_shown(entry, chunk.sheet, error, paths))
            sound += not error
            for path, value in () if error else entry.values.items():
                if type(value) in (int, float):
                    ranges[path].append(value)
        ranges = {path: numbers and [min(numbers), max(numbers)] for path, numbers in ranges.items()}
    return PortfolioPreview(
        decimal=(request.mark or "point") if request.source else None,
        rows=RowCounts(sound=sound, in_error=count - sound, left_out=common.heading.left_out),
        columns=[ColumnUse(header=header, used_for=uses) for header, uses in columns],
        examples=examples_in(request.tables[0]),
        values=[
            ValueRange(path=join(*path), **dict(zip(("min", "max"), ranges[path], strict=False))) for path in paths
        ],
        assets=assets,
        errors=errors,
        warnings=[*cautions.of_rows(), *of_reading(common.notes), *common.heading.warnings],
    )


def examples_in(table: RegisterTable) -> dict[str, list[str]]:
    columns = table.columns(range(min(len(table.rows), _ROWS_FOR_EXAMPLES)), range(len(table.headers)))
    texts = {index: dict.fromkeys(as_text(unpacked(cell)) for cell in cells) for index, cells in columns.items()}
    return {header: [*filter(None, texts[index])][:_EXAMPLES] for index, header in enumerate(table.headers) if header}


def _validated(chunk: Chunk, variation: Variation) -> Iterator[tuple[AssetInput, str | None]]:
    for entry, asset in zip(chunk.entries(), chunk.assets, strict=True):
        error = entry.error
        try:
            if error is None:
                variation.request(entry.values)
        except Refusal as refusal:
            error = chunk.error_of(refusal, entry.row, asset)
        yield (entry._replace(warnings=[]), error.text) if error else (entry, None)


def _shown(entry: AssetInput, sheet: str | None, error: str | None, paths: list[Path]) -> PreviewedAsset:
    values = {join(*path): entry.values[path] for path in paths if path in entry.values}
    return PreviewedAsset(id=entry.id, row=entry.row, sheet=sheet, values=values, error=error)


def _uses(request: PortfolioRequest) -> tuple[list[tuple[str, list[str]]], list[Path]]:
    """What each column is used for, and the paths in the order of the mapping or of the file."""
    paths, uses = request.register.common.paths, dict[tuple[str, int], dict[str, None]]()
    for number, table in enumerate(request.tables):
        keys = [(header, table.headers[:index].count(header)) for index, header in enumerate(table.headers)]
        own = [uses.setdefault(key, {}) for key in keys]
        if request.mapped:
            for header, use in request.mapped.uses():
                own[request.mapped.tables[number].found[header]][use] = None
        for header, used in () if request.mapped else zip(table.headers, own, strict=True):
            used |= dict.fromkeys([ID] if is_id(header) else [join(*paths[header])] if header in paths else [])
    order = request.mapped.rules if request.mapped else [header for header, _ in uses if header in paths]
    columns = [(header, list(used)) for (header, _), used in uses.items() if header]
    return columns, list(dict.fromkeys(paths[key] for key in order))

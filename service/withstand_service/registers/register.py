"""From a file, a template and perhaps a mapping to the body of a portfolio."""

from itertools import chain
from typing import Any, NamedTuple

from withstand.contract.answers import Caution
from withstand.contract.parsing import parse
from withstand.contract.progress import Progress, silent
from withstand.contract.refusal import Refusal, quote
from withstand.queries import QUERIES
from withstand.studies.assets import PortfolioRequest
from withstand.studies.assets.cautions import listed, of_reading
from withstand.studies.assets.cells.numbers import decimal_mark
from withstand.studies.assets.mapping.formulas import Formulas
from withstand.studies.assets.mapping.request import RegisterMapping
from withstand.studies.assets.preview import ColumnUse, PortfolioPreview, RowCounts, examples_in, preview
from withstand.studies.assets.register.columns import Columns
from withstand.studies.assets.register.source import SourceWarning, UnreadRow
from withstand.studies.paths import Outline
from withstand_service.decoding import decode_json
from withstand_service.registers.files import Reading, RegisterFile, read_file
from withstand_service.registers.headers import HeaderSearch, MappedHeaderSearch, PathHeaderSearch
from withstand_service.registers.options import FileOptions, RegisterOptions
from withstand_service.registers.unmapped import UnmappedTable
from withstand_service.settings import Settings

Json = dict[str, Any]


class Upload(NamedTuple):
    """A register that has been read."""

    body: Json
    """The JSON that says the same."""
    reading: Reading

    def preview(self, settings: Settings, progress: Progress = silent) -> PortfolioPreview:
        return _told(preview(parse(PortfolioRequest, self.body, settings), progress), self.reading)


def read_register(
    file: bytes,
    template: bytes,
    mapping: bytes | None,
    options: RegisterOptions,
    settings: Settings,
    progress: Progress = silent,
) -> Upload:
    body: Json = {
        "query": options.query,
        "template": json_object(template, "template", "the body of the query", settings),
    }
    body |= options.model_dump(mode="json", include={"title", "as_of", "date_order", "rank_by"}, exclude_none=True)
    if mapping is None:
        columns = Columns(options.query, Outline(QUERIES[options.query].request, body["template"]))
        read = read_file(file, PathHeaderSearch(settings, progress, columns), options, settings)
        return Upload(body | _unmapped(read, columns, options, settings, progress), read.reading)
    body["mapping"] = json_object(mapping, "mapping", "`columns`, with a formula for each path", settings)
    try:
        formulas = Formulas(parse(RegisterMapping, body["mapping"], settings), settings)
    except Refusal as refusal:
        raise refusal.under("mapping") from None
    named = frozenset(formulas.named_headers())
    read = read_file(file, MappedHeaderSearch(settings, progress, named), options, settings)
    kept = [len(table.headers) if formulas.mapping.keep is None else len(named) for table in read.tables]
    cells = sum(len(table.rows) * count for table, count in zip(read.tables, kept, strict=True))
    settings.check("max_json_values", cells, "file", "cells that the mapping names or keeps (list fewer in `keep`)")
    source = _source(read, [list(table.headers) for table in read.tables], [[*t.unread.values()] for t in read.tables])
    source |= {"decimal": read.usual_mark, "repeated_headers": options.repeated_headers}
    source["lines"] = [line for table in read.tables for line in table.lines]
    return Upload(body | {"decimal": options.decimal, "source": source}, read.reading)


def preview_file(file: bytes, options: FileOptions, settings: Settings, progress: Progress) -> PortfolioPreview:
    """The headers of a file for which no template or mapping has been chosen yet."""
    read = read_file(file, HeaderSearch(settings, progress), options, settings)
    count, unread = sum(len(table.rows) for table in read.tables), sum(len(table.unread) for table in read.tables)
    found = PortfolioPreview(
        decimal=options.decimal,
        rows=RowCounts(sound=count - unread, in_error=unread),
        columns=[ColumnUse(header=header, used_for=[]) for header in read.tables[0].headers if header],
        examples=examples_in(read.tables[0]),
        warnings=[*of_reading(read.notes), *(Caution(**dict(warning)) for warning in read.warnings)],
    )
    return _told(found, read.reading)


def _told(found: PortfolioPreview, reading: Reading) -> PortfolioPreview:
    return found.model_copy(update=reading._asdict() | {"sheets": list(reading.sheets)})


def json_object(data: bytes, field: str, meaning: str, settings: Settings) -> Json:
    settings.check("max_body_bytes", len(data), field, "bytes")
    try:
        value = decode_json(data, settings)
    except Refusal as refusal:
        raise refusal.under(field) from None
    if not isinstance(value, dict):
        raise Refusal(field, f"must be a JSON object: {meaning}")
    return value


def _unmapped(read: RegisterFile, known: Columns, options: FileOptions, settings: Settings, progress: Progress) -> Json:
    tables = [UnmappedTable.of(table, known, options.repeated_headers) for table in read.tables]
    cells = sum(len(table.rows) * len(table.headers) for table in read.tables)
    settings.check("max_json_values", cells, "file", "cells")
    mark = options.decimal or decimal_mark(chain.from_iterable(table.written() for table in tables), read.usual_mark)
    assets, unread = zip(*(table.read(mark or "point", progress) for table in tables), strict=True)
    taken = chain.from_iterable(table.taken_for_fields(own) for table, own in zip(tables, assets, strict=True))
    if headers := [quote(header) for header in dict.fromkeys(taken)]:
        cause = f"these columns were taken for the query's field of that name, and set it: {listed(headers)}"
        message = f"{cause}; if that is not meant, rename them or send a `mapping`"
        read.warnings.append(SourceWarning(code="column_taken_for_field", message=message))
    source = _source(read, [table.headers for table in tables], list(unread)) | {"decimal": mark}
    return {"assets": list(chain.from_iterable(assets)), "source": source}


def _source(read: RegisterFile, headers: list[list[str]], unread: list[list[UnreadRow]]) -> Json:
    sheets = [{"sheet": table.sheet} if len(read.tables) > 1 else {} for table in read.tables]
    return {
        "rows": [row for table in read.tables for row in table.rows],
        "unread": [
            line.model_dump(exclude_none=True) | sheet
            for sheet, lines in zip(sheets, unread, strict=True)
            for line in lines
        ],
        "notes": read.notes,
        "warnings": [warning.model_dump() for warning in read.warnings],
        "sheets": [
            {"name": table.sheet, "headers": own, "count": len(table.rows)}
            for table, own in zip(read.tables, headers, strict=True)
        ],
    }

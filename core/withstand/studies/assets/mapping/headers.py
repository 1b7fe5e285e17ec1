"""Which of a register's columns each header of a mapping means."""

from collections.abc import Mapping, Sequence

from withstand.contract.refusal import Fault, Refusal, nearest, quote
from withstand.contract.requests import MOST_FAULTS
from withstand.studies.assets.cells.text import column_letters, folded
from withstand.studies.assets.mapping.formulas import Formulas
from withstand.studies.assets.register.source import Repeats


def find_headers(
    named: Mapping[str, tuple[str, str]], headers: Sequence[str], repeats: Repeats | None
) -> dict[str, int]:
    """The index of each named header, by its folded form. `named` has how it is written, and in which field."""
    indices: dict[str, list[int]] = {}
    for index, header in enumerate(headers):
        indices.setdefault(folded(header), []).append(index)
    if lacking := [(header, field) for key, (header, field) in named.items() if key not in indices]:
        raise Refusal.of(Fault(field, _lacks(header, headers)) for header, field in lacking[:MOST_FAULTS])
    for key in named if repeats is None else ():
        if len(found := indices[key]) > 1:
            raise repeated(headers[found[1]], found[0], found[1])
    return {key: indices[key][-1 if repeats == "last" else 0] for key in named}


def kept_columns(formulas: Formulas, headers: Sequence[str], found: dict[str, int]) -> dict[str, int]:
    """The index of each column that comes back in `extra`, by its name there. A header's repeat gains its letters."""
    mapping = formulas.mapping
    if mapping.keep is not None:
        return {headers[index]: index for index in (found[folded(header)] for header in mapping.keep)}
    ids, kept = {found[folded(header)] for header in mapping.id}, dict[str, int]()
    for index, header in enumerate(headers):
        if header and index not in ids:
            is_repeat = header in kept or found.get(folded(header), index) != index
            kept[f"{header} (column {column_letters(index)})" if is_repeat else header] = index
    return kept


def repeated(header: str, first: int, second: int) -> Refusal:
    where = f"columns {column_letters(first)} and {column_letters(second)}"
    advice = "rename one, or set `repeated_headers` to first or last"
    return Refusal("repeated_headers", f"the header {quote(header)} is repeated, in {where}; {advice}")


def _lacks(header: str, headers: Sequence[str]) -> str:
    if meant := nearest(header, headers):
        return f"there is no column {quote(header)}; did you mean {quote(meant)}?"
    some = ", ".join(map(quote, filter(None, headers[:10])))
    return f"there is no column {quote(header)}; the headers begin with {some or 'none'}"

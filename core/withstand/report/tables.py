"""Tables out of an answer's parts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from withstand.contract.answers import Answer, Caution, Result
from withstand.contract.refusal import join


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    repeated: int = 0
    """How many of the last columns were set `beside` the rows."""
    total: int = 0
    """How many rows there are in all, if these are only some."""

    @classmethod
    def of_columns(cls, curve: Result) -> "Table":
        """A column that does not apply is null, and is left out."""
        given = {name: values for name, values in curve if values is not None}
        return cls(list(given), list(zip(*given.values(), strict=True)))

    @classmethod
    def of_records(cls, records: Iterable[Mapping[str, Any]]) -> "Table":
        listed = list(records)
        names = list(dict.fromkeys(name for record in listed for name in record))
        return cls(names, [[record.get(name) for name in names] for record in listed])

    def beside(self, **constants: Any) -> "Table":
        """With more columns, each the same in every row. An empty table gets a row to carry them."""
        values, rows = tuple(constants.values()), self.rows or [[None] * len(self.columns)]
        return Table([*self.columns, *constants], [(*row, *values) for row in rows], self.repeated + len(values))

    def first(self, most: int) -> "Table":
        return self._replace(rows=self.rows[:most], total=self.total or len(self.rows))


def single_numbers(answer: Answer) -> dict[str, Any]:
    """The numbers that an answer gives once, and their estimated error."""
    numbers = {path: value for path, value in scalars(answer, "") if not path.startswith(("accuracy.", "version"))}
    return numbers | {"relative_error": answer.accuracy.relative_error}


def scalars(part: Result, path: str) -> Iterator[tuple[str, Any]]:
    """The single values in a part and in the parts that it holds, by path. An optional field that is null is none."""
    for name, field in type(part).model_fields.items():
        value = getattr(part, name)
        if isinstance(value, Result):
            yield from scalars(value, join(path, name))
        elif not isinstance(value, list | dict) and (value is not None or field.is_required()):
            yield join(path, name), value


def warning_codes(warnings: Sequence[Caution]) -> str | None:
    return " ".join(dict.fromkeys(warning.code for warning in warnings)) if warnings else None

"""The warnings of a register as a whole. They are gathered row by row, so that no row need be kept."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from withstand.contract.answers import Caution
from withstand.contract.refusal import quote
from withstand.studies.assets.answer import AssetResult
from withstand.studies.assets.chunks import is_empty

_MOST_LISTED = 10
_MOST_COLUMNS_LISTED = 200
_OF_ROWS = {
    "template_only": "no value at all is set in {}, so the pf there is the template's; check the headers",
    "total_suspected": "totals seem to stand in {}, and are ranked as assets; remove such rows",
}


@dataclass(slots=True)
class _Rows:
    count: int = 0
    first: list[int | str] = field(default_factory=list)

    def add(self, row: int | str) -> None:
        self.count += 1
        if len(self.first) < _MOST_LISTED:
            self.first.append(row)

    def __str__(self) -> str:
        return f"{'row' if self.count == 1 else 'rows'} {listed(self.first, self.count)}"


class Cautions:
    def __init__(self) -> None:
        self._count, self._failed, self._warned, self._nameless = 0, _Rows(), _Rows(), _Rows()
        self._by_code = defaultdict[str, _Rows](_Rows)
        self._extras: dict[str, object] = {}
        self._first_row: dict[str, int | str] = {}
        self._repeated: dict[str, _Rows] = {}

    def add(self, asset: AssetResult, with_sheet: bool) -> None:
        row = f"{asset.row} of {quote(asset.sheet)}" if with_sheet else asset.row
        self._count += 1
        self._extras |= asset.extra
        if asset.error:
            self._failed.add(row)
        if asset.warnings:
            self._warned.add(row)
            for warning in asset.warnings:
                self._by_code[warning.code].add(row)
        if is_empty(asset.id):
            self._nameless.add(row)
        elif (first := self._first_row.setdefault(name := str(asset.id), row)) != row:
            self._repeated.setdefault(name, _Rows(1, [first])).add(row)

    def of_results(self, with_extras: bool) -> Iterator[Caution]:
        if self._failed.count:
            message = f"{self._failed.count:,} of {self._count:,} assets have no pf and stand last"
            yield Caution(code="rows_in_error", message=f"{message}, though they may be riskier: {self._failed}")
        if self._warned.count:
            message = f"read the warnings ({listed(sorted(self._by_code))}) in {self._warned}"
            yield Caution(code="rows_with_warnings", message=message)
        if with_extras and self._extras:
            names = listed([quote(header) for header in self._extras], most=_MOST_COLUMNS_LISTED)
            yield Caution(code="extra_columns", message=f"these columns are no path, and change no result: {names}")

    def of_rows(self) -> Iterator[Caution]:
        """Those that are known before anything is computed."""
        if self._nameless.count:
            yield Caution(code="missing_ids", message=f"there is no id in {self._nameless}")
        if self._repeated:
            names = listed([f"{quote(name)} ({rows})" for name, rows in self._repeated.items()])
            yield Caution(code="repeated_ids", message=f"these ids are repeated, and each row is ranked apart: {names}")
        for code, message in _OF_ROWS.items():
            if code in self._by_code:
                yield Caution(code=code, message=message.format(self._by_code[code]))


def of_reading(notes: Sequence[str]) -> list[Caution]:
    return [Caution(code="file_reading", message=note) for note in notes]


def listed(items: Sequence[object], count: int = 0, most: int = _MOST_LISTED) -> str:
    """`count` is how many there are, if these are only the first."""
    more = max(count, len(items)) - min(len(items), most)
    return ", ".join(map(str, items[:most])) + (f" and {more:,} more" if more else "")

"""Dates as people type them. One that can be read in two ways is never guessed."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from typing import Literal

from withstand.contract.refusal import Refusal, quote
from withstand.studies.assets.cells.numbers import Written

DateOrder = Literal["day_first", "month_first"]

_ORDERS: tuple[DateOrder, ...] = ("day_first", "month_first")
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NAMED = {name[:length]: month for month, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, None)}
_SPREADSHEET_ZERO = date(1899, 12, 30)  # what a date's format makes of 0, and of a time of day alone
_TIME_OF_DAY = re.compile(r"(?:t|,? )[0-9]{1,2}:[0-9]{2}[0-9:.,]*(?: ?[ap]m)?(?: ?(?:z|utc|gmt|[-+][0-9:]{2,5}))?$")
_YEAR, _GAP, _NAME = r"(?P<year>[1-9][0-9]{3})", r"[-./] ?", r"(?P<month>[a-z]{3,9})"
_DAY, _MONTH, _ORDINAL = r"(?P<day>[0-9]{1,2})", r"(?P<month>[0-9]{1,2})", r"(?:st|nd|rd|th)?"
_EITHER_ORDER = re.compile(rf"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}")
_SERIAL = re.compile(r"[0-9]{5}(?:[.,][0-9]*)?")
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?:[.,]0+)?",
        rf"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}\.?",
        rf"{_YEAR}[-/]{_MONTH}",
        rf"{_MONTH}[-/]{_YEAR}",
        rf"{_YEAR}(?P<month>[0-9]{{2}})(?P<day>[0-9]{{2}})",
        rf"{_YEAR}年(?:{_MONTH}月(?:{_DAY}日)?)?",
        rf"(?:{_DAY}{_ORDINAL}[-./ ]*)?{_NAME}[-./, ]*{_YEAR}",
        rf"{_NAME}[-./ ]*{_DAY}{_ORDINAL}[-./, ]+{_YEAR}",
    )
]


def date_in(text: str, order: DateOrder | None) -> date | None:
    """A year or a month stands for its first day."""
    text = _plain(text)
    if found := _EITHER_ORDER.fullmatch(text):
        day, month = ("month", "day") if order == "month_first" else ("day", "month")
        return _date(found["year"], found[month], found[day])
    for form in _FORMS:
        if found := form.fullmatch(text):
            parts = found.groupdict()
            return _date(parts["year"], parts.get("month") or "1", parts.get("day") or "1")
    return None


def date_order(cells: Iterable[Written]) -> DateOrder | None:
    """The order that the dates of one column show; None if it makes no difference."""
    shown, doubtful = dict[DateOrder, Written](), None
    for cell in cells:
        if _EITHER_ORDER.fullmatch(_plain(cell.text)):
            readings = {order: day for order in _ORDERS if (day := date_in(cell.text, order))}
            if len(readings) == 1:
                shown.setdefault(next(iter(readings)), cell)
            elif len(set(readings.values())) == 2:
                doubtful = doubtful or cell
    if len(shown) == 2:
        cause = f"the dates mix day first and month first, as in {' and '.join(map(str, shown.values()))}"
    elif doubtful and not shown:
        cause = f"the date {doubtful} is ambiguous, and no other in its column shows whether the day comes first"
    else:
        return next(iter(shown), None)
    raise Refusal("date_order", f"{cause}; set `date_order` to day_first or month_first")


def no_date(text: str, order: DateOrder | None) -> str:
    """Why a text is not read as a date."""
    if _SERIAL.fullmatch(text):
        return f"holds {quote(text)}, which is no year; if it is a spreadsheet's count of days, format it as a date"
    if order and any(date_in(text, other) for other in _ORDERS):
        return f"holds {quote(text)}, which is no date with the {order.replace('_', ' ')}"
    return f"holds {quote(text)}, which is no date with a year of four digits, such as 1974, 1974-06 or 2021-09-14"


def _plain(text: str) -> str:
    return _TIME_OF_DAY.sub("", " ".join(unicodedata.normalize("NFKC", text[:100]).casefold().split()))


def _date(year: str, month: str, day: str) -> date | None:
    try:
        found = date(int(year), _MONTH_NAMED.get(month) or int(month), int(day))
    except ValueError:
        return None
    return None if found == _SPREADSHEET_ZERO else found

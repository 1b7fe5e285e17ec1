"""Calendar dates for times from now. The request says which day now is: the clock is never read."""

import math
import re
from datetime import date, datetime
from typing import Annotated, Any

from pydantic import BeforeValidator

from withstand.contract.refusal import Refusal
from withstand.lifetime.times import SECONDS, TimeUnit

_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)


def _iso_date(value: Any) -> date:
    """Pydantic alone would take a year, such as 2026, for a count of seconds."""
    if isinstance(value, date) and not isinstance(value, datetime):
        return value
    if not (isinstance(value, str) and _ISO.fullmatch(value)):
        raise Refusal("", 'must be a date as year-month-day, such as "2026-03-01"')
    try:
        return date.fromisoformat(value)
    except ValueError:
        raise Refusal("", f"the calendar has no day {value}") from None


IsoDate = Annotated[date, BeforeValidator(_iso_date)]


def date_after(as_of: date, time: float, time_unit: TimeUnit) -> date | None:
    """Whole days are counted, rounded down so as never to be late. None lies outside the years 1 to 9999."""
    day = as_of.toordinal() + time * SECONDS[time_unit] // SECONDS["day"]
    return date.fromordinal(math.floor(day)) if 1 <= day <= date.max.toordinal() else None

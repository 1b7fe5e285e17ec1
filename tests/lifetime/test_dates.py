from datetime import date

import pytest

from withstand.lifetime.dates import date_after


@pytest.mark.parametrize(
    ("time", "unit", "day"),
    [
        (0, "year", date(2026, 3, 1)),
        (4, "year", date(2030, 3, 1)),
        (1.999, "day", date(2026, 3, 2)),
        (48, "hour", date(2026, 3, 3)),
        (-1, "second", date(2026, 2, 28)),
        (7974, "year", None),
        (-2026, "year", None),
        (1e308, "year", None),
    ],
)
def test_a_date_is_never_late(time, unit, day):
    assert date_after(date(2026, 3, 1), time, unit) == day

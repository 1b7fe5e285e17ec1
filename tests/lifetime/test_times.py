import pytest

from tests.support.queries import refusal_of
from withstand.lifetime.times import ForecastRequest

BODY = {"resistance": 100, "load": 50, "rate": 1}


@pytest.mark.parametrize(
    ("fields", "times"),
    [
        ({"horizon": 3}, [1, 2, 3]),
        ({"horizon": 5, "step": 2}, [2, 4, 5]),
        ({"horizon": 0.3, "step": 0.1}, [0.1, 0.2, 0.3]),
        ({"horizon": 1, "step": 5}, [1]),
        ({"times": [0, 2.5]}, [0, 2.5]),
    ],
)
def test_the_horizon_is_always_the_last_time(fields, times):
    assert ForecastRequest(**fields).output_times().tolist() == times


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"times": [1, 3, 3]}, "times.2"),
        ({"times": [0]}, "times"),
        ({"times": [1, 2], "horizon": 5}, "horizon"),
        ({"times": [1, 2], "step": 1}, "step"),
        ({"horizon": 1e9}, "step"),
        ({"horizon": 1, "ageing": {"type": "table", "age": [0, 1], "factor": [1]}}, "ageing.factor"),
        ({"horizon": 1, "ageing": {"type": "table", "age": [0, 1, 2], "factor": [1, 0, 1]}}, "ageing.factor.1"),
    ],
)
def test_times_that_are_unclear_are_refused(changes, field):
    assert refusal_of("hazard", BODY, **changes).field == field

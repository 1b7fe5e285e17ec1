"""A distribution given by a characteristic value, or by two."""

from collections.abc import Callable, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator
from scipy import special

from withstand.contract.refusal import Refusal
from withstand.contract.requests import Fraction, Model, Number
from withstand.probability.law import Law

_SCAN_RATIO = 1.1  # two roots that lie closer than this all but touch


class Fractile(Model):
    """A value, with the probability of lying below it."""

    value: Number
    """The value, such as a characteristic strength."""
    p: Fraction | None = None
    """The probability of lying below it. Give this or `period`."""
    period: Annotated[Number, Field(gt=1)] | None = None
    """Its return period: p is 1 - 1/period."""

    @property
    def score(self) -> float:
        return float(-special.ndtri(1 / self.period) if self.period else special.ndtri(self.p))

    def of(self, law: Law) -> float:
        """The value that a law has at this probability."""
        return float(law.from_score(self.score))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.p is None) == (self.period is None):
            raise Refusal("p", "give exactly one of p and period")
        return self


def _rising(fractiles: list[Fractile]) -> list[Fractile]:
    first, second = fractiles
    if not (second.value - first.value) * (second.score - first.score) > 0:
        raise Refusal("", "no distribution has these: the greater value must have the greater probability")
    return fractiles


Fractiles = Annotated[list[Fractile], Field(min_length=2, max_length=2), AfterValidator(_rising)]


def line_through(fractiles: Sequence[Fractile], reduced: Law, log_from: float | None = None) -> tuple[float, float]:
    """The location and scale that take a `reduced` law through two fractiles: of x, or of ln(x - log_from)."""
    values = np.array([fractile.value for fractile in fractiles])
    (first, second), (start, end) = (
        values if log_from is None else np.log(values - log_from),
        (fractile.of(reduced) for fractile in fractiles),
    )
    scale = (second - first) / (end - start)
    return float(first - scale * start), float(scale)


def greatest_root(miss: Callable[[float], float], least: float, start: float, most: float) -> float | None:
    """The greatest root between two positive bounds, of a function that does not turn beyond `start`."""
    from scipy.optimize import brentq  # it is slow to import

    high = min(max(start, least), most)
    while miss(high) <= 0:
        if high >= most:
            return None
        high = min(2 * high, most)
    while miss(low := max(high / _SCAN_RATIO, least)) > 0:
        if low <= least:
            return None
        high = low
    return float(brentq(miss, low, high, xtol=1e-300))

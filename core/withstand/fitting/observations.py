"""The values to fit: exact ones, and those known only to lie above or below a bound."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from withstand.fitting.request import FitRequest
from withstand.probability.arrays import Array, as_array


@dataclass(frozen=True)
class Observations:
    """Each array rises."""

    exact: Array
    above: Array
    below: Array

    @classmethod
    def of(cls, request: FitRequest) -> Self:
        values = as_array(request.data)
        if request.threshold is not None:
            values = peaks(values, request.threshold, request.separation or 0)
        return cls(np.sort(values), np.sort(as_array(request.above or [])), np.sort(as_array(request.below or [])))

    @property
    def count(self) -> int:
        return len(self.exact) + len(self.above) + len(self.below)

    @property
    def is_censored(self) -> bool:
        return self.count > len(self.exact)

    @property
    def every(self) -> Array:
        return np.concatenate([self.exact, self.above, self.below])

    def plotting_positions(self) -> Array | None:
        """rank/(n + 1) of the exact values, by Johnson's (1964) ranks. There are none with bounds on both sides.

        A value leaves m/(1 + m) of what the one before it left of n + 1, where m observations lie from it upwards.
        """
        if len(self.below):
            if len(self.above):
                return None
            return 1 - _johnson(-self.exact[::-1], -self.below[::-1])[::-1]
        return _johnson(self.exact, self.above)


def _johnson(exact: Array, run_outs: Array) -> Array:
    upwards = np.arange(len(exact), 0, -1) + len(run_outs) - np.searchsorted(run_outs, exact)
    return as_array(-np.expm1(-np.cumsum(np.log1p(1 / upwards))))


def peaks(record: Array, threshold: float, separation: int) -> Array:
    """The greatest value of each storm, by the runs method (Coles 2001, section 5.3.2)."""
    places = np.flatnonzero(record > threshold)
    starts = np.flatnonzero(np.append(True, np.diff(places) > separation))
    return np.maximum.reduceat(record[places], starts) if len(places) else np.empty(0)

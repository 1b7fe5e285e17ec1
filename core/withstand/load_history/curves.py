"""Long curves from a few of their points, where they are smooth in ln t."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from withstand.contract.progress import Progress
from withstand.probability.arrays import Array, as_array

_TIMES_AT_ONCE = 128
_SAMPLES = 48
_DEGREE = 27
_DEEP = 700.0  # a logarithm beyond this is of a probability that underflows, and is held to a relative error
_AMPLIFICATION = 20  # from the worst miss at the samples to the worst between them


@dataclass(frozen=True)
class Curve:
    compute: Callable[[Array], tuple[Array, float]]
    """Takes a block of times. Gives values as (row, time), and their worst relative error."""
    corners: Array | None
    """The times between which the values are smooth; None if they never are."""
    tolerance: float
    progress: Progress
    logarithms: bool = False

    def at(self, times: Array) -> tuple[Array, float]:
        """A stretch is fitted by least squares, and split if that misses any sample."""
        pending, parts = [times], []
        if self.corners is not None and len(times) > _TIMES_AT_ONCE * len(self.corners):
            pending = [part for part in np.split(times, np.searchsorted(times, self.corners + 1e-300)) if len(part)]
        while pending:
            stretch = pending.pop(0)
            self.progress(float(np.searchsorted(times, stretch[0])) / len(times))
            if part := self.compute(stretch) if len(stretch) <= _TIMES_AT_ONCE else self._fitted(stretch):
                parts.append(part)
            else:
                pending[:0] = np.array_split(stretch, 2)
        return np.hstack([values for values, _ in parts]), max(error for _, error in parts)

    def _fitted(self, times: Array) -> tuple[Array, float] | None:
        if self.corners is None or not times[0] or ((self.corners > times[0]) & (self.corners < times[-1])).any():
            return None
        places = 2 * np.log(times / times[0]) / np.log(times[-1] / times[0]) - 1
        chosen = np.unique(np.searchsorted(places, chebyshev.chebpts2(_SAMPLES)).clip(max=len(times) - 1))
        if len(chosen) < _SAMPLES - 4 or np.diff(np.arccos(places[chosen].clip(-1, 1))).min() < -2 * np.pi / _SAMPLES:
            return None
        values, error = self.compute(times[chosen])
        is_flat = ((values == values[:, :1]) | np.isnan(values).all(axis=1, keepdims=True)).all(axis=1, keepdims=True)
        varying = np.where(is_flat, 0.0, values)
        if not np.isfinite(varying).all():
            return None
        fit = as_array(chebyshev.chebval(places, chebyshev.chebfit(places[chosen], varying.T, _DEGREE)))
        scale = np.abs(varying / _DEEP).clip(1.0) if self.logarithms else np.abs(varying).clip(1e-300)
        miss = _AMPLIFICATION * float(np.max(np.abs(fit[:, chosen] - varying) / scale))
        return (np.where(is_flat, values[:, :1], fit), error + miss) if miss < self.tolerance / 10 else None

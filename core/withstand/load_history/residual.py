"""The picture of a survivor: moments, distribution, quantiles and lower bound."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from withstand.contract.progress import silent
from withstand.load_history.forecast import Forecast, Resistance
from withstand.load_history.model.service_life import ServiceLife
from withstand.load_history.quadrature.exposure import Exposure
from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import bisect

_SCORES = np.array([-39.0, -20.0, -12.0, -8.0, -5.0, -3.0, -1.0, 1.0, 3.0, 5.0, 8.0, 12.0])


@dataclass(frozen=True)
class SurvivorSummary:
    """Moments at each time; the rest at the last. All is NaN where nothing survives."""

    mean: Array
    std: Array
    pdf: Array
    cdf: Array
    quantiles: Array
    error: float

    def mean_change(self, other: "SurvivorSummary") -> float:
        """The relative change in the mean since another resolution; 1 if only one of them has survivors."""
        same = (self.mean == other.mean) | (np.isnan(self.mean) & np.isnan(other.mean))
        return float(np.where(same, 0.0, np.fmin(np.abs(other.mean / self.mean - 1), 1.0)).max())

    def shape_change(self, other: "SurvivorSummary") -> float:
        """The worst change in the rest: the density's counts for less, as it converges more slowly."""
        changes = (
            (self.std - other.std) / self.std,
            self.cdf - other.cdf,
            (self.pdf - other.pdf) * self.std[-1] / 30,
            (self.quantiles - other.quantiles) / self.mean[-1],
        )
        return float(np.fmax.reduce(np.abs(np.concatenate(changes)), initial=0.0))


def summarise(forecast: Forecast, times: Array, points: Array, probabilities: Array) -> SurvivorSummary:
    """With no times, it is the present resistance."""
    if len(times):
        mean, std, error = forecast.survivor_moments(times)
    else:
        mean, std = as_array(forecast.present.moments)[:, None]
        error = forecast.present.error
    if np.isnan(mean[-1]) or not len(points) + len(probabilities):
        return SurvivorSummary(mean, std, points * np.nan, points * np.nan, probabilities * np.nan, error)
    survivor = forecast.survivor()
    rising = np.argsort(points)
    cdf = np.empty(len(points))
    cdf[rising] = np.maximum.accumulate(special.ndtr(survivor.score(points[rising])))
    return SurvivorSummary(mean, std, survivor.pdf(points), cdf, _quantiles(survivor, probabilities), error)


def _quantiles(resistance: Resistance, probabilities: Array) -> Array:
    if not len(probabilities):
        return probabilities
    scores, x = special.ndtri(probabilities), resistance.rough_quantiles(_SCORES)
    after = np.searchsorted(np.maximum.accumulate(resistance.score(x)), scores)
    starts, ends = x[(after - 1).clip(0)], x[after.clip(max=len(x) - 1)]
    return bisect(lambda guess: resistance.score(guess) >= scores, starts, ends)


def lower_bound(life: ServiceLife) -> float | None:
    """What known loads and the initial lower limit prove of a survivor at the horizon."""
    if life.scatters:
        return None
    belief = life.belief(len(life.past), 0, silent)[0]
    bound = (belief.through(Exposure(life.future, 0, silent)) if life.future.duration else belief).support[0]
    return bound if bound > 0 else None

"""The picture of a survivor: moments, distribution, quantiles and lower bound."""

from dataclasses import dataclass

import numpy as np

from withstand.lifetime.survivor import describe
from withstand.load_history.forecast import Forecast
from withstand.probability.arrays import Array, as_array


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
    return SurvivorSummary(mean, std, *describe(forecast.survivor(), points, probabilities), error)

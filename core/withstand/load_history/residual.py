"""The picture of a survivor: moments, distribution, quantiles and lower bound."""

from dataclasses import dataclass

import numpy as np

from withstand.lifetime.hazard_table.posterior import Posterior
from withstand.lifetime.survivor import describe
from withstand.load_history.forecast import Forecast
from withstand.probability.arrays import Array, Values, as_array

_LEAST_MARGIN = 0.04  # of a tail's index over a moment's order: a millionth of the moment then lies beyond 1e150


@dataclass(frozen=True)
class SurvivorSummary:
    """Moments at each time; the rest at the last. NaN stands where nothing survives, or no moment exists."""

    mean: Array
    std: Array
    pdf: Array
    cdf: Array
    quantiles: Array
    error: float
    has_survivor: bool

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


def existing(moments: tuple[Values, Values], tail_index: float) -> tuple[Array, Array]:
    """The mean and standard deviation; NaN if a tail denies them one, or leaves too much of it beyond any float."""
    mean, std = (np.where(tail_index > order + _LEAST_MARGIN, moments[order - 1], np.nan) for order in (1, 2))
    return mean, std


def present_moments(forecast: Forecast, tail_index: float) -> tuple[Array, Array]:
    """A law's own moments need no float to reach into its tail."""
    present = forecast.present
    return existing(present.moments, np.inf if isinstance(present, Posterior) and present.is_plain else tail_index)


def summarise(
    forecast: Forecast, tail_index: float, times: Array, points: Array, probabilities: Array
) -> SurvivorSummary:
    """With no times, it is the present resistance."""
    if len(times):
        mean, std, error = forecast.survivor_moments(times)
        has_survivor, (mean, std) = not np.isnan(mean[-1]), existing((mean, std), tail_index)
    else:
        mean, std = as_array(present_moments(forecast, tail_index))[:, None]
        has_survivor, error = True, forecast.present.error
    shape = points * np.nan, points * np.nan, probabilities * np.nan
    if has_survivor and len(points) + len(probabilities):
        shape = describe(forecast.survivor(), points, probabilities)
    return SurvivorSummary(mean, std, *shape, error if np.isfinite(mean).any() else 0.0, has_survivor)

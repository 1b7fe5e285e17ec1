"""Reliability targets, and the time at which a forecast first exceeds one."""

import math
from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from withstand.contract.answers import Real, Result
from withstand.contract.refusal import Refusal
from withstand.contract.requests import Fraction, Model, Number, Positive
from withstand.contract.verdict import Verdict
from withstand.probability.arrays import Array
from withstand.probability.quadrature import cut
from withstand.probability.roots import first_crossing
from withstand.probability.tails import Chance, quiet

# EN 1990, table B2, by reference period in years.
_EN1990 = {1: {"RC1": 4.2, "RC2": 4.7, "RC3": 5.2}, 50: {"RC1": 3.3, "RC2": 3.8, "RC3": 4.3}}
# JCSS Probabilistic Model Code, part 1, for one year: by cost of safety, then by consequence.
_JCSS = {
    "large": {"minor": 3.1, "moderate": 3.3, "large": 3.7},
    "normal": {"minor": 3.7, "moderate": 4.2, "large": 4.4},
    "small": {"minor": 4.2, "moderate": 4.4, "large": 4.7},
}
WATCHED_SHARES = np.append(0.5 ** np.arange(12, 4, -2), np.arange(1, 25) / 24)
"""Of a horizon. Between two corners the hazard has one broad hump at most, or falls steeply at first."""
_HIDDEN_RISE = 10.0  # a peak between two watched times is less than this many times as high as either
_CLOSER = np.linspace(0.0, 1.0, 17)  # across a peak's two neighbours: each round narrows it eightfold
_PEAK_ROUNDS = 4  # a smooth peak is then found to 8 ** -8 of its rise
_FLAT = 1e-7  # a peak that stands out by a smaller share is a method's error
_TIME_TOLERANCE = 1e-9
_STRAIGHT = 1e-3  # over this change in ln H, a chord holds H to about seven digits


class Target(Model):
    """A limit on the failure probability: a `beta`, a `pf`, or a `standard` with its class."""

    beta: Annotated[Number, Field(ge=-8, le=37)] | None = None
    """The least reliability index."""
    pf: Fraction | None = None
    """The greatest failure probability."""
    period: Positive | None = None
    """Limits the probability of failing in any window this long, given survival to its start, and not that from
    now. `en1990` needs 1 or 50; `jcss` takes 1."""
    standard: Literal["en1990", "jcss"] | None = None
    """Takes the index from a standard. Needs `time_unit` to be `year`."""
    reliability_class: Literal["RC1", "RC2", "RC3"] | None = Field(None, alias="class")
    """For `en1990`: the reliability class."""
    cost: Literal["large", "normal", "small"] | None = None
    """For `jcss`: the relative cost of more safety."""
    consequence: Literal["minor", "moderate", "large"] | None = None
    """For `jcss`: the consequence of failure."""

    @property
    def window(self) -> float | None:
        return 1.0 if self.standard == "jcss" else self.period

    @property
    def least_beta(self) -> float:
        if self.reliability_class and self.period:
            return _EN1990[round(self.period)][self.reliability_class]
        if self.cost and self.consequence:
            return _JCSS[self.cost][self.consequence]
        return -float(special.ndtri(self.pf)) if self.beta is None else self.beta

    @property
    def greatest_pf(self) -> float:
        return self.pf or float(special.ndtr(-self.least_beta))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(given is not None for given in (self.beta, self.pf, self.standard)) != 1:
            raise Refusal("", "give exactly one of beta, pf and standard")
        for field, given, standard in (
            ("class", self.reliability_class, "en1990"),
            ("cost", self.cost, "jcss"),
            ("consequence", self.consequence, "jcss"),
        ):
            if (given is None) == (self.standard == standard):
                raise Refusal(field, f"{'belongs to' if given else 'is required by'} the standard {standard}")
        if self.standard == "en1990" and self.period not in _EN1990:
            raise Refusal("period", "en1990 gives its indices for a period of 1 or 50 years")
        if self.standard == "jcss" and self.period not in (None, 1):
            raise Refusal("period", "jcss gives its indices for a period of 1 year")
        return self


class TargetCheck(Result):
    """The target as a number, beside the worst that the forecast comes to."""

    beta: float
    """The least reliability index allowed."""
    pf: float
    """The greatest failure probability allowed."""
    period: float | None
    """The length of the window that is limited; null if it is the probability from now."""
    worst_pf: Real
    """The greatest value, up to the horizon, of the probability that is limited."""
    worst_beta: Real
    """The index of `worst_pf`."""
    verdict: Verdict | None = None
    """Whether the target is `met` or `missed`. It is `doubt` if the limit lies within the error of `worst_pf`, and in
    place of `met` beside nearly any warning. Null only in a result that release 0.1.0 stored."""

    @classmethod
    def of(cls, target: Target, worst: Chance) -> Self:
        return cls(
            beta=target.least_beta,
            pf=target.greatest_pf,
            period=target.window,
            worst_pf=worst.pf,
            worst_beta=worst.beta,
        )


@quiet
def check_target(
    target: Target, cumulative_hazard: Callable[[Array], Array], times: Array, *, whole: bool = False
) -> tuple[float | None, TargetCheck]:
    """The first time at which the target is exceeded, if any, and the worst that the forecast comes to.

    `cumulative_hazard` is -ln(reliability) from now, on arrays of times from 0 to the horizon. `times` rise to the
    horizon, and must lie close enough to show every hump of it; `whole` keeps to whole times.
    """
    allowed, window = (
        -math.log1p(-target.pf) if target.pf else -float(special.log_ndtr(target.least_beta)),
        target.window,
    )

    def limited(ends: Array) -> Array:
        starts = ends - (window or math.inf)
        moments = cut(np.array([0.0, ends.max()]), ends, starts)
        hazard = cumulative_hazard(moments)
        hazard, before = hazard[moments.searchsorted(ends)], hazard[moments.searchsorted(starts)]
        return np.where((starts > 0) & (hazard < np.inf), hazard - before, hazard)

    times = np.concatenate([[0.0], times])
    times = cut(times, times + (window or 0.0))
    values = limited(times)
    for closed_in in range(_PEAK_ROUNDS):
        if window is None or (whole and len(times) > times[-1]):
            break
        starts, ends = _about_peaks(times, values, allowed, window, is_even=closed_in > 0)
        closer = starts[:, None] + (ends - starts)[:, None] * _CLOSER
        if not len(closer := np.setdiff1d(np.round(closer) if whole else closer, times)):
            break
        times, kept = np.unique(np.concatenate([times, closer]), return_index=True)
        values = np.concatenate([values, limited(closer)])[kept]
    check = TargetCheck.of(target, Chance.of_hazard(max(float(values.max()), 0.0)))
    first = int((values > allowed).argmax())
    if not values[first] > allowed:
        return None, check
    if not first or (whole and times[first] - times[first - 1] == 1):
        return float(times[first]), check
    bracket = [first - 1, first]
    crossing = first_crossing(
        lambda ends: np.log(np.maximum(limited(ends[0]), 0.0) / allowed)[None],
        times[None, bracket],
        absolute=float(whole),
        relative=0.0 if whole else _TIME_TOLERANCE,
        straight=0.0 if whole else _STRAIGHT,
        values=np.log(np.maximum(values[None, bracket], 0.0) / allowed),
        whole=whole,
    )
    return float(crossing[0]), check


def _about_peaks(times: Array, values: Array, allowed: float, window: float, *, is_even: bool) -> tuple[Array, Array]:
    """The neighbours of each local peak that may hide the worst window, or the first that exceeds what is allowed.

    Once its neighbours lie evenly and close, a peak rises by no more than it falls to the lower of them.
    """
    before, after = np.append(values[0], values[:-1]), np.append(values[1:], values[-1])
    fall = values - np.minimum(before, after)
    reach = values + fall if is_even else _HIDDEN_RISE * values
    may_be_first = (reach > allowed) & (np.maximum.accumulate(values) <= allowed)
    is_peak = (values * (1 + _FLAT) >= np.maximum(before, after)) & (fall > _FLAT * values)
    first = min(int(times.searchsorted(window)), len(times) - 1)  # until then the window only grows
    for end in (np.arange(len(times))[:-4:-1], np.arange(len(times))[first : first + 3]):
        falls = -np.diff(values[end]) / np.abs(np.diff(times[end]))
        is_peak[end[0]] &= not (len(falls) > 1 and falls[0] >= falls[1] / 2 > 0)  # it climbs to the very end
    peaks = np.flatnonzero(is_peak & (may_be_first | (reach >= values.max())))
    return times[np.maximum(peaks - 1, 0)], times[np.minimum(peaks + 1, len(times) - 1)]

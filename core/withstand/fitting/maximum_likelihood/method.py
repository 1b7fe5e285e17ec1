"""Fits each family, ranks them, and looks closer at the best."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special

from withstand.contract.answers import Accuracy, Caution
from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal, join
from withstand.fitting.answer import Candidate, Pasteable, SkippedFamily
from withstand.fitting.maximum_likelihood.families import FAMILIES, GREATEST_SHAPE, LEAST_SHAPE, FittedFamily
from withstand.fitting.maximum_likelihood.goodness import anderson_darling, p_value
from withstand.fitting.maximum_likelihood.likelihood import Fit
from withstand.fitting.maximum_likelihood.predictive import SCORES, predictive
from withstand.fitting.maximum_likelihood.profile import profile_intervals
from withstand.fitting.observations import Observations
from withstand.fitting.request import FitRequest
from withstand.probability.arrays import Array, as_array
from withstand.probability.distributions import law_in

_LEAST_VALUES, _LEAST_VALUES_FOR_A_SHAPE = 5, 10
_CONFIDENCE = 0.95
_SIGNIFICANCE = 0.05
_FURTHEST_REACH = 4  # times the length of the record
_AS_GOOD = 2  # a difference in aic that tells two families no further apart (Burnham and Anderson 2002)
_LARGEST_PREDICTIVE_ERROR = 0.01  # in the score
_SHARE_OF_FITS = 0.5  # of the work


def maximum_likelihood(request: FitRequest, observations: Observations, progress: Progress) -> dict[str, Any]:
    """The fields of the answer."""
    fits, skipped = _fits(request, observations, progress)
    rate = observations.count / request.duration if request.duration else None
    scores, ranked = _scores(request, rate or 1.0), []
    for fit in fits:
        ranked.append((_candidate(request, observations, fit, scores), fit))
        progress(_SHARE_OF_FITS * len(ranked) / len(fits))
    ranked.sort(key=lambda pair: pair[0].aic)
    candidates, (first, best) = [candidate for candidate, _ in ranked], ranked[0]
    t, error = predictive(best)
    table = {"type": "table", "x": best.units.x(t).tolist(), "cdf": special.ndtr(SCORES).tolist()}
    table["interpolation"] = "normal"
    try:
        law_in(table)
    except Refusal:
        cause = f"the values say too little of the {best.family.name} for a predictive distribution"
        raise Refusal("data", f"{cause}; add values, or ask for other `families`", "out_of_range") from None
    statistic = math.inf if first.anderson_darling is None else first.anderson_darling
    chance = None if observations.is_censored else p_value(best, statistic, observations.count, request.seed)
    return {
        "distribution": first.distribution,
        "predictive": table,
        "quantiles": first.quantiles,
        "return_levels": first.return_levels,
        "candidates": candidates,
        "skipped": skipped,
        "p_value": chance,
        "rate": rate,
        "maximum": rate and _greatest_peak(first.distribution, rate),
        "accuracy": Accuracy(method="maximum_likelihood", relative_error=None),
        "warnings": [*_of_the_fit(candidates, chance, error), *_of_the_levels(candidates, scores, observations.count)],
    }


def _fits(request: FitRequest, observations: Observations, progress: Progress) -> tuple[list[Fit], list[SkippedFamily]]:
    if observations.count > 1 and np.ptp(observations.every) == 0:
        raise Refusal("data", "the values are all equal, so they show no scatter")
    outcomes = {name: _fitted(FAMILIES[name], observations, request.threshold, progress) for name in request.tried}
    skipped = [SkippedFamily(family=name, reason=why) for name, why in outcomes.items() if isinstance(why, str)]
    if len(skipped) == len(outcomes):
        reasons = "; ".join(f"{one.family} {one.reason}" for one in skipped)
        advice = "lower the `threshold`" if request.kind == "peaks" else 'for a few strengths use "kind": "tests"'
        too_few = len(observations.exact) < _LEAST_VALUES_FOR_A_SHAPE
        raise Refusal("data", f"no family can be fitted: {reasons}" + f"; {advice}" * too_few)
    return [fit for fit in outcomes.values() if isinstance(fit, Fit)], skipped


def _fitted(family: FittedFamily, observations: Observations, threshold: float | None, progress: Progress) -> Fit | str:
    """The fit, or why there is none."""
    exact, least = observations.exact, _LEAST_VALUES_FOR_A_SHAPE if family.has_shape else _LEAST_VALUES
    if len(exact) < least:
        return f"needs {least} {'uncensored values' if threshold is None else 'peaks'}, and has {len(exact)}"
    if family.logarithmic and observations.every.min() <= (threshold or 0.0):
        return "needs positive data"
    # With half the values at the least, a GEV of shape 1 gains without end as its scale shrinks about them.
    is_tied = family.name == "gev" and 2 * np.count_nonzero(exact == exact[0]) >= len(exact) + len(observations.above)
    fit = None if is_tied else Fit.of(family, observations, threshold or 0.0, progress)
    if fit is None:
        return "has a likelihood with no maximum, as where many values are tied"
    try:
        law_in(_distribution(fit))
    except Refusal as refusal:
        return f"fits best with a parameter out of its range ({refusal})"
    return fit


def _distribution(fit: Fit) -> Pasteable:
    fitted = {name: float(value) for name, value in fit.family.parameters(fit.theta, fit.units).items()}
    if fit.family.name == "gpd":
        return {"type": "gpd", "location": fit.units.origin, **fitted}
    return {"type": fit.family.name, **fitted} | ({"shift": fit.units.origin} if fit.units.origin else {})


def _scores(request: FitRequest, rate: float) -> Array:
    """The normal scores of the quantiles, and then of the return levels."""
    for index, period in enumerate(request.periods or ()):
        if rate * period <= 1:
            raise Refusal(join("periods", index), f"must be longer than the time between two values, {1 / rate:g}")
    return np.append(special.ndtri(request.quantiles or []), -special.ndtri(1 / rate / as_array(request.periods or [])))


def _candidate(request: FitRequest, observations: Observations, fit: Fit, scores: Array) -> Candidate:
    distribution = _distribution(fit)
    law, exact = law_in(distribution), observations.exact
    log_likelihood = (
        law.logpdf(exact).sum() + law.logsf(observations.above).sum() + law.logcdf(observations.below).sum()
    )
    fields: dict[str, Any] = dict.fromkeys(("standard_errors", "correlation", "quantiles", "return_levels"))
    if not fit.is_at_limit:
        names, covariance = [*fit.family.parameters(fit.theta, fit.units)], fit.native_covariance()
        errors = np.sqrt(covariance.diagonal())
        fields["standard_errors"] = dict(zip(names, errors, strict=True))
        fields["correlation"] = [
            {"between": [names[i], names[j]], "rho": covariance[i, j] / errors[i] / errors[j]}
            for i, j in combinations(range(len(names)), 2)
        ]
    if len(scores):
        lower, upper = fit.units.x(profile_intervals(fit, scores, request.confidence or _CONFIDENCE))
        columns, split = {"x": law.from_score(scores), "lower": lower, "upper": upper}, len(request.quantiles or ())
        if request.quantiles:
            fields["quantiles"] = {"p": request.quantiles} | {name: x[:split] for name, x in columns.items()}
        if request.periods:
            fields["return_levels"] = {"period": request.periods} | {name: x[split:] for name, x in columns.items()}
    statistic = None if observations.is_censored else anderson_darling(fit.family, fit.theta, fit.units.t(exact))
    return Candidate(
        distribution=distribution,
        log_likelihood=log_likelihood,
        aic=2 * (len(fit.theta) - log_likelihood),
        anderson_darling=None if statistic is None else float(statistic),
        **fields,
    )


def _greatest_peak(peak: Pasteable, rate: float) -> Pasteable:
    """Of a Poisson number of peaks (Coles 2001, section 7.4)."""
    threshold, scale, shape = peak.get("location", peak.get("shift", 0.0)), peak["scale"], peak.get("shape", 0.0)
    location = threshold + scale * math.log(rate) * float(special.exprel(shape * math.log(rate)))
    gumbel = {"type": "gumbel", "location": location, "scale": scale * rate**shape}
    return gumbel | {"type": "gev", "shape": shape} if "shape" in peak else gumbel


def _of_the_fit(candidates: list[Candidate], chance: float | None, predictive_error: float) -> Iterator[Caution]:
    if chance is not None and chance < _SIGNIFICANCE:
        message = (
            f"even the best family, {candidates[0].distribution['type']}, fits worse than chance explains (p = "
            f"{chance:.3g}); look at the plot for outliers, rounded values or two populations, or try other families"
        )
        yield Caution(code="poor_fit", message=message)
    for fitted in (one.distribution for one in candidates if one.standard_errors is None):
        message = (
            f"the shape of the {fitted['type']} is held at {fitted['shape']:g}, an end of its range from "
            f"{LEAST_SHAPE:g} to {GREATEST_SHAPE:g}; the data are too few for a shape, or the family does not suit them"
        )
        yield Caution(code="shape_at_limit", message=message)
    if not predictive_error <= _LARGEST_PREDICTIVE_ERROR:
        message = (
            f"the table of `predictive` may be off by {predictive_error:.2g} in the normal score, in its far tails"
        )
        yield Caution(code="predictive_rough", message=message)


def _of_the_levels(candidates: list[Candidate], scores: Array, count: int) -> Iterator[Caution]:
    if not len(scores):
        return
    if (tail := float(special.ndtr(-np.abs(scores).max()))) < (1 - 1e-9) / (_FURTHEST_REACH * count):
        message = (
            f"a level that only 1 value in {1 / tail:,.0f} passes lies far beyond these {count:,}; it rests on the "
            "choice of family, which its interval leaves out"
        )
        yield Caution(code="extrapolated", message=message)

    def column(candidate: Candidate, name: str) -> Array:
        return as_array(
            [x for part in (candidate.quantiles, candidate.return_levels) if part for x in getattr(part, name)]
        )

    first = candidates[0]
    rivals = [
        other.distribution["type"]
        for other in candidates[1:]
        if other.aic - first.aic <= _AS_GOOD
        and ((column(other, "x") < column(first, "lower")) | (column(other, "x") > column(first, "upper"))).any()
    ]
    if rivals:
        message = (
            f"{', '.join(rivals)} fits about as well as {first.distribution['type']}, but puts a level outside its "
            "interval; the data cannot choose, so choose by experience, or take the more cautious"
        )
        yield Caution(code="candidates_disagree", message=message)

"""A few tests, by the formulas of EN 1990 Annex D: the normal-gamma update (Raiffa and Schlaifer 1961).

With n results of mean m and sum of squared deviations Q, and a prior m′, n′, s′, ν′:

    n″ = n′ + n,    m″ = (n′m′ + nm)/n″,    ν″ = ν′ + n - (1 if n′ = 0),    ν″s″² = ν′s′² + Q + (n′n/n″)·(m - m′)²

The next result is m″ + s″·√(1 + 1/n″)·T, where T has ν″ degrees of freedom. No prior is n′ = ν′ = 0.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from withstand.contract.answers import Accuracy, Caution
from withstand.contract.refusal import Refusal, join
from withstand.fitting.answer import FittedQuantiles, FractileEstimate, Pasteable, PosteriorParameters
from withstand.fitting.observations import Observations
from withstand.fitting.request import FitRequest, Prior
from withstand.probability.arrays import Array, as_array
from withstand.probability.distributions import law_in

_NO_PRIOR = Prior(m=0, n=0, s=0, dof=0)
_LEAST_RESULTS = 3  # as in the standard's tables
_CHARACTERISTIC = 0.05
_DESIGN = 0.001  # the entries of table D2 follow this, and not the Φ(-3.04) of its note
_USUAL_LEAST_COV = 0.1


def conjugate(request: FitRequest, observations: Observations) -> dict[str, Any]:
    """The fields of the answer."""
    logarithmic = request.tried == ["lognormal"]
    for index, value in enumerate(request.data if logarithmic else ()):
        if value <= 0:
            raise Refusal(join("data", index), f"a lognormal result is positive, and {value:g} is not")
    posterior = _posterior(request, np.log(observations.exact) if logarithmic else observations.exact, logarithmic)
    predictive = _predictive(posterior, logarithmic)
    try:
        law = law_in(predictive)
    except Refusal as refusal:
        advice = "; a prior for `lognormal` describes ln x" if request.prior and logarithmic else ""
        raise Refusal("prior" if request.prior else "data", f"no distribution fits ({refusal}){advice}") from None

    def fractile(p: float) -> FractileEstimate:
        t = special.ndtri(1 - p) if posterior.dof is None else special.stdtrit(posterior.dof, 1 - p)
        return FractileEstimate(p=p, k=t * math.sqrt(1 + 1 / posterior.n), x=float(law.inverse_logcdf(math.log(p))))

    design, wanted = fractile(_DESIGN), request.quantiles
    return {
        "distribution": predictive,
        "predictive": predictive,
        "posterior": posterior,
        "characteristic": fractile(_CHARACTERISTIC),
        "design": design,
        "quantiles": wanted and FittedQuantiles(p=[*wanted], x=law.from_score(special.ndtri(wanted)).tolist()),
        "accuracy": Accuracy(method="conjugate", relative_error=None),
        "warnings": [*_cautions(request, posterior, design, logarithmic)],
    }


def _posterior(request: FitRequest, results: Array, logarithmic: bool) -> PosteriorParameters:
    prior, count = request.prior or _NO_PRIOR, len(results)
    n, dof = prior.n + count, prior.dof + count - (prior.n == 0)
    if request.prior and not (n > 0 and dof > 0):
        raise Refusal("data", f"with this prior, {count} results leave no positive `n` and `dof`; add results")
    if not request.prior and count < (1 if request.cov else _LEAST_RESULTS):
        raise Refusal("data", f"has {count} results, and needs {_LEAST_RESULTS}; or 1 with `cov`; or a `prior`")
    mean = float(results[0] + as_array(results - results[0]).mean()) if count else 0.0  # exact where all are equal
    m = (prior.n * prior.m + count * mean) / n
    if request.cov:
        s = _std_at(request.cov, m, logarithmic)
    else:
        squares = prior.dof * prior.s**2 + np.sum((results - mean) ** 2) + prior.n * count / n * (mean - prior.m) ** 2
        s = max(math.sqrt(squares / dof), _std_at(request.min_cov or 0.0, m, logarithmic))
    if not s > 0:
        raise Refusal("data", "the results show no scatter, as when all are equal; give `cov`, `min_cov` or a `prior`")
    return PosteriorParameters(m=m, n=n, s=s, dof=None if request.cov else dof)


def _std_at(cov: float, mean: float, logarithmic: bool) -> float:
    return math.sqrt(math.log1p(cov**2)) if logarithmic else cov * abs(mean)


def _predictive(posterior: PosteriorParameters, logarithmic: bool) -> Pasteable:
    scale, dof = posterior.s * math.sqrt(1 + 1 / posterior.n), posterior.dof
    if logarithmic:
        lognormal = {"type": "lognormal", "median": float(np.exp(posterior.m)), "sigma": scale}
        return lognormal if dof is None else lognormal | {"type": "log_student", "dof": dof}
    if dof is None:
        return {"type": "normal", "mean": posterior.m, "std": scale}
    return {"type": "student", "location": posterior.m, "scale": scale, "dof": dof}


def _cautions(
    request: FitRequest, posterior: PosteriorParameters, design: FractileEstimate, logarithmic: bool
) -> Iterator[Caution]:
    usual = _std_at(_USUAL_LEAST_COV, posterior.m, logarithmic)
    if not (request.cov or request.min_cov or request.prior) and posterior.s < usual:
        message = (
            f"the results scatter by about {100 * _USUAL_LEAST_COV * posterior.s / usual:.2g} %, and a few tests "
            f"often understate the scatter; unless that is known to be right, give `min_cov` {_USUAL_LEAST_COV:g}"
        )
        yield Caution(code="small_cov", message=message)
    if not (design.x or 0.0) > 0:
        message = "the design value is not positive; use the family lognormal, add results, or give `cov` or a `prior`"
        yield Caution(code="negative_strength", message=message)

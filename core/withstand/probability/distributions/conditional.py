"""A distribution whose parameters differ from point to point, as where they are formulas in other variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.distributions import Maximum
from withstand.probability.distributions.base import RandomModel, ScipyForm, Truncatable
from withstand.probability.law import Law, QuantileLaw, Truncated
from withstand.probability.tails import quiet
from withstand.probability.transformed import MaximumLaw

_POSITIVE = {"std", "cov", "median", "sigma", "scale", "dof", "n"}


@quiet
def conditional_values(distribution: RandomModel, parameters: Mapping[str, Array], scores: Array) -> Array:
    """The value at each normal score, with the `parameters` of that point. It is NaN where one is out of its range.

    `parameters` are by their paths in `distribution`, such as `mean` or `of.scale`, and have the shape of `scores`.
    """
    flat = {path: np.ravel(values) for path, values in parameters.items()}
    x = _law(distribution, flat).from_tail(special.log_ndtr(-np.abs(scores.ravel())), scores.ravel() <= 0)
    for path, values in flat.items():
        x = np.where(values > 0 if path.rpartition(".")[2] in _POSITIVE else np.isfinite(values), x, np.nan)
    return x.reshape(scores.shape)


def _law(distribution: RandomModel, parameters: Mapping[str, Array]) -> Law:
    given = distribution.model_copy(update={path: values for path, values in parameters.items() if "." not in path})
    parent: Law
    if isinstance(given, Maximum):
        inner = {path.removeprefix("of."): values for path, values in parameters.items() if path.startswith("of.")}
        parent = MaximumLaw(_law(given.of, inner) if inner else given.of.law(), given.n)
    else:
        parent = _ScipyLaw(given.in_scipy())
    if not isinstance(given, Truncatable) or (given.lower is None and given.upper is None):
        return parent
    lower, upper = -np.inf if given.lower is None else given.lower, np.inf if given.upper is None else given.upper
    return Truncated(parent, np.where(lower < upper, lower, np.nan), upper)  # type: ignore[arg-type]


@dataclass(frozen=True)
class _ScipyLaw(QuantileLaw):
    """Our own laws take one value a parameter, which makes them quick to build. SciPy's take arrays."""

    form: ScipyForm

    def _call(self, function: str, argument: Values) -> Array:
        from scipy import stats  # it is slow to import

        name, shapes, location, scale, _ = self.form
        return as_array(getattr(getattr(stats, name), function)(argument, *shapes, location, scale))

    def _inner(self, x: Values) -> Any:
        return x if self.form.log_of is None else np.log(np.maximum(x - self.form.log_of, 0.0))

    def logpdf(self, x: Values) -> Array:
        return self._call("logpdf", self._inner(x)) - (0.0 if self.form.log_of is None else self._inner(x))

    def logcdf(self, x: Values) -> Array:
        return self._call("logcdf", self._inner(x))

    def logsf(self, x: Values) -> Array:
        return self._call("logsf", self._inner(x))

    def quantile(self, log_p: Values, log_q: Values) -> Array:
        x = np.where(log_p <= log_q, self._call("ppf", np.exp(log_p)), self._call("isf", np.exp(log_q)))
        return x if self.form.log_of is None else as_array(self.form.log_of + np.exp(x))

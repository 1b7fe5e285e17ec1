"""Distributions whose parameters are formulas. Such a variable has that distribution given the others."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, PrivateAttr

from withstand.contract.descriptions import Described
from withstand.contract.limits import Limits
from withstand.contract.parsing import parse
from withstand.contract.refusal import Path, Refusal, join
from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.distributions import RandomVariable
from withstand.probability.distributions.base import RandomModel
from withstand.probability.distributions.conditional import conditional_values
from withstand.probability.formula.tree import Formula, Operation, applied
from withstand.probability.law import Law

_PLACES = ("mean", "location", "mode", "lower", "upper", "shift")
_PARAMETERS = (*_PLACES, "std", "cov", "median", "sigma", "scale", "shape", "dof", "n", "value", "p", "period")
_PARTS = ("of", "fractile", "fractiles")
_STEP = 1e-5  # of central differences, in a parameter's own scale: about the cube root of rounding
_WORK = 400  # of one of SciPy's quantiles, in operands


def formulas_in(given: Any, path: Path = ()) -> Iterator[tuple[Path, str]]:
    """The parameters of a distribution, as it was sent, that are text."""
    if isinstance(given, dict) and len(path) <= len(_PARTS):
        for key, value in given.items():
            if key in _PARAMETERS and isinstance(value, str):
                yield (*path, key), value
            elif key in _PARTS and isinstance(value, list):
                for index, part in enumerate(value):
                    yield from formulas_in(part, (*path, key, index))
            elif key in _PARTS:
                yield from formulas_in(value, (*path, key))


def _having_a_formula(depth: int) -> dict[str, Any]:
    """The JSON schema of what `formulas_in` finds any in, as "not none": generators of clients fail on `anyOf`."""
    ways = dict.fromkeys(_PARAMETERS, {"type": "string"})  # noqa: RUF024
    if depth:
        inner = _having_a_formula(depth - 1)
        ways |= {"of": inner, "fractile": _having_a_formula(0)}
        ways["fractiles"] = {"type": "array", "contains": ways["fractile"]}  # type: ignore[dict-item]
    return {"type": "object", "not": {"properties": {key: {"not": way} for key, way in ways.items()}}}


class FormulaDistribution(Described):
    """Any distribution, with a formula in place of one or more of the parameters that are one number."""

    model_config = ConfigDict(frozen=True, extra="allow", json_schema_extra=_having_a_formula(2))

    type: str
    """The family."""

    _at_means: RandomModel = PrivateAttr()

    @property
    def formulas(self) -> dict[Path, str]:
        return dict(formulas_in(self.model_extra))

    @property
    def at_means(self) -> RandomModel:
        """The distribution with the other variables at their means, once the request has `resolved` it."""
        return self._at_means

    @property
    def moments(self) -> tuple[float, float]:
        return self._at_means.moments

    def law(self) -> Law:
        return self._at_means.law()

    def resolved(self, values: Mapping[Path, float], limits: Limits) -> Self:
        """A copy that knows the values of its formulas at the means."""
        body, copy = deepcopy(self.model_dump()), self.model_copy()
        for (*parts, key), value in values.items():
            if not np.isfinite(value):
                raise Refusal(join(*parts, key), "the formula is undefined or overflows at the variables' means")
            part: Any = body
            for step in parts:
                part = part[step]
            part[key] = float(value)
        copy._at_means = parse(RandomVariable, body, limits)  # type: ignore[arg-type]
        return copy

    def given(self, name: str, parameters: Mapping[Path, Formula]) -> Formula:
        """The variable as a function of its own row, and of the `parameters` that are random.

        The row holds the value that it would have with the others at their means. This carries that over to the same
        fractile of the distribution given the others (Rosenblatt 1952), so its row's mean gives its own mean.
        """
        distribution, law, paths = self._at_means, self.law(), [join(*path) for path in parameters]
        for path in parameters:
            owner = getattr(distribution, "of", distribution) if path[0] == "of" else distribution
            if getattr(owner, "fractile", None) or getattr(owner, "fractiles", None):
                raise Refusal(join(*path), "beside a fractile, a formula may hold only constants")

        def at_scores(scores: Array, *values: Array) -> Array:
            return conditional_values(distribution, dict(zip(paths, values, strict=True)), scores)

        def apply(own: Values, *values: Values) -> Values:
            return at_scores(*np.broadcast_arrays(law.score(own), *values))[()]

        def partials(_: float, own: float, *values: float) -> Array:
            centre = np.array([law.score(own), *values])
            scales = [
                law.spread if path[-1] in _PLACES else abs(value) or 1.0
                for path, value in zip(parameters, values, strict=True)
            ]
            shifts = np.diag(_STEP * np.array([1.0, *scales]))
            above, below = at_scores(*(centre[:, None, None] + np.stack([shifts, -shifts], axis=1)))
            slopes = (above - below) / (2 * shifts.diagonal())
            slopes[0] /= law.slope(centre[0], own) or np.inf
            return as_array(slopes)

        own, operation = Formula("variable", name=name), Operation(apply, partials, work=_WORK)
        return applied(f"given {name}", own, *parameters.values(), operation=operation)

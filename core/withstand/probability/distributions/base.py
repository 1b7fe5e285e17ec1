"""What every distribution in a request shares: it stands for a law, which may be truncated."""

import math
from abc import abstractmethod
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from withstand.contract.refusal import Refusal
from withstand.contract.requests import Model, Number, Positive
from withstand.probability.law import Law, Truncated
from withstand.probability.transformed import Shifted

LEAST_COV = 1e-12  # below it, rounding is all the scatter that is left
_LOG_LEAST_MASS = -700.0

# Beyond these ranges the quantiles or the moments overflow.
Shape = Annotated[Positive, Field(ge=0.02, le=1 / LEAST_COV)]
Sigma = Annotated[Positive, Field(ge=LEAST_COV, le=10)]


class ScipyForm(NamedTuple):
    """A law as `scipy.stats` has it, which takes arrays as parameters. With `log_of`, it is that of ln(X - log_of)."""

    name: str
    shapes: tuple[Any, ...]
    location: Any
    scale: Any
    log_of: Any = None


class RandomModel(Model):
    """A distribution, as a request gives it."""

    type: str

    @abstractmethod
    def parent(self) -> Law:
        """Before any truncation."""

    def law(self) -> Law:
        return self.parent()

    @property
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation as written: before any truncation."""
        return self.parent().moments

    def varied(self, mean_change: float, std_change: float) -> Law:
        """The law with other moments, for a sensitivity: moved, and stretched about its mean."""
        law = self.law()
        stretch = 1 + std_change / law.std
        return Shifted(law, law.mean + mean_change - stretch * law.mean, stretch)

    def in_scipy(self) -> ScipyForm:
        """The parent, where its parameters may be arrays: see `conditional.py`."""
        raise NotImplementedError(f"no parameter of a {self.type} is one number")


class Truncatable(RandomModel):
    lower: Number | None = None
    """Truncates the distribution below. It never shifts it."""
    upper: Number | None = None
    """Truncates the distribution above."""

    def law(self) -> Law:
        return self.truncated(self.parent())

    def truncated(self, parent: Law) -> Law:
        if self.lower is None and self.upper is None:
            return parent
        lower, upper = -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper
        return parent if lower <= parent.support[0] and upper >= parent.support[1] else Truncated(parent, lower, upper)

    def check_parameters(self) -> None:
        """Refuses those that describe no parent."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_parameters()
        if self.lower is not None or self.upper is not None:
            check_order(self.lower, self.upper)
            law = self.law()
            if isinstance(law, Truncated) and not law.log_mass > _LOG_LEAST_MASS:
                field = "lower" if law.lower > law.parent.from_score(0.0) else "upper"
                raise Refusal(field, "the truncation leaves no probability: the distribution lies outside it")
        return self


def check_order(lower: float | None, upper: float | None) -> None:
    if lower is not None and upper is not None and lower >= upper:
        raise Refusal("upper", f"must be greater than lower ({lower:g}); write a constant as a bare number")


def check_scatter(field: str, spread: float, size: float) -> None:
    if spread < LEAST_COV * abs(size):
        raise Refusal(field, f"a cov below {LEAST_COV:g} is a constant; write it as a bare number")


def way_given(model: Model, *ways: tuple[str, ...]) -> tuple[str, ...]:
    """The one set of fields, out of `ways`, by which a distribution is given. The first is the usual one."""
    values = vars(model)
    given = [(way, name) for way in ways for name in way if values[name] is not None]
    if not given:
        others = "".join(f", or {' and '.join(way)}" for way in ways[1:])
        raise Refusal(ways[0][0], f"is required: give {' and '.join(ways[0])}{others}")
    way, first = given[0]
    if given[-1][0] is not way:
        raise Refusal(given[-1][1], f"cannot stand beside `{first}`: give a distribution in one way")
    for name in way:
        if values[name] is None:
            raise Refusal(name, f"is required beside `{first}`")
    return way

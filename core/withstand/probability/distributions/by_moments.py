"""The ways in which a family of two parameters is given: by its mean, by native parameters, or by fractiles."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

from withstand.contract.refusal import Refusal
from withstand.contract.requests import Number, Positive
from withstand.probability.distributions.base import LEAST_COV, RandomModel, Truncatable, check_scatter, way_given
from withstand.probability.distributions.fractiles import Fractile, Fractiles, greatest_root
from withstand.probability.law import Law
from withstand.probability.tails import quiet
from withstand.probability.transformed import Shifted

GREATEST_COV = 1e3  # of a positive variable
_IS_POSITIVE = "is positive, so its mean must be greater than 0"
_MEAN, _FRACTILE, _FRACTILES = ("mean",), ("fractile",), ("fractiles",)


class WithSpread(RandomModel):
    """A mean, with a standard deviation or a coefficient of variation."""

    mean: Number | None = None
    """The mean of the variable itself, never of its logarithm; before any truncation."""
    std: Positive | None = None
    """The standard deviation. Give this or `cov` beside a `mean` or a `fractile`."""
    cov: Positive | None = None
    """The coefficient of variation, std/|mean|."""

    @property
    def moments(self) -> tuple[float, float]:
        return self.parent().moments if self.mean is None else (self.mean, self.spread_at(self.mean))

    @property
    def spread_field(self) -> str:
        return "cov" if self.std is None else "std"

    def spread_at(self, mean: Any) -> Any:
        return self.cov * abs(mean) if self.std is None else self.std

    def check_spread(self, way: tuple[str, ...]) -> None:
        if way in (_MEAN, _FRACTILE):
            if (self.std is None) == (self.cov is None):
                raise Refusal(self.spread_field, "give exactly one of std and cov")
        elif self.std is not None or self.cov is not None:
            raise Refusal(self.spread_field, f"cannot stand beside `{way[0]}`: give a distribution in one way")

    def check_mean(self, mean: float) -> None:
        if not (spread := self.spread_at(mean)):
            raise Refusal("cov", "a mean of 0 has no coefficient of variation; give std")
        check_scatter(self.spread_field, spread, mean)


class Family(Truncatable, WithSpread):
    """A family of location and scale, unless a subclass says otherwise."""

    fractile: Fractile | None = None
    """A characteristic value, in place of `mean`."""
    fractiles: Fractiles | None = None
    """Two of them, in place of `mean` and `std`."""

    native: ClassVar[tuple[str, ...]] = ()
    """The names of the native parameters."""

    @abstractmethod
    def with_moments(self, mean: float, std: float) -> Law: ...

    @abstractmethod
    def with_native(self, first: float, second: float, /) -> Law: ...

    @abstractmethod
    def native_through(self, fractiles: list[Fractile]) -> tuple[float, float]: ...

    def parent(self) -> Law:
        if (mean := self.mean_through(self.fractile) if self.fractile else self.mean) is not None:
            return self.of_mean(mean, self.spread_at(mean))
        return self.of_native(*self.native_values())

    def native_values(self) -> tuple[float, ...]:
        return (
            self.native_through(self.fractiles) if self.fractiles else tuple(map(vars(self).__getitem__, self.native))
        )

    def of_mean(self, mean: float, std: float) -> Law:
        return self.with_moments(mean, std)

    def of_native(self, *values: float) -> Law:
        return self.with_native(*values)

    def varied(self, mean_change: float, std_change: float) -> Law:
        mean, std = self.moments
        if math.isnan(std):  # only truncation gives it one
            return super().varied(mean_change, std_change)
        return self.truncated(self.of_mean(mean + mean_change, std + std_change))

    def mean_through(self, fractile: Fractile) -> float:
        """The value is mean + k·std."""
        k = fractile.of(self.with_moments(0.0, 1.0))
        if self.cov is None:
            return float(fractile.value - k * self.spread_at(0.0))
        if not fractile.value * (1 + k * self.cov) > 0:
            raise self.no_member("fractile")
        return fractile.value / (1 + k * self.cov)

    def no_member(self, field: str) -> Refusal:
        spread = f" and this {self.spread_field}" if field == "fractile" else ""
        return Refusal(field, f"no {self.type} distribution has {'this' if spread else 'these'} {field}{spread}")

    def check_parameters(self) -> None:
        way = way_given(self, _MEAN, *filter(None, [self.native]), _FRACTILE, _FRACTILES)
        self.check_spread(way)
        if (mean := self.mean_through(self.fractile) if self.fractile else self.mean) is not None:
            self.check_mean(mean)
        else:
            mean, std = self.parent().moments
            check_scatter(way[-1], std, mean)


class PositiveFamily(Family):
    """A family of shape and scale, above its `shift`."""

    shift: Number = 0.0
    """X - shift has this law. The native parameters describe X - shift, and all else describes X."""

    def of_mean(self, mean: float, std: float) -> Law:
        return shifted(self.with_moments(mean - self.shift, std), self.shift)

    def of_native(self, *values: float) -> Law:
        return shifted(self.with_native(*values), self.shift)

    @quiet
    def native_values(self) -> tuple[float, ...]:
        if not self.fractiles:
            return super().native_values()
        if min(fractile.value for fractile in self.fractiles) <= self.shift:
            raise self.no_member("fractiles")
        values = self.native_through(self.fractiles)
        try:  # they have the ranges of those that are written
            type(self)(**dict(zip(self.native, values, strict=True)))
        except ValueError:
            raise self.no_member("fractiles") from None
        return values

    def mean_through(self, fractile: Fractile) -> float:
        """The greatest that fits: at a given std, a high fractile does not rise steadily with the mean."""
        excess = fractile.value - self.shift
        if excess <= 0:
            raise self.no_member("fractile")
        if self.cov is not None and not self.shift:
            self.check_mean(1.0)
            if not (share := fractile.of(self.with_moments(1.0, self.cov))) > LEAST_COV:
                raise self.no_member("fractile")
            return excess / share

        def miss(above: float) -> float:
            spread = min(max(self.spread_at(self.shift + above), LEAST_COV * above), GREATEST_COV * above)
            return fractile.of(self.with_moments(above, spread)) - excess

        size = excess + abs(self.shift) + (self.std or 0.0)
        least = (
            self.std / GREATEST_COV if self.std else max(-self.shift, 0.0) + 1e-6 * size
        )  # a cov needs a mean above 0
        if (above := greatest_root(miss, least, 4 * size, size / LEAST_COV)) is None:
            raise self.no_member("fractile")
        return self.shift + above

    def check_mean(self, mean: float) -> None:
        if mean <= self.shift:
            lies = f"lies above its shift, so its mean must be greater than {self.shift:g}"
            raise Refusal("mean", f"a {self.type} variable {lies if self.shift else _IS_POSITIVE}")
        super().check_mean(mean)
        if self.spread_at(mean) > GREATEST_COV * (mean - self.shift):
            raise Refusal(self.spread_field, f"a {self.type} variable's cov can be at most {GREATEST_COV:g}")

    def moments_above_shift(self) -> tuple[Any, Any]:
        """The mean and the cov of X - shift, where `mean` is given."""
        mean, std = self.moments
        return mean - self.shift, std / (mean - self.shift)


def shifted(law: Law, shift: float) -> Law:
    return Shifted(law, shift) if shift else law

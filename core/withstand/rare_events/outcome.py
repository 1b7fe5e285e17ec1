"""What a method makes of one event."""

import math
from dataclasses import dataclass, replace
from typing import Self

from withstand.contract.answers import Accuracy, Caution, not_converged
from withstand.probability.tails import Chance
from withstand.rare_events.sampling import Estimate

_LOG_GREATEST_RATIO = 50.0  # a greater error is no worse, and might overflow
SLIGHT = 1 / 5  # of the tolerance: a probability left out that is less needs no mention


@dataclass(frozen=True)
class Outcome:
    """A probability, its accuracy, and what to know of it."""

    chance: Chance | None
    """None if the method did not converge."""
    accuracy: Accuracy
    warnings: tuple[Caution, ...] = ()

    @classmethod
    def of(cls, estimate: Estimate, method: str) -> Self:
        return cls(estimate.chance, estimate.accuracy(method))

    @classmethod
    def certain(cls, fails: bool) -> Self:
        return cls(Chance.of_pf(float(fails)), Accuracy(method="exact", relative_error=0.0))

    @classmethod
    def unconverged(cls, method: str, cause: str) -> Self:
        return cls(None, Accuracy(method=method, relative_error=None), (not_converged(cause),))

    def warned(self, code: str, message: str) -> Self:
        return replace(self, warnings=(*self.warnings, Caution(code=code, message=message)))

    def with_error_at_least(self, error: float) -> Self:
        if self.accuracy.relative_error is None or self.accuracy.relative_error >= error:
            return self
        return replace(self, accuracy=self.accuracy.model_copy(update={"relative_error": error}))

    def allowing_for(self, log_unsearched: float, tolerance: float) -> Self:
        """With a probability that the method could not see added to its error, unless it is slight beside that."""
        error = self.accuracy.relative_error
        if self.chance is None or error is None:
            return self
        share = capped_ratio(log_unsearched, float(self.chance.log_pf))
        return self.with_error_at_least(error + share) if share > SLIGHT * tolerance else self

    def held_within(self, lower: float, upper: float) -> Self:
        """Bounds that are sure to hold can only bring an estimate nearer."""
        if self.chance is None or lower <= (pf := float(self.chance.pf)) <= upper or not 0 < pf < 0.5:
            return self
        return replace(self, chance=Chance.of_pf(min(max(pf, lower), upper)))

    def opposite(self) -> Self:
        """The outcome for failure, where this one is for survival."""
        if self.chance is None:
            return self
        chance, error = Chance(self.chance.log_reliability, self.chance.log_pf), self.accuracy.relative_error
        if error is not None:
            error *= capped_ratio(float(chance.log_reliability), float(chance.log_pf))
        error = self.accuracy.pf_upper or error
        return replace(
            self, chance=chance, accuracy=self.accuracy.model_copy(update={"relative_error": error, "pf_upper": None})
        )


def capped_ratio(log_above: float, log_below: float) -> float:
    return math.exp(min(log_above - log_below, _LOG_GREATEST_RATIO))

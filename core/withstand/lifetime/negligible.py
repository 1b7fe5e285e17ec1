"""The floor below which a failure probability bears on no decision, so that its own digits are not chased.

A forecast's error at each time is measured against the greater of pf there and this floor.
"""

NEGLIGIBLE_PF = 1e-9
"""A hundredth of the strictest target in the standards: EN 1990's β = 5.2 is a pf of 1e-7."""
_SHARE_OF_TARGET = 0.01  # an error of the floor's own size then moves pf by 1 % of the target


def error_floor(last_pf: float, target_pf: float | None, negligible: float = NEGLIGIBLE_PF) -> float:
    """The least of `negligible`, the last pf and a hundredth of the target's: those two always keep their digits."""
    return min(negligible, last_pf, _SHARE_OF_TARGET * (target_pf or 1.0))

"""The warning for an angle that looks like degrees."""

import math
from collections.abc import Mapping

from withstand.contract.answers import Caution
from withstand.contract.refusal import quote
from withstand.probability.formula.tree import Formula
from withstand.probability.law import Law

_FULL_TURN = 360.0


def angle_cautions(formulas: Mapping[str, Formula], laws: Mapping[str, Law]) -> list[Caution]:
    """For parsed formulas, by field: the greatest angle that is over a turn in radians, and within one in degrees."""
    suspects = []
    for field, formula in formulas.items():
        for angle in formula.written.angles:
            if linear := angle.formula.linear():
                mean = linear[0] + sum(factor * laws[name].mean for name, factor in linear[1].items())
                if math.tau < abs(mean) <= _FULL_TURN:
                    suspects.append((mean, field, angle.text))
    if not suspects:
        return []
    mean, field, text = max(suspects, key=lambda suspect: abs(suspect[0]))
    message = f"{field}: the angle {quote(text)} is {mean:.4g} at the means, and is read in radians"
    return [Caution(code="angle_in_degrees", message=f"{message}; if it is in degrees, multiply it by pi/180")]

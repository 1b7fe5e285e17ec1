"""The warning for a margin that is safe again past a pole, as R - M/(1 - P/Pe) is beyond the Euler load."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from withstand.contract.answers import Caution
from withstand.contract.progress import Progress
from withstand.contract.refusal import quote
from withstand.limit_state.model.failure import Problem, Valuation
from withstand.probability.arrays import Mask
from withstand.probability.formula.events import Event, all_of, any_of, smooth_event
from withstand.probability.formula.features import factors, value_range
from withstand.probability.formula.tree import Excerpt, Formula, number, weighted_sum
from withstand.probability.joint.nataf import Nataf
from withstand.rare_events.importance import sample_from
from withstand.rare_events.regions import reach_beyond, survey_of, with_nearest

_SHARE_OF_PF = 0.1  # past a pole, that earns the warning
_TOLERANCE, _MOST_SAMPLES = 0.1, 20_000  # the message gives two digits, and the threshold is a round figure
_MOST_BRANCHES = 16  # of a divisor, or of the conditions that lead to it


def pole_cautions(
    space: Nataf, system: Event, margins: Mapping[str, Formula], log_pf: float, seed: int, progress: Progress
) -> list[Caution]:
    """For the divisor that is likeliest to have changed its sign where the formulas count the structure as safe."""
    divisors = [(field, divisor) for field, margin in margins.items() for divisor in margin.written.divisors]
    if not divisors:
        return []
    log_least, found = log_pf + math.log(_SHARE_OF_PF), []
    corners = space.corners(reach_beyond(-float(special.ndtri_exp(log_least))))
    for field, divisor in divisors:
        if divisor.formula.names | divisor.reached.names <= corners.keys():  # else it was folded away
            low, high = value_range(divisor.formula, corners)
            if low < 0 < high:
                problem, generator = Problem.of(space, system, progress), np.random.default_rng(seed)
                found.append((_log_chance_past(problem, margins[field], divisor, generator), field, divisor.text))
    log_chance, field, text = max(found, default=(-math.inf, "", ""))
    if not log_chance > log_least:
        return []
    message = (
        f"{field}: the divisor {quote(text)} changes its sign with a probability of about {math.exp(log_chance):.2g}, "
        "and the formula counts that as safe; if it is a failure, say so with where()"
    )
    return [Caution(code="divisor_changes_sign", message=message)]


def _log_chance_past(problem: Problem, margin: Formula, divisor: Excerpt, generator: np.random.Generator) -> float:
    """By importance sampling around the nearest points of the pole."""
    sign = np.sign(divisor.formula.evaluate(problem.space.at(np.zeros(problem.space.dimension))))
    changed = weighted_sum([(sign, divisor.formula)]) if abs(sign) == 1 else number(1.0)

    def test(value_of: Valuation) -> tuple[Mask, Mask]:
        failed, defined = problem.test(value_of)
        is_past = (value_of(changed) < 0) & (value_of(divisor.reached) == 1)
        return is_past & (value_of(margin) > 0) & ~failed, np.ones_like(defined)

    medians = problem.space.at(np.zeros(problem.space.dimension))
    signed = [weighted_sum([(np.sign(each.evaluate(medians)), each)]) for each in factors(divisor.formula)]
    reached = smooth_event(weighted_sum([(-1.0, divisor.reached)], 0.5), _MOST_BRANCHES)
    region = replace(problem, test=test, event=all_of(any_of(*signed, changed), reached))
    mixture = with_nearest(region, survey_of(region), generator).mixture(wide=0.2)
    if mixture is None:
        return -math.inf
    return sample_from(region, mixture, generator, _TOLERANCE, _MOST_SAMPLES, least=1_000).log_mean

"""Refusing a formula that is undefined, and warning of one that is safe again past a pole, where that matters."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from withstand.contract.answers import Caution
from withstand.contract.refusal import Refusal, quote
from withstand.limit_state.model.domain import past_pole, undefined
from withstand.limit_state.model.failure import FormulaEvent
from withstand.probability.arrays import Array
from withstand.probability.formula.features import value_range
from withstand.probability.formula.tree import Formula
from withstand.rare_events.regions import FailureRegions, reach_beyond
from withstand.rare_events.subset import SubsetSimulation

_POLE_SHARE = 0.1  # of pf, that earns the warning
_TOLERANCE, _MOST_SAMPLES = 0.05, 8_000  # a message gives a digit or two, and the thresholds are round figures
_LEVEL_SIZE, _LEAST_LOG_CHANCE = 500, -100.0  # of subset simulation, which only seconds importance sampling here
_JUST_PAST = 1.01
_MOST_NAMED = 12


def refusal_if_undefined(
    failure: FormulaEvent, margins: Mapping[str, Formula], log_allowed: float, generator: np.random.Generator
) -> Refusal | None:
    """Weigh the region in which samples were undefined as a rare event of its own, by two methods."""
    if not failure.undefined:
        return None
    event, seen = undefined(failure), np.hstack(failure.undefined)
    past = [point for point in event.regions().design_points if event.fails(_JUST_PAST * point.u[:, None])[0]]
    log_chance = _log_chance(event, FailureRegions(tuple(past)).extended(event, seen, generator), generator)
    if log_chance <= log_allowed:
        u, least = generator.standard_normal((event.dimension, _LEVEL_SIZE)), max(log_allowed, _LEAST_LOG_CHANCE)
        log_chance = SubsetSimulation.pilot(event.depth(generator)[0], u, generator, least).log_pf
    if log_chance <= log_allowed:
        return None
    example = _JUST_PAST * past[0].u if past else seen[:, np.square(seen).sum(axis=0).argmin()]
    return _refusal(failure, margins, example, log_chance)


def _refusal(failure: FormulaEvent, margins: Mapping[str, Formula], u: Array, log_chance: float) -> Refusal:
    point = failure.space.at(u)
    field = min(margins, key=lambda field: math.isfinite(margins[field].evaluate(point)))
    used, values = margins[field].names, failure.space.point(u)
    unusual = sorted((name for name in point if name in used), key=lambda name: -abs(u[failure.space.rows[name]]))
    where = ", ".join(f"{name} = {values[name]:.6g}" for name in unusual[:_MOST_NAMED])
    return Refusal(
        field,
        f"the formula is undefined or overflows with a probability of about {math.exp(log_chance):.1g}, which matters "
        f"beside pf; for example at {where}{', …' if len(unusual) > _MOST_NAMED else ''}. Bound the variable, or say "
        "with where() what happens there",
    )


def pole_cautions(failure: FormulaEvent, margins: Mapping[str, Formula], log_pf: float, seed: int) -> list[Caution]:
    """For the divisor that is likeliest to have changed its sign where the formulas count the structure as safe."""
    log_least, found = log_pf + math.log(_POLE_SHARE), []
    divisors = [(field, divisor) for field, margin in margins.items() for divisor in margin.written.divisors]
    corners = failure.space.corners(reach_beyond(-float(special.ndtri_exp(log_least)))) if divisors else {}
    for field, divisor in divisors:
        if divisor.formula.names | divisor.reached.names <= corners.keys():  # else it was folded away
            low, high = value_range(divisor.formula, corners)
            if low < 0 < high:
                event, generator = past_pole(failure, margins[field], divisor), np.random.default_rng(seed)
                regions = event.regions().with_nearest(event, generator)
                found.append((_log_chance(event, regions, generator), field, divisor.text))
    log_chance, field, text = max(found, default=(-math.inf, "", ""))
    if not log_chance > log_least:
        return []
    message = (
        f"{field}: the divisor {quote(text)} changes its sign with a probability of about {math.exp(log_chance):.2g}, "
        "and the formula counts that as safe; if it is a failure, say so with where()"
    )
    return [Caution(code="divisor_changes_sign", message=message)]


def _log_chance(event: FormulaEvent, regions: FailureRegions, generator: np.random.Generator) -> float:
    mixture = regions.mixture(wide=True)
    return event.sampled(mixture, generator, _TOLERANCE, _MOST_SAMPLES).log_mean if mixture else -math.inf

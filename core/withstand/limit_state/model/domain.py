"""Refusing a formula that is undefined, or overflows, with a probability that matters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from withstand.contract.refusal import Refusal
from withstand.limit_state.model.failure import Problem, Valuation
from withstand.probability.arrays import Array, Mask
from withstand.probability.formula.events import any_of
from withstand.probability.formula.tree import Formula, applied, number, weighted_sum
from withstand.rare_events.importance import trial_of
from withstand.rare_events.regions import Survey, follow_up, survey_of
from withstand.rare_events.subset import descend

_LOG_LARGEST = math.log(np.finfo(float).max)
_MOST_NAMED = 12


def refusal_if_undefined(
    problem: Problem, margins: Mapping[str, Formula], log_allowed: float, generator: np.random.Generator
) -> Refusal | None:
    """Weigh the region in which samples were undefined as a rare event of its own, by two methods."""
    if not problem.undefined:
        return None

    def test(value_of: Valuation) -> tuple[Mask, Mask]:
        defined = problem.test(value_of)[1]
        return ~defined, np.ones_like(defined)

    guards = [guard for margin in margins.values() for guard in _guards(margin)] or [number(1.0)]
    region, seen = (
        replace(problem, test=test, event=any_of(*guards), undefined=[]),
        np.hstack(problem.undefined),
    )
    nearest = seen[:, np.square(seen).sum(axis=0).argmin()]
    survey = survey_of(region)
    beyond = [mode for mode in survey.modes if region.fails(1.01 * mode.point.u[:, None])[0]]
    survey = follow_up(region, Survey(tuple(beyond)), seen, generator)
    mixture = survey.mixture(wide=0.2)
    log_chance = trial_of(region, mixture, generator, 2_000).log_mean if mixture else -math.inf
    if log_chance <= log_allowed:
        u = generator.standard_normal((problem.space.dimension, 500))
        depth = partial(region.depth, scales=region.scales(u))
        log_chance = descend(depth, u, generator, max(log_allowed, -100.0)).log_pf
    if log_chance <= log_allowed:
        return None
    return _refusal(problem, margins, 1.01 * beyond[0].point.u if beyond else nearest, log_chance)


def _guards(margin: Formula) -> Iterator[Formula]:
    """Margins that fail where an operation leaves its domain. Inside a `where`, that may do no harm."""
    for node in margin.nodes():
        if node.kind in ("sqrt", "log", "log10"):
            yield node.operands[0]
        elif node.kind == "exp":
            yield weighted_sum([(-1.0, node.operands[0])], _LOG_LARGEST)
        elif node.kind in ("asin", "acos", "sinh", "cosh"):
            limit = 1.0 if node.kind in ("asin", "acos") else _LOG_LARGEST
            yield from (weighted_sum([(sign, node.operands[0])], limit) for sign in (1.0, -1.0))
        elif node.kind == "**":
            base, exponent = node.operands
            if not (exponent.is_number and float(exponent.offset).is_integer()):
                yield base
            if not exponent.is_number:
                yield weighted_sum([(-1.0, applied("*", exponent, applied("log", base)))], _LOG_LARGEST)


def _refusal(problem: Problem, margins: Mapping[str, Formula], u: Array, log_chance: float) -> Refusal:
    point = problem.space.named(problem.space.values(u))
    field = min(margins, key=lambda field: math.isfinite(margins[field].evaluate(point)))
    used = margins[field].names
    unusual = sorted((name for name in point if name in used), key=lambda name: -abs(u[problem.space.rows[name]]))
    where = ", ".join(f"{name} = {point[name]:.6g}" for name in unusual[:_MOST_NAMED])
    return Refusal(
        field,
        f"the formula is undefined or overflows with a probability of about {math.exp(log_chance):.1g}, which matters "
        f"beside pf; for example at {where}{', …' if len(unusual) > _MOST_NAMED else ''}. Bound the variable, or say "
        "with where() what happens there",
    )

"""The rules for slips. Each yields the fields at fault, with how each was read and the likely cure.

A limit lies well beyond any sound model, since a false alarm teaches people to pass over warnings.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise, starmap
from typing import Any, NamedTuple

from withstand.contract.refusal import Path, join
from withstand.contract.slips.roles import Fields, Role

_WIDEST_COV = 2.0  # an earthquake's load reaches 1.4
_WIDEST_STRENGTH_COV = 1.0
_GREATEST_FACTOR = 10.0
_FASTEST_AGEING = 0.1  # a year
_GREATEST_DAMPING = 0.5  # of a structure; steel has 0.01 and concrete 0.05
_GREATEST_GROUND_DAMPING = 2.0  # firm ground has 0.6
_HIGHEST_THRESHOLD = 5.0  # times the mean resistance
_NARROWEST_COV = 0.01  # of a strength or a load
_FINEST_MEASUREMENT = 0.001
_FIRST_YEAR, _LAST_YEAR = 1800, 2200
_LAXEST_PF = 0.3
_SIZE_IN_STDS = 3  # a load's size is |mean| + 3·std
_GREATEST_SAFETY_FACTOR = 15  # the mean strength over the load's size
_LEAST_PROOF_LOAD = 1 / 200  # of the mean resistance
_GREATEST_CRACK_GROWTH = 10_000
_FINEST_POD = 0.1  # of the mean initial depth
_GREATEST_LOAD_FACTOR, _PF_OF_A_STRONG_FRAME = 100, 1e-4
_GREATEST_BETA = 8  # pf is 6e-16, and no distribution is known that far out
_GREATEST_PF = 0.95
_LEAST_PARTIAL_FACTOR = 0.02

_UNITS = "check that they are in the same units"


class Case(NamedTuple):
    """What a rule may look at beside its own fields."""

    request: Any
    answer: Any
    fields: dict[Role, Fields]


Slips = Iterator[tuple[Path, str]]
Rule = Callable[[Fields, Case], Slips]


def _mean(given: Any) -> float:
    """As written: of the parent, if it is truncated. One that does not exist is NaN, which trips no rule."""
    return given if type(given) is float else float(given.moments[0])


def _std(given: Any) -> float:
    return 0.0 if type(given) is float else float(given.moments[1])


def _written(given: Any, name: str) -> float:
    """A field of a model, and 0 where it has none."""
    return 0.0 if type(given) is float else given.__dict__.get(name) or 0.0


def _with_a_spread(path: Path, given: Any) -> tuple[Path, Any]:
    """The part of a distribution that has its `std` or `cov`, with any formulas worked out at the means."""
    if type(given) is not float:
        given = given.at_means if given.__pydantic_extra__ else given
        if given.type == "maximum":
            return (*path, "of"), given.of
    return path, given


def _in_percent(value: float) -> str:
    return f"{value:g} means {100 * value:,.0f} %; for {value:g} % write {value / 100:g}"


def _cov_in_percent(least: float, distributions: Fields, case: Case) -> Slips:
    for path, given in starmap(_with_a_spread, distributions):
        if (cov := _written(given, "cov")) >= least:
            yield (*path, "cov"), f"{_in_percent(cov)}. If it is meant, write std"


def _mean_in_percent(least: float, fields: Fields, case: Case) -> Slips:
    for path, given in fields:
        if _mean(given) >= least:
            yield (*path, "mean") if _written(given, "mean") else path, _in_percent(_mean(given))


def _ageing_in_percent(ageings: Fields, case: Case) -> Slips:
    for path, ageing in ageings:
        rate = _written(ageing, "rate")
        if rate >= _FASTEST_AGEING and case.request.time_unit == "year" and getattr(ageing, "exponent", 1) >= 1:
            yield (*path, "rate"), f"a yearly loss of {_in_percent(rate)}"


def _threshold_in_percent(damages: Fields, case: Case) -> Slips:
    for path, damage in damages:
        if (xi := _written(damage, "xi")) >= _HIGHEST_THRESHOLD and damage.reference is None:
            cure = "For a threshold in the units of the load, give `reference` as 1"
            yield (*path, "xi"), f"it is a share of the mean resistance, so {_in_percent(xi)}. {cure}"


def _cov_as_std(distributions: Fields, case: Case) -> Slips:
    for path, given in starmap(_with_a_spread, distributions):
        if 0 < (std := _written(given, "std")) < 1 and std < _NARROWEST_COV * abs(_mean(given)):
            reading = f"{std:g} is in the units of the mean, {_mean(given):g}, which is then all but certain"
            cure = f"for {100 * std:g} % write cov {std:g}. If it is meant, write cov {std / abs(_mean(given)):.3g}"
            yield (*path, "std"), f"{reading}; {cure}"


def _cov_as_measurement_std(events: Fields, case: Case) -> Slips:
    for path, event in events:
        if 0 < (std := _written(event, "std")) < 1 and std < _FINEST_MEASUREMENT * event.value:
            reading = f"{std:g} is in the units of the reading, {event.value:g}, which is then all but exact"
            yield (*path, "std"), f"{reading}; for an error of {100 * std:g} % write {std * event.value:g}"


def _year_as_time(times: Fields, case: Case) -> Slips:
    if case.request.time_unit == "year":
        for path, time in times:
            if _FIRST_YEAR <= time <= _LAST_YEAR:
                yield path, f"{time:g} is read as {time:,g} years, and not as a date; give an age or a duration"


def _year_as_start_of_ageing(ageings: Fields, case: Case) -> Slips:
    """With no unit, 2001 may count loads. It is suspect where the ageing would then never begin."""
    for path, ageing in ageings if case.request.time_unit is None else ():
        is_table = ageing.type == "table"
        start = ageing.age[0] if is_table else _written(ageing, "start")
        if _FIRST_YEAR <= start <= _LAST_YEAR and start >= case.request.last_age:
            reading = f"{start:g} is read as an age, which is never reached, and not as a date; give the age"
            yield (*path, "age", 0) if is_table else (*path, "start"), reading


def _lax_target(targets: Fields, case: Case) -> Slips:
    for path, target in targets:
        if target.pf is not None and target.pf > _LAXEST_PF:
            cure = f"for a reliability of {target.pf:g} write {1 - target.pf:.6g}"
            yield (*path, "pf"), f"{target.pf:g} is read as the probability of failure that is allowed; {cure}"
        elif target.beta is not None and target.greatest_pf > _LAXEST_PF:
            reading = f"{target.beta:g} is read as an index, and allows a pf of {target.greatest_pf:.2g}"
            yield (*path, "beta"), f"{reading}; for a probability write pf"


def _negative_load(loads: Fields, case: Case) -> Slips:
    if all(_mean(load) < 0 for _, load in loads):
        path, load = loads[0]
        yield path, f"a mean of {_mean(load):g} is below 0, and such a load acts as none; give its size with no sign"


def _known_loads(events: Fields) -> Iterator[tuple[Path, float]]:
    for path, event in events:
        if type(event) is float:
            yield path, event
        elif event.type == "load":
            yield (*path, "value"), event.value


def _negative_known_load(events: Fields, case: Case) -> Slips:
    for path, load in _known_loads(events):
        if load < 0:
            yield path, f"{load:g} is below 0, and such a load acts as none; give its size with no sign"


def _limit_state_as_test(limit_states: Fields, case: Case) -> Slips:
    for path, _ in limit_states:
        if case.request.margins[join(*path)].written.is_comparison:
            yield path, "a comparison is 1 where it is true, and that counts as safe; write the margin alone, as R - S"


def _repeated_inspection(inspections: Fields, case: Case) -> Slips:
    first: dict[Any, Path] = {}
    for path, inspection in inspections:
        if first.setdefault(inspection, path) != path:
            yield path, _counted_twice(first[inspection])


def _repeated_measurement(events: Fields, case: Case) -> Slips:
    for (first, before), (path, event) in pairwise(events):
        if _written(event, "std") and event == before:
            yield path, _counted_twice(first)


def _counted_twice(first: Path) -> str:
    return f"it is the same as {join(*first)}, and counts a second time; if it was sent twice, leave one out"


def _unused_variable(variables: Fields, case: Case) -> Slips:
    used = {name for formula in case.request.formulas_used() for name in formula.written.names}
    for path, given in variables:
        if path[-1] not in used and type(given) is not float:
            yield path, "no formula uses it, so it has no bearing on pf; put it in the formula, or leave it out"


def _strength_far_above_load(loads: Fields, case: Case) -> Slips:
    sizes = [abs(_mean(load)) + _SIZE_IN_STDS * _std(load) for _, load in loads]
    size = math.inf if math.isnan(sum(sizes)) else max(sizes)
    shares = [share for _, share in case.fields.get("share", ())] or [1.0]
    yield from _far_above([share * size for share in shares], "`load`", case)


def _strength_far_above_stress(stresses: Fields, case: Case) -> Slips:
    """A toughness has other units than a stress, and an episode may be what the strength is for."""
    if "crack_depth" not in case.fields and "episode" not in case.fields:
        sizes = [abs(stress.mean or 0) + _SIZE_IN_STDS * (stress.std or 0) for _, stress in stresses]
        yield from _far_above(sizes, "`process`", case)


def _far_above(sizes: list[float], of: str, case: Case) -> Slips:
    pairs = list(zip(case.fields["strength"], sizes, strict=True))
    if all(_mean(strength) > _GREATEST_SAFETY_FACTOR * size for (_, strength), size in pairs):
        for (path, strength), size in pairs:
            yield path, f"a mean of {_mean(strength):g} stands against {size:.3g} (|mean| + 3·std) from {of}; {_UNITS}"


def _slight_known_load(events: Fields, case: Case) -> Slips:
    strength = _mean(case.fields["strength"][0][1])
    for path, load in _known_loads(events):
        if 0 < load < _LEAST_PROOF_LOAD * strength:
            yield path, f"a load of {load:g} proves nothing of a mean resistance of {strength:g}; {_UNITS}"


def _critical_depth_far_off(depths: Fields, case: Case) -> Slips:
    initial = _mean(case.fields["crack_depth"][0][1])
    for path, depth in depths:
        if depth >= _GREATEST_CRACK_GROWTH * initial > 0:
            yield path, f"{depth:g} is {depth / initial:,.0f} times the mean initial depth, {initial:g}; {_UNITS}"


def _pod_too_fine(pods: Fields, case: Case) -> Slips:
    initial = _mean(case.fields["crack_depth"][0][1])
    for path, pod in pods:
        for name in ("mean", "x0", "median"):
            if 0 < (depth := _written(pod, name)) < _FINEST_POD * initial:
                yield (*path, name), f"{depth:g} would find nearly every new crack, of mean {initial:g}; {_UNITS}"


def _frame_far_too_strong(load_factors: Fields, case: Case) -> Slips:
    for path, factor in load_factors:
        if factor >= _GREATEST_LOAD_FACTOR and case.answer.pf is not None and case.answer.pf < _PF_OF_A_STRONG_FRAME:
            yield path, f"the frame carries {factor:,.0f} times its loads; check the units of nodes, sections and loads"


def _far_too_safe(betas: Fields, case: Case) -> Slips:
    for path, beta in betas:
        if beta >= _GREATEST_BETA:
            yield path, f"no model is good as far out as {beta:.3g}; check the units, or look for what else governs"


def _load_above_strength(loads: Fields, case: Case) -> Slips:
    strength = _mean(case.fields["strength"][0][1])
    if "share" not in case.fields and all(_mean(load) >= strength for _, load in loads):
        reading = (
            f"a mean of {min(_mean(load) for _, load in loads):g} is no less than the mean resistance, {strength:g}"
        )
        yield loads[0][0][:1], f"{reading}; check their units, and that they are not swapped"


def _fails_for_certain(pfs: Fields, case: Case) -> Slips:
    for path, pf in pfs:
        if pf >= _GREATEST_PF:
            cure = "check the units, that shares are fractions, and that a margin is the resistance less the load"
            yield path, f"at {pf:.3g} failure is all but certain; {cure}"


def _fails_at_zero(partial_factors: Fields, case: Case) -> Slips:
    for (*_, name), factor in partial_factors if case.request.limit_state else ():
        given = case.request.variables[name]
        if factor <= _LEAST_PARTIAL_FACTOR and abs(_mean(given)) >= _SIZE_IN_STDS * _std(given):
            cure = "failure is a limit state of at most 0, so for a safety factor write R/S - 1"
            yield ("variables", name), f"the limit state is reached only where this vanishes; {cure}"


RULES: tuple[tuple[str, Role, Rule], ...] = (
    ("percent_suspected", "strength", partial(_cov_in_percent, _WIDEST_STRENGTH_COV)),
    ("percent_suspected", "load", partial(_cov_in_percent, _WIDEST_COV)),
    ("percent_suspected", "variable", partial(_cov_in_percent, _WIDEST_COV)),
    ("percent_suspected", "factor", partial(_cov_in_percent, _WIDEST_COV)),
    ("percent_suspected", "crack_depth", partial(_cov_in_percent, _WIDEST_COV)),
    ("percent_suspected", "distribution", partial(_cov_in_percent, _WIDEST_COV)),
    ("percent_suspected", "factor", partial(_mean_in_percent, _GREATEST_FACTOR)),
    ("percent_suspected", "strength_cov", partial(_mean_in_percent, _WIDEST_STRENGTH_COV)),
    ("percent_suspected", "structure_damping", partial(_mean_in_percent, _GREATEST_DAMPING)),
    ("percent_suspected", "ground_damping", partial(_mean_in_percent, _GREATEST_GROUND_DAMPING)),
    ("percent_suspected", "ageing", _ageing_in_percent),
    ("percent_suspected", "deterioration", _threshold_in_percent),
    ("cov_suspected", "strength", _cov_as_std),
    ("cov_suspected", "load", _cov_as_std),
    ("cov_suspected", "event", _cov_as_measurement_std),
    ("year_suspected", "time", _year_as_time),
    ("year_suspected", "ageing", _year_as_start_of_ageing),
    ("target_lax", "target", _lax_target),
    ("load_negative", "load", _negative_load),
    ("load_negative", "event", _negative_known_load),
    ("limit_state_is_test", "limit_state", _limit_state_as_test),
    ("evidence_repeated", "inspection", _repeated_inspection),
    ("evidence_repeated", "event", _repeated_measurement),
    ("variable_unused", "variable", _unused_variable),
    ("scales_differ", "load", _strength_far_above_load),
    ("scales_differ", "stress", _strength_far_above_stress),
    ("scales_differ", "event", _slight_known_load),
    ("scales_differ", "critical_depth", _critical_depth_far_off),
    ("scales_differ", "pod", _pod_too_fine),
    ("scales_differ", "load_factor", _frame_far_too_strong),
    ("fails_as_given", "load", _load_above_strength),
    ("fails_as_given", "pf_of_one_load", _fails_for_certain),
    ("fails_only_at_zero", "partial_factor", _fails_at_zero),
    ("implausibly_safe", "beta", _far_too_safe),
)
"""Each warning's code, with the role of the fields that its rule looks at. Causes come before their symptoms."""

"""The reliability of a limit state, or of a system of them."""

import math
from collections.abc import Mapping
from dataclasses import replace

from scipy import special

from withstand.contract.answers import Caution, no_mean
from withstand.contract.progress import Progress, portion, silent
from withstand.contract.query import guarded
from withstand.contract.refusal import join, quote
from withstand.lifetime.targets import TargetCheck
from withstand.limit_state.analysis import DEFAULT_TOLERANCE, Analysis, analyse
from withstand.limit_state.answer import FormResult, LimitStateAnswer, LimitStateComponent, SeriesBounds
from withstand.limit_state.cautions import pole_cautions
from withstand.limit_state.model.failure import FormulaEvent
from withstand.limit_state.request import LimitStateRequest
from withstand.limit_state.systems import arranged, components_of, linearised, series_bounds
from withstand.probability.formula.angles import angle_cautions
from withstand.probability.joint.nataf import Nataf
from withstand.probability.joint.sensitivities import sensitivities_at
from withstand.probability.law import Law
from withstand.probability.tails import Chance
from withstand.rare_events.design_point import DesignPoint
from withstand.rare_events.outcome import Outcome

_ROUNDING = 1e-12


@guarded
def limit_state_beta(request: LimitStateRequest, /, *, progress: Progress = silent) -> LimitStateAnswer:
    """How likely a formula in random variables is to be at most 0, or a system of such formulas to fail."""
    margins = request.margins
    space = Nataf.of(request, set().union(*(margin.names for margin in margins.values())), progress)
    system = arranged(request, list(margins.values()))
    failure = FormulaEvent.of(space, system, portion(progress, 0.5, 1.0) if request.system else progress)
    if request.limit_states is None:
        return _answer(request, failure, analyse(request, failure, margins))
    components, normals = components_of(request, space, portion(progress, 0.0, 0.5))
    parts = list(components.values())
    first_order = linearised(request, parts, normals, progress) if request.method in ("form", "sorm") else None
    whole = analyse(request, failure, margins, first_order)
    bounds = series_bounds(parts, normals) if request.system == "series" else None
    taken_for_planes = first_order or all(part.outcome.accuracy.method == "exact" for part in parts)
    if bounds and taken_for_planes:
        whole = replace(whole, outcome=whole.outcome.held_within(*bounds.ditlevsen))
    return _answer(request, failure, whole, components, bounds)


def _answer(
    request: LimitStateRequest,
    failure: FormulaEvent,
    whole: Analysis,
    components: Mapping[str, Analysis] | None = None,
    bounds: SeriesBounds | None = None,
) -> LimitStateAnswer:
    if whole.refusal:
        raise whole.refusal
    chance, warnings = whole.outcome.chance, _warnings(request, whole.outcome)
    form = _form(request, failure, whole.point) if whole.point and not request.discrete_in_use else None
    if form:
        warnings += no_mean([join("variables", name) for name, law in request.laws.items() if math.isnan(law.mean)])
    if form and whole.form_misleads:
        message = f"FORM at one design point would have misled here, with {form.pf:.3g}; `pf` does not rest on it"
        warnings.append(Caution(code="form_misleading", message=message))
    warnings += angle_cautions(request.margins, request.laws)
    if chance:
        warnings += pole_cautions(failure, request.margins, float(chance.log_pf), request.seed)
    doubtful = [quote(name) for name, part in (components or {}).items() if _warnings(request, part.outcome)]
    if doubtful:
        message = f"the probability of these components is missing or rough: {', '.join(doubtful)}"
        warnings.append(Caution(code="component_uncertain", message=message))
    return LimitStateAnswer(
        pf=chance and float(chance.pf),
        reliability=chance and float(chance.reliability),
        beta=chance and float(chance.beta) + 0.0,
        form=form,
        components=components and [_component(name, part.outcome) for name, part in components.items()],
        bounds=bounds,
        target=request.target and TargetCheck.of(request.target, chance or Chance.of_beta(math.nan)),
        accuracy=whole.outcome.accuracy,
        warnings=warnings,
    )


def _warnings(request: LimitStateRequest, outcome: Outcome) -> list[Caution]:
    return [*outcome.accuracy.cautions(request.tolerance or DEFAULT_TOLERANCE), *outcome.warnings]


def _component(name: str, outcome: Outcome) -> LimitStateComponent:
    chance, error = outcome.chance, outcome.accuracy.relative_error
    return LimitStateComponent(
        name=name, pf=chance and float(chance.pf), beta=chance and float(chance.beta) + 0.0, relative_error=error
    )


def _form(request: LimitStateRequest, failure: FormulaEvent, point: DesignPoint) -> FormResult:
    space, values, by_score = failure.space, failure.space.point(point.u), failure.gradient_by_score(point)
    return FormResult(
        beta=point.beta,
        pf=float(special.ndtr(-point.beta)),
        design_point=values,
        alpha=space.unit_by_name(by_score),
        partial_factors={
            name: values[name] / mean if (mean := _mean(law)) else None for name, law in request.laws.items()
        },
        derived=space.derived(point.u) if request.derived else None,
        sensitivities=sensitivities_at(request, space, point.u, by_score) if request.sensitivities else None,
    )


def _mean(law: Law) -> float:
    """Or else the median. It is 0 where only rounding keeps it from 0, as after a symmetric truncation."""
    return 0.0 if abs(mean := law.centre) <= _ROUNDING * law.spread else mean

"""The reliability of a limit state, or of a system of them."""

import math
from collections.abc import Mapping
from dataclasses import replace

from withstand.contract.answers import Caution
from withstand.contract.progress import Progress, portion, silent
from withstand.contract.query import guarded
from withstand.contract.refusal import quote
from withstand.limit_state.analysis import DEFAULT_TOLERANCE, Analysis, analyse
from withstand.limit_state.answer import FormResult, LimitStateAnswer, LimitStateComponent, SeriesBounds
from withstand.limit_state.cautions import pole_cautions
from withstand.limit_state.model.failure import FormulaEvent
from withstand.limit_state.request import LimitStateRequest
from withstand.limit_state.systems import arranged, components_of, linearised, series_bounds
from withstand.probability.formula.angles import angle_cautions
from withstand.probability.joint.nataf import Nataf
from withstand.probability.tails import Chance
from withstand.rare_events.design_point import DesignPoint
from withstand.rare_events.outcome import Outcome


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
    chance, form = whole.outcome.chance, whole.point and _form(failure.space, whole.point)
    warnings = _warnings(request, whole.outcome)
    if form and whole.form_misleads:
        message = f"FORM at one design point would have misled here, with {form.pf:.3g}; `pf` does not rest on it"
        warnings.append(Caution(code="form_misleading", message=message))
    warnings += angle_cautions(request.margins, failure.space.laws)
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


def _form(space: Nataf, point: DesignPoint) -> FormResult:
    values = space.point(point.u)
    return FormResult(
        beta=point.beta,
        pf=float(Chance.of_beta(point.beta).pf),
        design_point=values,
        alpha=space.alpha(point.normal),
        partial_factors={
            name: values[name] / mean if (mean := _mean(law.moments)) else None for name, law in space.laws.items()
        },
    )


def _mean(moments: tuple[float, float]) -> float:
    """0 where only rounding keeps it from 0, as after a symmetric truncation."""
    mean, std = moments
    return 0.0 if math.isclose(mean, 0.0, abs_tol=1e-12 * std) else mean

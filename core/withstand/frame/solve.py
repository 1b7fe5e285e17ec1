"""The query: from a frame to its collapse at the means, and to the probability of collapse."""

import math
from typing import Any, cast

import numpy as np

from withstand.contract.answers import Accuracy, no_mean
from withstand.contract.progress import Progress, portion, silent
from withstand.contract.query import guarded
from withstand.contract.refusal import join
from withstand.frame.answer import FrameCollapseAnswer, Hinge
from withstand.frame.cautions import results
from withstand.frame.cautions.axial import axial_governs
from withstand.frame.cautions.buckling import near_buckling
from withstand.frame.cautions.geometry import members_overlap, nodes_straightened
from withstand.frame.cautions.reach import Reach, radius_for
from withstand.frame.elastic.forces import ElasticAnalysis
from withstand.frame.elastic.hinge_sequence import trace
from withstand.frame.importance import ranking
from withstand.frame.importance.branches import search_branches
from withstand.frame.importance.probes import probe_directions
from withstand.frame.importance.sampler import AuditedSampler
from withstand.frame.importance.search import MechanismSearch
from withstand.frame.limit_analysis.programme import LimitAnalysis
from withstand.frame.model.frame import Frame
from withstand.frame.model.sites import HingeSites
from withstand.frame.request import FrameCollapseRequest
from withstand.frame.second_moment import second_moment
from withstand.lifetime.targets import TargetCheck
from withstand.probability.distributions import law_of
from withstand.probability.formula.angles import angle_cautions
from withstand.probability.tails import Chance
from withstand.rare_events.outcome import Outcome

_GAP = 1e-8  # of the load factor at the means
_EXACT_TOLERANCE = 1e-6
_SIMULATED_TOLERANCE = 0.05
_TRACED, _SEARCHED = 0.2, 0.6  # the progress at the end of each stage


@guarded
def frame_collapse(request: FrameCollapseRequest, /, *, progress: Progress = silent) -> FrameCollapseAnswer:
    """At what load a plane frame collapses, by which hinges, and how likely that is.

    Rigid-plastic limit analysis, with small displacements: buckling and second-order effects are left out.
    """
    frame = Frame.of(request, progress)
    programme, elastic = LimitAnalysis(frame, progress), ElasticAnalysis.of(frame)
    warnings = [*nodes_straightened(frame.structure), *members_overlap(frame.structure)]
    warnings += angle_cautions(request.formulas, request.laws)
    warnings += no_mean([join("variables", name) for name in frame.space.rows if math.isnan(request.laws[name].mean)])
    bracket = programme.solve(frame.means, _GAP)
    load_factor, error = bracket.upper, 0.0
    hinges, formed = HingeSites.at_ends(frame, np.arange(0)), []
    if load_factor < math.inf:
        programme.settle_scale()
        mechanism = programme.mechanism()
        error = max(load_factor / bracket.lower - 1, abs(mechanism.load_factor(frame.means) / load_factor - 1))
        collapse = trace(elastic, load_factor, mechanism, portion(progress, 0.0, _TRACED if request.is_random else 1.0))
        hinges, formed = collapse.hinges, collapse.load_factors.tolist()
        warnings += results.at_collapse(frame, collapse)
    accuracy = Accuracy(method="limit_analysis", relative_error=error)
    risk: dict[str, Any] = {}
    design_point = None
    tolerance = request.tolerance or (_SIMULATED_TOLERANCE if request.is_random else _EXACT_TOLERANCE)
    if request.is_random:
        search = MechanismSearch(frame, programme, progress)
        outcome = _collapse(request, search, elastic, load_factor, tolerance)
        chance, accuracy = cast(Chance, outcome.chance), outcome.accuracy
        listed = ranking.likeliest(search.modes)
        warnings += results.rough_indices(frame, listed)
        design_point = listed[0].u if listed else None
        risk = {
            "pf": float(chance.pf),
            "reliability": float(chance.reliability),
            "beta": float(chance.beta),
            "bounds": ranking.bounds_of(search.modes),
            "mechanisms": ranking.described(request, frame, listed),
            "target": request.target and TargetCheck.of(request.target, chance),
        }
    reach = Reach(frame, radius_for(risk.get("beta", 0.0)), progress)
    critical, buckles = near_buckling(elastic, load_factor, design_point, reach)
    warnings += buckles
    if not frame.combined:
        warnings += axial_governs(elastic, programme, load_factor, design_point, reach)
    estimate = None
    if request.second_moment:
        estimate = second_moment(request, elastic, law_of(request.second_moment.ductility), hinges, progress)
        warnings += results.low_estimate(estimate, risk.get("pf", 0.0))
    return FrameCollapseAnswer(
        load_factor=load_factor,
        critical_load_factor=critical,
        hinges=[
            Hinge(**vars(frame.structure.hinge(*at)), load_factor=factor)
            for at, factor in zip(hinges, formed, strict=True)
        ],
        **risk,
        second_moment=estimate,
        accuracy=accuracy,
        warnings=accuracy.cautions(tolerance) + warnings,
    )


def _collapse(
    request: FrameCollapseRequest,
    search: MechanismSearch,
    elastic: ElasticAnalysis,
    load_factor: float,
    tolerance: float,
) -> Outcome:
    frame, generator = search.frame, np.random.default_rng(request.seed)
    exact = Accuracy(method="limit_analysis", relative_error=0.0)
    if load_factor == math.inf and not _can_collapse(frame, search.programme):
        return Outcome(Chance.of_pf(0.0), exact)
    if not frame.space.dimension:
        search.look_at_medians()
        return Outcome(Chance.of_pf(float(search.least_beta < 0)), exact)
    search.explore(probe_directions(elastic), generator, portion(search.progress, _TRACED, _SEARCHED))
    sampling = portion(search.progress, _SEARCHED, 1.0)
    found = AuditedSampler(search, tolerance, request.limits.max_samples, generator, sampling).run(
        search_branches(search)
    )
    search.follow_up()
    search.sharpen()
    return found


def _can_collapse(frame: Frame, programme: LimitAnalysis) -> bool:
    """Axial forces that carry an arbitrary blend of the load patterns carry each of them, and so any loads."""
    quantities, rows = frame.means.copy(), frame.loading.rows
    weakest = frame.means[frame.capacity_rows[0]].min()
    quantities[rows] = weakest * np.random.default_rng(0).uniform(1, 2, len(rows)) / frame.loading.sizes
    return programme.solve(quantities, 1.0).upper < math.inf

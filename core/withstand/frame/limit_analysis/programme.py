"""Limit analysis by the static theorem: the greatest λ at which forces within yield balance λ times the loads.

It is a linear programme (Charnes and Greenberg 1951), whose dual is the mechanism. One serves every point of a request,
and starts from its last basis. Moments at member ends are bounds. Yield inside a span, and under combined forces, is
met by cutting planes (Kelley 1960): each says that the work on some rates is at most their dissipation, which holds
for any strengths, so a cut outlives the point that called for it.
"""

import math
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from withstand.contract.progress import Progress
from withstand.frame.limit_analysis.simplex import FEASIBLE, Simplex
from withstand.frame.model import yield_surface
from withstand.frame.model.frame import Frame
from withstand.frame.model.loads import TERMS
from withstand.frame.model.mechanism import Mechanism
from withstand.frame.model.sites import HingeSites, span_peaks
from withstand.probability.arrays import Array, Mask, as_array

_ENDLESS = 1e9  # a scaled load factor that stands for no collapse
_STRONGEST = 1e7  # in units of the moments that govern; a stronger section never yields
_DWARFING = 1e6  # a load over the strengths, beside which the solver's tolerance hides the other loads
_WELL_SCALED = (1e-3, 1e4)  # the scaled load factors that `FEASIBLE` leaves six digits
_WORTH_RESCALING = 10
_MOST_ROUNDS = 200  # of cuts, after which the bracket stays as wide as it is; or of units, after which it is refused
_AT_END = 1e-6  # a position nearer an end than this
_NO_FLOW, _NO_ENTRY, _NO_STRENGTH = 1e-13, 1e-12, 1e-12  # rounding, beside numbers near 1
_KEPT_CUTS, _NEW_CUTS = (4, 60), 20  # so many for each lasting one, and so many more, are cheaper to keep than to find


@dataclass(frozen=True)
class LoadFactorBounds:
    """Bounds on the load factor; both are infinite if the loads cannot cause collapse."""

    lower: float
    upper: float


class LimitAnalysis:
    """The columns are each member's (N, Mi, Mj), the loads' terms in use, each pattern's multiplier, and λ."""

    def __init__(self, frame: Frame, progress: Progress) -> None:
        self._frame = frame
        structure, loading = frame.structure, frame.loading
        forces, terms, patterns = 3 * structure.size, len(loading.terms), len(loading.rows)
        term_columns = np.full(TERMS * structure.size, -1)
        term_columns[loading.terms] = forces + np.arange(terms)
        self._columns = np.hstack([np.arange(forces).reshape(-1, 3), term_columns.reshape(-1, TERMS)])
        self._moments = self._columns[:, 1:3].ravel().astype(np.int32)
        self._moment_rows = frame.capacity_rows[0].swapaxes(0, 1).reshape(2, -1)
        self._ceilings = _STRONGEST * ~structure.pinned.ravel()
        self._factor, self._first_link = forces + terms + patterns, loading.freedoms + terms
        self._first_cut = self._first_axial = self._first_link + patterns
        self._simplex = Simplex(progress)
        self._highs = self._simplex.highs
        self._pass_equations()
        if frame.interaction == "separate":
            self._pass_axial_forces()
        self._sites, self._rates = HingeSites.at_ends(frame, np.arange(0)), np.empty((3, 0))
        self._unit = self._usual_unit = float(np.sort(frame.means[self._moment_rows], axis=None)[2 * structure.size])
        self._cut_roughly()
        self._lasting = len(self._sites)

    def solve(self, quantities: Array, gap: float, enough: float = math.inf) -> LoadFactorBounds:
        """Narrow the bracket to a relative `gap`, or until it lies above `enough`."""
        loads = (quantities[self._frame.loading.rows] * self._frame.loading.sizes).tolist()
        size = max(map(abs, loads), default=0.0)
        if not size:
            return LoadFactorBounds(math.inf, math.inf)
        self._drop_idle_cuts()
        for row, load in enumerate(loads, self._first_link):
            self._highs.changeCoeff(row, self._factor, -load / size)
        scaled, lower = self._solve_in_scale(quantities), 0.0
        if scaled > _STRONGEST and size > _DWARFING * self._unit:
            raise FloatingPointError("loads that axial forces carry dwarf the strengths, and hide the other loads")
        if scaled >= _ENDLESS:
            return LoadFactorBounds(math.inf, math.inf)
        scale = self._unit / size
        if not self.has_cuts:
            return LoadFactorBounds(scaled * scale, scaled * scale)
        for _ in range(_MOST_ROUNDS):
            excess, sites, rates = self._breaches(quantities / self._unit, gap)
            lower = max(lower, scaled / excess)
            if lower * (1 + gap) >= scaled or lower * scale > enough or not len(sites):
                break
            self._cut(sites, rates, quantities)
            scaled = self._simplex.maximum()
        return LoadFactorBounds(min(lower, scaled) * scale, scaled * scale)

    @property
    def has_cuts(self) -> bool:
        """Without cuts a solution is exact, and the mechanisms are finitely many."""
        return self._lasting > 0

    def settle_scale(self) -> None:
        """Start later points from the scale that suited the last one."""
        self._usual_unit = self._unit

    def mechanism(self) -> Mechanism:
        """The dual of the last solution. Cuts that share a hinge are merged, which keeps the motion compatible."""
        frame, solution = self._frame, self._highs.getSolution()
        by_row = as_array(solution.row_dual)
        turns = -as_array(solution.col_dual)[self._moments] * (self._ceilings > 0)
        ends = np.flatnonzero(np.abs(turns) > _NO_FLOW)
        sites, rates = HingeSites.at_ends(frame, ends), as_array(np.zeros((3, len(ends))))
        rates[0] = turns[ends]
        weights = -by_row[self._first_cut :]
        if (active := weights > _NO_FLOW).any():
            sites, rates = _merged(sites + self._sites[active], np.hstack([rates, (self._rates * weights)[:, active]]))
        return Mechanism.of(sites, rates, by_row[: frame.loading.freedoms])

    def axial_work(self) -> Array:
        """About what each member's stretch and slip absorb in the last mechanism, where |N| has a limit."""
        frame = self._frame
        if frame.combined:
            mechanism = self.mechanism()
            members, stretches = mechanism.sites.members, np.hypot(*mechanism.rates[1:])
        else:
            stretches = np.abs(self._highs.getSolution().row_dual[self._first_axial : self._first_cut])
            members = np.arange(len(stretches)) // 2
        rows, factors = frame.axial_limits
        limits = (factors * frame.means[rows]).min(axis=1)
        return as_array(np.bincount(members, stretches, len(limits)) * limits)

    def _pass_equations(self) -> None:
        loading, structure = self._frame.loading, self._frame.structure
        forces, patterns, columns = 3 * structure.size, loading.patterns, self._factor + 1
        rows = np.append(np.arange(loading.freedoms), np.zeros(TERMS * structure.size, dtype=int))
        rows[loading.freedoms + loading.terms] = np.arange(loading.freedoms, self._first_link)
        own, of_pattern = (
            np.arange(self._factor - forces),
            np.arange(len(loading.rows)).repeat(np.diff(patterns.indptr)),
        )
        parts = [
            structure.equilibrium,
            (np.ones(len(own)), loading.freedoms + own, forces + own),
            (
                -patterns.data / loading.sizes[of_pattern],
                rows[patterns.indices],
                forces + len(loading.terms) + of_pattern,
            ),
        ]
        values, *at = map(np.concatenate, zip(*parts, strict=True))
        matrix, zeros = sparse.csr_array((values, at), shape=(self._first_cut, columns)), np.zeros(self._first_cut)
        self._highs.addVars(columns, np.full(columns, -np.inf), np.full(columns, np.inf))
        self._highs.changeColBounds(self._factor, 0.0, _ENDLESS)
        self._highs.changeColCost(self._factor, -1.0)
        self._highs.addRows(len(zeros), zeros, zeros, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def _pass_axial_forces(self) -> None:
        """A row for the tension at each member end."""
        ends = HingeSites.at_ends(self._frame)
        self._add_rows(ends, ends.by_state(np.outer([0, 1, 0], np.ones(len(ends)))), np.full(len(ends), np.inf))
        self._first_cut += len(ends)

    def _add_rows(self, sites: HingeSites, factors: Array, limits: Array) -> None:
        """For each site, factors·state ≤ limit."""
        columns = self._columns[sites.members]
        kept = (columns >= 0) & (np.abs(factors) > _NO_ENTRY)
        starts, lower = np.append(0, kept.sum(axis=1).cumsum()), np.full(len(sites), -np.inf)
        self._highs.addRows(len(sites), lower, limits, starts[-1], starts, columns[kept], factors[kept])

    def _cut_roughly(self) -> None:
        """Cuts that bound every force from the start: the moment in a span, and tension and thrust."""
        frame, is_sloped = self._frame, self._frame.loading.is_sloped
        for position in ((1 / 4, 3 / 4) if is_sloped else (1 / 2,)) if len(frame.loading.spans) else ():
            spans = HingeSites.in_spans(frame, position).in_both_senses()
            self._cut(spans, np.outer([1, 0, 0], spans.senses), frame.means)
        if frame.combined:
            ends = HingeSites.at_ends(frame)
            self._cut(ends, np.outer([0, 1, 0], 1 - 2 * ends.positions), frame.means)
            ends = ends[np.isin(ends.members, frame.loading.terms[frame.loading.terms % 2 == 1] // TERMS)]
            self._cut(ends, np.outer([0, 1, 0], 2 * ends.positions - 1), frame.means)
            if is_sloped:
                spans = HingeSites.in_spans(frame).in_both_senses()
                self._cut(spans, np.outer([0, 1, 0], spans.senses), frame.means)

    def _solve_in_scale(self, quantities: Array) -> float:
        """The programme is homogeneous in the strengths: count them in a unit that brings its λ near 1."""
        self._unit, strengths = self._usual_unit, quantities[self._moment_rows]
        for _ in range(_MOST_ROUNDS):
            limits = np.minimum(strengths / self._unit, self._ceilings)
            self._highs.changeColsBounds(len(self._moments), self._moments, -limits[1], limits[0])
            if count := self._first_cut - self._first_axial:
                rows, factors = self._frame.axial_limits
                limits = np.minimum(factors * quantities[rows] / self._unit, _STRONGEST).ravel()
                self._highs.changeRowsBounds(count, self._first_axial + np.arange(count), -limits, limits)
            if count := len(self._sites):
                rows = np.arange(self._first_cut, self._first_cut + count, dtype=np.int32)
                limits = self._limits(self._sites, self._rates, quantities)
                self._highs.changeRowsBounds(count, rows, np.full(count, -np.inf), limits)
            scaled, used = self._simplex.maximum(), self._unit
            if scaled > _WELL_SCALED[1] and strengths.max() > _WORTH_RESCALING * used:
                self._unit = min(used * min(scaled, _STRONGEST), float(strengths.max()))
            elif scaled < _WELL_SCALED[0] and (weak := strengths[strengths < used / _WORTH_RESCALING].max(initial=0.0)):
                self._unit = max(used * scaled, float(weak))
            else:
                return scaled
        raise FloatingPointError("no unit suits these strengths")

    def _limits(self, sites: HingeSites, rates: Array, quantities: Array) -> Array:
        return as_array(
            np.minimum(yield_surface.dissipation(sites.capacity(quantities), rates) / self._unit, _STRONGEST)
        )

    def _breaches(self, quantities: Array, gap: float) -> tuple[float, HingeSites, Array]:
        """The greatest utilisation in the last solution, and the cuts that it calls for."""
        frame = self._frame
        state = np.append(self._highs.getSolution().col_value, 0.0)[self._columns]
        shares = frame.capacity_rows[2:]
        quantities = np.maximum(quantities, _NO_STRENGTH * np.abs(frame.means) / self._unit)
        quantities[shares] = quantities[shares] * self._unit
        sites = span_peaks(frame, frame.loading.spans, quantities, state)
        if frame.combined:
            sites += HingeSites.at_ends(frame).turning(state[:, 1:3].ravel())
        used = sites.utilisation(quantities, state)
        used[(used - 1) * sites.capacity(quantities)[0] < 2 * FEASIBLE] = 1.0
        over = used > 1 + gap
        return float(used.max()), sites[over], sites[over].normals(quantities, state)

    def _cut(self, sites: HingeSites, rates: Array, quantities: Array) -> None:
        factors = sites.by_state(rates)
        sizes = np.abs(factors[:, :3]).max(axis=1)
        rates = rates / sizes
        self._add_rows(sites, factors / sizes[:, None], self._limits(sites, rates, quantities))
        self._sites, self._rates = self._sites + sites, np.hstack([self._rates, rates])

    def _drop_idle_cuts(self) -> None:
        """Past a size, forget the older half of the cuts, but for those in the last basis."""
        count = len(self._sites)
        if count <= _KEPT_CUTS[0] * self._lasting + _KEPT_CUTS[1]:
            return
        idle: Mask = np.array(self._highs.getBasis().row_status[self._first_cut :]) == highspy.HighsBasisStatus.kBasic
        idle[: self._lasting] = idle[count - self._lasting - _NEW_CUTS :] = False
        self._highs.deleteRows(int(idle.sum()), self._first_cut + np.flatnonzero(idle))
        self._sites, self._rates = self._sites[~idle], self._rates[:, ~idle]


def _merged(sites: HingeSites, rates: Array) -> tuple[HingeSites, Array]:
    """One hinge for each end, and one for each sense in a span, at the centre of its rotations."""
    z, frame = sites.positions, sites.frame
    places = np.where(z < _AT_END, 0, np.where(z > 1 - _AT_END, 3, 1 + (rates[0] > 0)))
    codes, groups = np.unique(4 * sites.members + places, return_inverse=True)
    weights, (members, places) = np.abs(rates[0]) + np.finfo(float).tiny, np.divmod(codes, 4)
    positions = np.where(places % 3, np.bincount(groups, weights * z) / np.bincount(groups, weights), places / 3)
    rates = np.array([np.bincount(groups, part) for part in rates])
    rates[0, (places % 3 == 0) & frame.structure.pinned[members, places // 3]] = 0.0
    return HingeSites(frame, members, positions, np.ones(len(members))), rates

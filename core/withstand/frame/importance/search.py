"""The search for the mechanisms that matter. Each is the dual of a limit analysis at some point of standard space.

Every mechanism found is real, so the chance that any of them forms bounds pf from below. That none is missing is
not proved.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import special

from withstand.contract.progress import Progress, silent
from withstand.frame.importance.design_points import CollapseMode, log_pfs_of, modes_of
from withstand.frame.limit_analysis.programme import LimitAnalysis
from withstand.frame.limit_analysis.simplex import FEASIBLE
from withstand.frame.model.frame import Frame
from withstand.frame.model.mechanism import Mechanism
from withstand.frame.model.quantities import Quantities
from withstand.probability.arrays import Array
from withstand.probability.tails import log_sum

SAME_POINT = 0.1  # the square of a distance within which one centre serves for both
_FARTHEST = 40.0  # Φ(-40) is 0 in floating point
_PAST_INDEX = 2.0  # a mechanism so much farther out adds under 1 % to a small pf
_FIRST_RADIUS, _GROWTH = 8.0, 2.5  # of the probes: a remote first mechanism may hide near ones, so go out in steps
_MOST_RADII = 4  # enough to come to `_FARTHEST`
_SAME_RADIUS = (0.7, 1.1)  # a new radius within these shares of the last would show little more
_SCATTERED = 12  # probes in no chosen direction
_BEYOND = 0.05  # standard deviations past a design point, where a better neighbour would govern
_WORTH_FOLLOWING = math.log(1e-2)  # beside the likeliest
_SHIFT = 1e-4  # standard deviations by which a programme's gap may move a boundary
_LEAST_WORK = 5.0  # of the mean loads, in standard deviations of a margin: an ordinary frame's
_ROUGH, _FINE = 100, 1e-3  # times that gap: for probes, which only name mechanisms, and for the listed hinges
_ALONG_RAY = np.linspace(0, 1, 33)[1:]
_AT_ONCE = 256  # design points that are sought together
# What the limits below cut short is left to the audits, which keep the estimate unbiased.
_MOST_BARREN = 2  # batches of probes in a row that find nothing likely
_RELATED = 0.8  # a correlation of two margins, from which the samples around either show the other
_FEW = 5  # modes that are always followed, whose hinges are tried in their twins, and which are placed finely
_MOST_FOLLOWED, _MOST_ROUNDS = 30, 8  # in a round, and rounds
_SWEPT, _MOST_SWEEPS = 2_000, 8  # points in a sweep, and sweeps
_SWEPT_RADIUS = 12.0  # a scatter so wide finds nothing beyond it
_EXPLAINED = 0.5  # standard deviations before a mode's tangent plane, within which a failure is that mode's


class MechanismSearch:
    def __init__(self, frame: Frame, programme: LimitAnalysis, progress: Progress) -> None:
        self.frame, self.programme, self.progress = frame, programme, progress
        self.modes: list[CollapseMode] = []
        """The likeliest first."""
        self.undefined: list[Array] = []
        """Points just past which a formula is undefined."""
        self._factors = np.empty((0, len(frame.means)))
        self._starts: list[tuple[Mechanism, Array]] = []
        self._followed: set[CollapseMode] = set()
        self._centres: dict[Mechanism, list[Array]] = {}
        """Every known mechanism, with its design points."""
        self._origin = np.zeros(frame.space.dimension)

    @property
    def least_beta(self) -> float:
        return self.modes[0].beta if self.modes else math.inf

    @property
    def log_pf(self) -> float:
        """ln Φ(-β) of the likeliest mode that is no narrow peak."""
        beta = next((mode.beta for mode in self.modes if not mode.ridge), math.inf)
        return float(special.log_ndtr(-min(beta, _FARTHEST)))

    @property
    def gap(self) -> float:
        """The relative error of a load factor that moves a boundary by `_SHIFT`."""
        rows = self.frame.loading.rows
        work = abs(float(self.modes[0].distance[rows] @ self.frame.means[rows])) if self.modes else 0.0
        return max(_SHIFT / max(work, _LEAST_WORK), FEASIBLE)

    def radius(self, most: float = _FIRST_RADIUS) -> float:
        """How far out a mechanism may still matter."""
        return min(max(self.least_beta, 0.0) + _PAST_INDEX, most)

    def look_at_medians(self) -> None:
        self._probe(self._origin[:, None], self.gap)
        self.settle()

    def explore(self, batches: Iterator[Array], generator: np.random.Generator, progress: Progress) -> None:
        """Probe two standard deviations beyond the least index, and again if that index changes."""
        self.look_at_medians()
        radius, directions = self.radius(), next(batches)
        for _ in range(_MOST_RADII):
            scattered = generator.standard_normal((len(self._origin), _SCATTERED)) * max(radius - _PAST_INDEX, 1.0) / 2
            self._probe(np.hstack([self._within_domain(radius * directions), scattered]), _ROUGH * self.gap, progress)
            self.settle()
            last, radius = radius, self.radius(min(_GROWTH * radius, _FARTHEST))
            if _SAME_RADIUS[0] < radius / last < _SAME_RADIUS[1]:
                break
        self._go_through(batches, radius)
        for _ in range(_MOST_SWEEPS if self.frame.quantities.nonlinear and self._centres else 0):
            if not self._sweep(generator):
                break
        self.follow_up()

    def _go_through(self, batches: Iterator[Array], radius: float) -> None:
        """Probe on while that finds likely modes unlike the known: like spans may be many, and hidden from the axes."""
        barren = 0
        while barren < _MOST_BARREN and (directions := next(batches, None)) is not None:
            known = np.array([self._origin, *(mode.normal for mode in self.modes)])
            self._probe(self._within_domain(radius * directions), _ROUGH * self.gap)
            self.settle()
            found = log_pfs_of([mode for mode in self.modes if (known @ mode.normal).max() < _RELATED])
            barren = 0 if log_sum(np.append(found, -np.inf)) > self.log_pf + _WORTH_FOLLOWING else barren + 1

    def follow_up(self) -> None:
        """Solve just beyond the likely design points, until no better mechanism turns up there."""
        for _ in range(_MOST_ROUNDS):
            self.settle()
            log_pfs = log_pfs_of(self.modes)
            count = max(int(np.sum(log_pfs >= log_pfs.max(initial=-np.inf) + _WORTH_FOLLOWING)), _FEW)
            modes = [mode for mode in self.modes[:count] if mode not in self._followed][:_MOST_FOLLOWED]
            if not modes:
                return
            self._followed.update(modes)
            self._probe(np.column_stack([mode.u - _BEYOND * mode.normal for mode in modes]), self.gap)
            for sibling in (sibling for mode in modes[:_FEW] for sibling in mode.mechanism.siblings()):
                if all(sibling.name != known.name for known in self._centres):
                    self._keep(sibling)
        self.settle()

    def sharpen(self) -> None:
        """Place the span hinges of the likeliest mechanisms more finely than their indices need."""
        if self.programme.has_cuts and self.modes:
            points = np.column_stack([mode.u for mode in self.modes[:_FEW]])
            self._probe(points, max(_FINE * self.gap, FEASIBLE))
            self.settle()

    def learn(self, quantities: Array, load_factor: float, gap: float, start: Array | None = None) -> Mechanism | None:
        """The mechanism of the last solution, which is kept, unless one that is known does as well.

        A design point is sought from the origin, and from `start` too if the frame collapses there.
        """
        mechanism = self._known(quantities, load_factor * (1 + (3 * gap if self.programme.has_cuts else FEASIBLE)))
        if mechanism is None:
            mechanism = self.programme.mechanism()
            if not mechanism.work.any():
                return None
            self._keep(mechanism)
        if start is not None and load_factor <= 1:
            self.start_from(mechanism, start)
        return mechanism

    def mechanisms_at(self, points: Array, quantities: Quantities) -> list[Mechanism]:
        """Those that govern at these points, with these stand-ins for the frame's quantities."""
        found = (self._solve(column, self.gap) for column in quantities.at(points).T)
        return list(dict.fromkeys(filter(None, found)))

    def start_from(self, mechanism: Mechanism, u: Array) -> None:
        if u.any() and self.least_beta > 0 and self._is_new(mechanism, u):
            self._starts.append((mechanism, u))

    def add(self, mode: CollapseMode) -> None:
        """Keep it, unless its mechanism has a design point there already."""
        if mode.ridge or self._is_new(mode.mechanism, mode.u):
            self._centres[mode.mechanism].append(mode.u)
            self.modes.append(mode)

    def _is_new(self, mechanism: Mechanism, u: Array) -> bool:
        return all(np.square(u - centre).sum() > SAME_POINT for centre in self._centres[mechanism])

    def settle(self) -> None:
        """Find the design points that are waiting. Modes with one index stay in the order that they were found."""
        while self._starts:
            (mechanisms, starts), self._starts = zip(*self._starts[:_AT_ONCE], strict=True), self._starts[_AT_ONCE:]
            for mode in modes_of(self.frame, mechanisms, np.column_stack(starts), self.progress):
                self.add(mode)
        self.modes.sort(key=lambda mode: mode.beta)

    def _keep(self, mechanism: Mechanism) -> None:
        self._centres[mechanism] = []
        self._factors = np.vstack([self._factors, mechanism.factors])
        self._starts.append((mechanism, self._origin))

    def _probe(self, points: Array, gap: float, progress: Progress = silent) -> None:
        for done, (u, quantities) in enumerate(zip(points.T, self.frame.quantities.at(points).T, strict=True)):
            progress(done / points.shape[1])
            self._solve(quantities, gap, u)

    def _solve(self, quantities: Array, gap: float, start: Array | None = None) -> Mechanism | None:
        with suppress(FloatingPointError):  # far out, the numbers may lie too far apart; a sample there is refused
            if np.isfinite(quantities).all() and (factor := self.programme.solve(quantities, gap).upper) < math.inf:
                return self.learn(quantities, factor, gap, start)
        return None

    def _sweep(self, generator: np.random.Generator) -> bool:
        """Formulas that are not linear can fail a mechanism, or its reverse, in places that no axis leads to.

        So scatter the variables of one such formula at a time, and probe the nearest failure that no mode explains.
        """
        space, formulas = self.frame.space, list(self.frame.quantities.nonlinear.values())
        reach = self.radius(_SWEPT_RADIUS)
        centre = self.modes[0].u if 0 < self.least_beta < reach else self._origin
        u = np.outer(centre, generator.random(_SWEPT) < 1 / 2)
        for first, (_, names) in enumerate(formulas[:_SWEPT]):
            part = np.ix_(np.array([space.rows[name] for name in names]), np.arange(first, _SWEPT, len(formulas)))
            u[part] = generator.standard_normal(u[part].shape) * generator.uniform(1, reach / 2, u[part].shape[1])
        u = u[:, np.argsort(np.square(u).sum(axis=0))]
        absorbed, work = self._balance(self.frame.quantities.at(u))
        unexplained = (np.abs(work) > absorbed).any(axis=0) & (np.linalg.norm(u, axis=0) < reach)
        for mode in self.modes:
            unexplained &= mode.beta + mode.normal @ u > _EXPLAINED
        count = len(self.modes)
        self._probe(u[:, unexplained][:, :2], self.gap)
        self.settle()
        return len(self.modes) > count

    def _balance(self, quantities: Array) -> tuple[Array, Array]:
        """The work that each known mechanism's hinges absorb, and that of the loads on it."""
        strengths = (quantities.T * self.frame.quantities.strengths).T
        return self._factors @ strengths, self._factors @ (strengths - quantities)

    def _known(self, quantities: Array, load_factor: float) -> Mechanism | None:
        """A known mechanism that forms at this load factor or below."""
        if not self._centres:
            return None
        absorbed, work = self._balance(quantities)
        best = list(self._centres)[np.where(work > 0, absorbed / work, np.inf).argmin()]
        return best if best.load_factor(quantities) <= load_factor else None

    def _within_domain(self, points: Array) -> Array:
        """The points, drawn back towards the origin where a formula is undefined."""
        for column in np.flatnonzero(~np.isfinite(self.frame.quantities.at(points)).all(axis=0)):
            ray = points[:, column, None] * _ALONG_RAY
            first = int(np.isfinite(self.frame.quantities.at(ray)).all(axis=0).argmin())
            self.undefined.append(ray[:, first])
            points[:, column] = ray[:, max(first - 1, 0)]
        return points

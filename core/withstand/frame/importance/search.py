"""The search for the mechanisms that matter. Each is the dual of a limit analysis at some point of standard space.

Every mechanism found is real, so the chance that any of them forms bounds pf from below. That none is missing is
not proved.
"""

import math
from contextlib import suppress

import numpy as np
from scipy import special

from withstand.contract.progress import Progress, silent
from withstand.frame.importance.design_points import CollapseMode, modes_of
from withstand.frame.limit_analysis.programme import LimitAnalysis
from withstand.frame.model.frame import Frame
from withstand.frame.model.mechanism import Mechanism
from withstand.probability.arrays import Array

_FARTHEST = 40.0  # Φ(-40) is 0 in floating point
_BEYOND = 0.05
_WORTH_FOLLOWING = math.log(1e-2)
_MOST_FOLLOWED = 30  # in a round
_MOST_SIBLINGS = 5  # the modes of a round whose hinges are tried in their twins
_MOST_ROUNDS = 8
_MOST_SHARPENED = 5
_SCATTERED = 12
_SWEPT = 2_000
_MOST_SWEEPS = 8
_ALONG_RAY = np.linspace(0, 1, 33)[1:]


class MechanismSearch:
    def __init__(self, frame: Frame, programme: LimitAnalysis, progress: Progress) -> None:
        self.frame, self.programme, self._progress = frame, programme, progress
        self.modes: list[CollapseMode] = []
        """The likeliest first."""
        self.undefined: list[Array] = []
        """Points just past which a formula is undefined."""
        self._mechanisms: list[Mechanism] = []
        self._factors = np.empty((0, len(frame.means)))
        self._starts: list[tuple[Mechanism, Array]] = []
        self._followed: set[CollapseMode] = set()
        self._centres: dict[Mechanism, list[Array]] = {}
        self._origin = np.zeros(frame.space.dimension)

    @property
    def least_beta(self) -> float:
        return self.modes[0].beta if self.modes else math.inf

    @property
    def gap(self) -> float:
        """The relative error of a load factor that shifts a boundary by a ten-thousandth of a standard deviation."""
        if not self.modes:
            return 1e-5
        rows = self.frame.loading.rows
        work = abs(float(self.modes[0].distance[rows] @ self.frame.means[rows]))
        return max(1e-4 / max(work, 5.0), 1e-9)

    def look_at_medians(self) -> None:
        self._probe(self._origin[:, None], self.gap)
        self.settle()

    def explore(self, directions: Array, generator: np.random.Generator, progress: Progress) -> None:
        """Probe two standard deviations beyond the least index, and again if that index changes."""
        self.look_at_medians()
        radius = min(max(self.least_beta, 0.0) + 2, 8.0)
        for _ in range(4):
            scattered = generator.standard_normal((len(self._origin), _SCATTERED)) * max(radius - 2, 1.0) / 2
            self._probe(np.hstack([self._within_domain(radius * directions), scattered]), 100 * self.gap, progress)
            self.settle()
            last, radius = radius, min(max(self.least_beta, 0.0) + 2, 2.5 * radius, _FARTHEST)
            if 0.7 * last < radius < 1.1 * last:
                break
        for _ in range(_MOST_SWEEPS if self.frame.quantities.nonlinear and self._mechanisms else 0):
            if not self._sweep(generator):
                break
        self.follow_up()

    def follow_up(self) -> None:
        """Solve just beyond the likely design points, until no better mechanism turns up there."""
        for _ in range(_MOST_ROUNDS):
            self.settle()
            log_pfs = special.log_ndtr([-mode.beta for mode in self.modes])
            count = max(int(np.sum(log_pfs >= log_pfs.max(initial=-np.inf) + _WORTH_FOLLOWING)), 5)
            modes = [mode for mode in self.modes[:count] if mode not in self._followed][:_MOST_FOLLOWED]
            if not modes:
                return
            self._followed.update(modes)
            self._probe(np.column_stack([mode.u - _BEYOND * mode.normal for mode in modes]), self.gap)
            for sibling in (sibling for mode in modes[:_MOST_SIBLINGS] for sibling in mode.mechanism.siblings()):
                if all(sibling.name != known.name for known in self._mechanisms):
                    self._keep(sibling)
        self.settle()

    def sharpen(self) -> None:
        """Place the span hinges of the likeliest mechanisms more finely than their indices need."""
        if self.programme.has_cuts and self.modes:
            points = np.column_stack([mode.u for mode in self.modes[:_MOST_SHARPENED]])
            self._probe(points, max(self.gap / 1_000, 1e-9))
            self.settle()

    def learn(self, u: Array, quantities: Array, load_factor: float, gap: float, *, restart: bool = False) -> None:
        """Keep the mechanism of the last solution, unless one that is known does as well.

        With `restart`, seek a design point from u too.
        """
        mechanism = self._known(quantities, load_factor * (1 + (3 * gap if self.programme.has_cuts else 1e-9)))
        if mechanism is None:
            mechanism = self.programme.mechanism()
            if not mechanism.work.any():
                return
            self._keep(mechanism)
        if restart and u.any() and self.least_beta > 0:
            self._starts.append((mechanism, u))

    def settle(self) -> None:
        """Find the design points that are waiting."""
        while self._starts:
            (mechanisms, starts), self._starts = zip(*self._starts[:256], strict=True), self._starts[256:]
            for mode in modes_of(self.frame, mechanisms, np.column_stack(starts), self._progress):
                centres = self._centres.setdefault(mode.mechanism, [])
                if all(np.square(mode.u - centre).sum() > 0.1 for centre in centres):
                    centres.append(mode.u)
                    self.modes.append(mode)
        self.modes.sort(key=lambda mode: mode.beta)

    def _keep(self, mechanism: Mechanism) -> None:
        self._mechanisms.append(mechanism)
        self._factors = np.vstack([self._factors, mechanism.factors])
        self._starts.append((mechanism, self._origin))

    def _probe(self, points: Array, gap: float, progress: Progress = silent) -> None:
        for done, (u, quantities) in enumerate(zip(points.T, self.frame.quantities.at(points).T, strict=True)):
            progress(done / points.shape[1])
            if np.isfinite(quantities).all():
                with suppress(FloatingPointError):  # far out, the numbers may lie too far apart
                    if (factor := self.programme.solve(quantities, gap).upper) < math.inf:
                        self.learn(u, quantities, factor, gap, restart=factor <= 1)

    def _sweep(self, generator: np.random.Generator) -> bool:
        """Formulas that are not linear can fail a mechanism, or its reverse, in places that no axis leads to.

        So scatter the variables of one such formula at a time, and probe the nearest failure that no mode explains.
        """
        space, formulas = self.frame.space, list(self.frame.quantities.nonlinear.values())
        reach = min(max(self.least_beta, 0.0) + 2, 12.0)
        centre = self.modes[0].u if 0 < self.least_beta < reach else self._origin
        u = np.outer(centre, generator.random(_SWEPT) < 0.5)
        for first, (_, names) in enumerate(formulas[:_SWEPT]):
            part = np.ix_(np.array([space.rows[name] for name in names]), np.arange(first, _SWEPT, len(formulas)))
            u[part] = generator.standard_normal(u[part].shape) * generator.uniform(1, reach / 2, u[part].shape[1])
        u = u[:, np.argsort(np.square(u).sum(axis=0))]
        absorbed, work = self._balance(self.frame.quantities.at(u))
        unexplained = (np.abs(work) > absorbed).any(axis=0) & (np.linalg.norm(u, axis=0) < reach)
        for mode in self.modes[:100]:
            unexplained &= mode.beta + mode.normal @ u > 0.5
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
        if not self._mechanisms:
            return None
        absorbed, work = self._balance(quantities)
        best = self._mechanisms[np.where(work > 0, absorbed / work, np.inf).argmin()]
        return best if best.load_factor(quantities) <= load_factor else None

    def _within_domain(self, points: Array) -> Array:
        """The points, drawn back towards the origin where a formula is undefined."""
        for column in np.flatnonzero(~np.isfinite(self.frame.quantities.at(points)).all(axis=0)):
            ray = points[:, column, None] * _ALONG_RAY
            first = int(np.isfinite(self.frame.quantities.at(ray)).all(axis=0).argmin())
            self.undefined.append(ray[:, first])
            points[:, column] = ray[:, max(first - 1, 0)]
        return points

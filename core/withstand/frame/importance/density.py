"""The sampling density: a normal mixture on the modes' design points (Schuëller and Stix 1987), and on their ridges."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from withstand.frame.importance.design_points import CollapseMode, log_pfs_of
from withstand.frame.importance.search import SAME_POINT, MechanismSearch
from withstand.probability.arrays import Array, as_array
from withstand.rare_events.densities import Blend, Density, Mixture
from withstand.rare_events.outcome import SLIGHT

AT_ORIGIN = 0.05  # of the samples; it bounds every weight
_EVEN = 0.03  # of the samples, spread over all centres alike
_FLATTENING = 0.8  # shares go by this power of pf, since Φ(-β) is only a first-order figure
_FEW_CENTRES = 100  # so many cost less than one audit, and are kept however unlikely
_INSIDE = 1e-16  # keeps a probability off 0 and 1


class StratifiedMixture(Mixture):
    """Its samples are spread evenly over its centres, and along each one's direction from the origin.

    That is where most of the variance lies. The error is still estimated as for independent samples, so it errs high.
    """

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        places, ends = (np.arange(count) + generator.random(count)) / count, self.shares.cumsum()
        which = np.searchsorted(ends[:-1], places)
        along = special.ndtri(((ends[which] - places) / self.shares[which]).clip(_INSIDE, 1 - _INSIDE))
        radii = np.linalg.norm(self.centres, axis=1)
        directions = np.nan_to_num(self.centres.T / radii)[:, which]
        u = generator.standard_normal(directions.shape)
        return as_array(u + (along + radii[which] - (u * directions).sum(axis=0)) * directions)


def density_for(search: MechanismSearch, modes: Sequence[CollapseMode], tolerance: float) -> Density:
    """A centre on each mode, until the rest are slight beside the tolerance, and where a formula is undefined.

    Centres that lie near each other divide a share. Narrow peaks take half of the samples, whatever their chance seems.
    """
    centres = np.array([mode.u * (mode.beta > 0) for mode in modes] + search.undefined[:_FEW_CENTRES])
    squares = np.square(centres).sum(axis=1)
    log_pfs = np.append(log_pfs_of(modes), special.log_ndtr(-np.sqrt(squares[len(modes) :]))).clip(max=search.log_pf)
    apart, free = squares[:, None] + squares - 2 * centres @ centres.T, np.ones(len(centres), dtype=bool)
    sizes, chosen = np.exp(log_pfs - log_pfs[0]), list[int]()
    while free.any() and (len(chosen) < _FEW_CENTRES or sizes @ free > SLIGHT * tolerance):
        chosen.append(int(np.where(free, log_pfs, -np.inf).argmax()))
        free &= apart[chosen[-1]] > SAME_POINT
    importance = _FLATTENING * log_pfs[chosen] - np.log(np.exp(-apart[np.ix_(chosen, chosen)] / 2).sum(axis=1))
    mixture = StratifiedMixture.around(centres[chosen], importance, even=_EVEN, origin=AT_ORIGIN)
    if not (ridges := [mode.ridge for mode in modes if mode.ridge]):
        return mixture
    crests = np.array([ridge.centre for ridge in ridges])
    shares = Mixture.around(crests, special.log_ndtr(-np.linalg.norm(crests, axis=1)) / 2).shares
    return Blend([mixture, *ridges], np.append(1, shares) / 2)

"""Margins that are linear in normal variables: planes in standard space. One is exact, and a series nearly so."""

import math

import numpy as np
from scipy import special

from withstand.contract.answers import Accuracy
from withstand.contract.progress import Progress
from withstand.probability.arrays import Array, as_array
from withstand.probability.families import NormalLaw
from withstand.probability.formula.tree import Formula
from withstand.probability.joint.nataf import Nataf
from withstand.probability.tails import Chance, log_sum
from withstand.rare_events.outcome import Outcome
from withstand.rare_events.sampling import batch_size, simulate
from withstand.rare_events.simulation import SimulationOptions

_LEAST_SAMPLES = 10_000  # the terms are so alike that fewer would often miss the overlaps altogether
_FARTHEST = 1e4  # beyond this β, a sample's step past its plane is lost in rounding


def is_plane(space: Nataf, margin: Formula) -> bool:
    """A constant counts as one."""
    return all(isinstance(space.laws[name], NormalLaw) for name in margin.names) and margin.linear() is not None


def one_plane(space: Nataf, margin: Formula) -> Outcome | None:
    """β = g(0)/|∇g|, if the margin is a plane or a constant. The error is that of rounding."""
    if not (is_plane(space, margin) and (linear := margin.linear())):
        return None
    value, gradient = space.margin(margin, np.zeros(space.dimension))
    spread = math.hypot(*gradient)
    if not math.isfinite(value + spread):
        return None
    if spread == 0:
        return Outcome.certain(value <= 0)
    size = abs(linear[0]) + sum(abs(factor * space.laws[name].mean) for name, factor in linear[1].items())
    error = np.finfo(float).eps * (4 + size / spread) * (1 + max(value / spread, 0.0))
    return Outcome(Chance.of_beta(value / spread), Accuracy(method="exact", relative_error=min(error, 1.0)))


def any_plane(betas: Array, normals: Array, options: SimulationOptions, progress: Progress) -> Outcome | None:
    """The chance that any βᵢ + normalᵢ·u is at most 0 (Owen, Maximov and Chertkov 2019); None unless it is small.

    A sample is drawn behind plane i with a chance in proportion to pᵢ, and counts Σp over the number of planes that
    it lies behind. The terms differ only where planes overlap, so their variance is low.
    """
    log_chances = special.log_ndtr(-betas)
    log_total = float(log_sum(log_chances))
    if not (np.isfinite(normals).all() and log_total < 0 and betas.min() < _FARTHEST):
        return None
    shares, generator = np.exp(log_chances - log_total), options.generator
    rows = np.linalg.qr(normals.T).R.T
    correlation = rows @ rows.T

    def draw(count: int) -> Array:
        chosen, columns = generator.choice(len(betas), count, p=shares / shares.sum()), np.arange(count)
        scores = rows @ generator.standard_normal((rows.shape[1], count))
        behind = special.ndtri_exp(log_chances[chosen] - generator.standard_exponential(count))
        scores += correlation[:, chosen] * (behind - scores[chosen, columns])
        return as_array(log_total - np.log((scores <= -betas[:, None]).sum(axis=0).clip(1)))

    batch = batch_size(len(betas))
    estimate = simulate(
        draw, options.tolerance, options.max_samples, batch=batch, least=_LEAST_SAMPLES, progress=progress
    )
    return Outcome.of(estimate, "importance")

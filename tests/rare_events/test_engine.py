"""The engine on plain functions of normal scores, against closed forms."""

import math

import numpy as np
import pytest
from scipy import special, stats

from withstand.contract.progress import silent
from withstand.rare_events.cross_entropy import ProductDensity
from withstand.rare_events.densities import Mixture, StandardNormal
from withstand.rare_events.event import RareEvent
from withstand.rare_events.importance import WeightedSample
from withstand.rare_events.regions import FailureRegions
from withstand.rare_events.sampling import Z_95, Estimate, Ratio, simulate
from withstand.rare_events.simulation import EventSimulation, SimulationOptions

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

# A strength u₁, read as -1 with an error of 0.5, is then normal about -0.8 with a variance of 0.2. At each time it
# fails where a load u₂ exceeds it by a reserve.
RESERVES = np.array([[6.0], [5], [4], [3]])
CURVE = special.ndtr((0.8 - RESERVES[:, 0]) / math.sqrt(1.2))
EVIDENCE = stats.norm.pdf(-1, scale=math.sqrt(1.25))


def given_the_reading(u):
    log_likelihood = stats.norm.logpdf(-1, u[0], 0.5)
    return Ratio(np.where(u[1] - u[0] > RESERVES, log_likelihood, -np.inf), log_likelihood)


def estimated(density, generator, tolerance):
    def draw(count):
        return WeightedSample.drawn(given_the_reading, density, generator, count).terms

    return simulate(draw, tolerance, 10**6, batch=5_000)


def test_a_curve_given_a_reading_has_errors_that_cover_each_point():
    density = Mixture(np.array([[-0.8, 0], [-1.2, 2], [-1.6, 4]]), np.full(3, 1 / 3))
    generator = np.random.default_rng(0)
    runs = [estimated(density, generator, 0.15) for _ in range(300)]
    misses = np.array([(CURVE / run.chance.pf - 1) / run.relative_errors for run in runs])
    assert max(run.relative_error for run in runs) <= 0.15
    assert np.mean(abs(misses) <= 1, axis=0) == pytest.approx([0.95] * 4, abs=0.04)
    assert np.mean([math.exp(run.denominator.log_mean) for run in runs]) == pytest.approx(EVIDENCE, rel=0.01)


def test_a_density_is_fitted_to_a_whole_curve_and_its_evidence():
    generator = np.random.default_rng(1)
    wide = Mixture(np.zeros((1, 2)), np.ones(1), np.array([3.0]))
    start = WeightedSample.drawn(given_the_reading, wide, generator, 3_000)
    estimate = estimated(ProductDensity.trained(given_the_reading, start, generator, 5_000), generator, 0.03)
    assert estimate.chance.pf == pytest.approx(CURVE, rel=0.06)
    assert estimate.samples < 300_000  # plain sampling needs billions


@pytest.mark.parametrize("log_scale", [0, -2_000])
def test_a_ratio_in_batches_has_the_error_of_the_delta_method(log_scale):
    b = np.random.default_rng(2).exponential(size=1_000)
    a = b * np.random.default_rng(3).random((2, 1_000)) ** 4
    estimate = Estimate()
    for part in (slice(300), slice(300, None)):
        estimate = estimate.plus(Ratio(np.log(a[:, part]) + log_scale, np.log(b[part]) + log_scale), len(b[part]))
    variance = np.square(a / a.sum(axis=1, keepdims=True) - b / b.sum()).sum(axis=1)
    assert estimate.chance.pf == pytest.approx(a.sum(axis=1) / b.sum())
    assert estimate.relative_errors == pytest.approx(Z_95 * np.sqrt(variance), rel=1e-3)


def test_a_point_of_a_curve_that_no_sample_reached_is_owned_up_to():
    sample = WeightedSample.drawn(given_the_reading, StandardNormal(2), np.random.default_rng(4), 5_000)
    assert sample.estimate.chance.pf[0] == 0 < sample.estimate.chance.pf[-1]
    assert [caution.code for caution in sample.estimate.accuracy("importance").cautions(0.5)] == ["tolerance_not_met"]


class OutsideSphere(RareEvent):
    """It has no gradient."""

    dimension, cost, progress = 3, 3.0, staticmethod(silent)

    def fails(self, u):
        return np.square(u).sum(axis=0) >= 30

    def depth(self, generator):
        return lambda u: 30 - np.square(u).sum(axis=0), self.cost


@pytest.mark.parametrize("method", ["auto", "subset"])
def test_an_event_needs_no_formula(method):
    options = SimulationOptions(method, 0.1, 10**7, np.random.default_rng(5))
    outcome = EventSimulation(OutsideSphere(), FailureRegions(), options, Estimate()).outcome()
    assert outcome.accuracy.relative_error <= 0.1
    assert outcome.chance.pf == pytest.approx(stats.chi2.sf(30, 3), rel=0.2)

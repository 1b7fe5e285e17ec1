import math

import numpy as np
import pytest
from scipy import special, stats

from withstand.rare_events.densities import Blend, Mixture
from withstand.rare_events.sampling import Estimate, simulate


@pytest.mark.parametrize("log_scale", [0, -2_000])
def test_batches_add_up_to_the_mean_and_error_of_the_whole_sample(log_scale):
    terms = np.random.default_rng(0).exponential(size=300)
    logs = np.log(terms) + log_scale
    estimate = Estimate().plus(logs[:100], 500).plus(np.array([]), 50).plus(logs[100:], 450)
    whole = np.append(terms, np.zeros(700))
    assert estimate.log_mean == pytest.approx(math.log(whole.mean()) + log_scale, abs=1e-12)
    assert estimate.relative_error == pytest.approx(stats.norm.ppf(0.975) * stats.sem(whole) / whole.mean())


def test_no_failure_gives_the_exact_binomial_bound():
    accuracy = Estimate().plus(np.array([]), 200).accuracy("monte_carlo")
    assert accuracy.relative_error is None
    assert (1 - accuracy.pf_upper) ** 200 == pytest.approx(0.05)


def test_equal_terms_do_not_claim_to_be_exact():
    assert Estimate().plus(np.zeros(1_000), 1_000).relative_error == pytest.approx(0.003, rel=0.01)


@pytest.mark.parametrize("weight", [math.nan, math.inf])
def test_a_weight_that_is_no_number_cannot_pass(weight):
    with pytest.raises(FloatingPointError):
        Estimate().plus(np.array([0.0, weight]), 2)


def test_a_simulation_stops_at_its_tolerance_with_an_error_that_covers():
    generator, counts = np.random.default_rng(1), []

    def draw(count):
        counts.append(count)
        return np.zeros(generator.binomial(count, 0.01))

    runs = [simulate(draw, 0.1, 10**9, batch=20_000) for _ in range(500)]
    assert max(counts) <= 20_000
    assert all(0.07 < run.relative_error <= 0.1 for run in runs)
    assert 0.92 < np.mean([abs(0.01 / run.chance.pf - 1) <= run.relative_error for run in runs]) < 0.98
    assert simulate(draw, 0.1, 2_345, batch=1_000).samples == 2_345


def test_a_mixture_weighs_by_its_own_density():
    near = Mixture.around(np.array([[3.0, 0], [0, -4]]), np.log([3, 1]), even=0.2, origin=0.1)
    mixture = Blend([near, Mixture(np.array([[1.0, 1]]), np.ones(1), np.array([2.0]))], np.full(2, 0.5))
    u = mixture.draw(np.random.default_rng(2), 40_000)
    parts = [(0.315, (3, 0), 1), (0.135, (0, -4), 1), (0.05, (0, 0), 1), (0.5, (1, 1), 4)]
    density = sum(share * stats.multivariate_normal(centre, variance).pdf(u.T) for share, centre, variance in parts)
    weights = np.exp(mixture.log_weights(u))
    assert weights == pytest.approx(stats.norm.pdf(u).prod(axis=0) / density)
    assert weights.max() <= 2 * near.greatest_weight == pytest.approx(20)
    assert (weights * (u[0] > 3)).mean() == pytest.approx(special.ndtr(-3), rel=0.05)

"""Against closed forms, and against the nested integrals of the first loads by SciPy's quadrature."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import integrate, optimize, special, stats

from tests.load_history.simulation import damage_factor, frozen
from tests.support.queries import ask, codes

R = {"type": "normal", "mean": 100, "cov": 0.1}
S = {"type": "gumbel", "mean": 40, "cov": 0.3}
EXPONENTIAL = {"type": "exponential", "c": 0.1}
THRESHOLD = {"type": "threshold", "xi": 0.9, "c": 0.1}
TABLE = {"type": "table", "load": [40, 70, 100], "factor": [1, 0.95, 0.6]}


def close(value, rel=1e-6):
    return approx(value, rel=rel, abs=0)


def two_loads(body):
    """pf = E[F_R(max(S1, S2/φ(S1)))], by a product Gauss rule that is cut at the corner."""
    resistance, load = frozen(body["resistance"]), frozen(body["load"])
    nodes, weights = np.polynomial.legendre.leggauss(12)

    def rule(edges):
        half = np.diff(edges)[..., None] / 2
        return edges[..., :-1, None] + half * (nodes + 1), half * weights

    first, first_weights = (part.ravel() for part in rule(np.arange(0, 301, 2.0)))
    factor = damage_factor(body, first)
    x, widths = rule(first[:, None] + np.arange(0, 301, 3.0))
    second_breaks_it = (widths * resistance.pdf(x) * load.sf(x * factor[:, None, None])).sum(axis=(1, 2))
    return first_weights @ (load.pdf(first) * (resistance.cdf(first) + second_breaks_it)) + load.sf(300)


@pytest.mark.parametrize("beta", [-3, 0.5, 3, 7, 12, 37, 60])
def test_one_normal_load_on_a_normal_resistance(beta):
    resistance, load = ({"type": "normal", "mean": mean, "std": std} for mean, std in ((1000 + 5 * beta, 4), (1000, 3)))
    answer = ask("hazard", {"resistance": resistance, "load": load, "horizon": 1})
    assert answer.beta == close(beta, 1e-8)
    assert answer.pf == close(stats.norm.sf(beta))


@pytest.mark.parametrize("damage", [EXPONENTIAL, THRESHOLD, TABLE], ids=lambda damage: damage["type"])
@pytest.mark.parametrize(
    "load",
    [
        {"type": "lognormal", "mean": 50, "cov": 0.4},
        {"type": "gamma", "mean": 35, "cov": 0.25},
        {"type": "lognormal", "mean": 20, "cov": 0.15},
    ],
    ids=["likely", "rare", "far tail"],
)
def test_two_damaging_loads(damage, load):
    body = {"resistance": R, "load": load, "deterioration": damage, "horizon": 2}
    answer, exact = ask("hazard", body), two_loads(body)
    assert not answer.warnings
    assert abs(answer.pf / exact - 1) <= max(answer.accuracy.relative_error, 1e-9) <= 1e-6


def test_known_loads_truncate_and_scale_the_resistance():
    factors = np.exp(-0.1 * np.array([90, 70]) / 100)
    scale, bound = factors.prod(), max(90 * factors.prod(), 70 * factors[1])
    exact = stats.truncnorm((bound / scale - 100) / 10, np.inf, 100 * scale, 10 * scale)
    body = {"resistance": R, "load": S, "deterioration": EXPONENTIAL, "history": [90, 70]}
    answer = ask("residual", body, points=[70, 80, 120], quantiles=[1e-9, 0.5, 0.999])
    assert (answer.mean, answer.std, answer.lower_bound) == close((exact.mean(), exact.std(), bound))
    assert answer.distribution.pdf == close(exact.pdf([70, 80, 120]))
    assert answer.distribution.cdf == close(exact.cdf([70, 80, 120]))
    assert answer.quantiles.x == close(exact.ppf([1e-9, 0.5, 0.999]))


@pytest.mark.parametrize("std", [50, 5, 1e-3])
def test_a_measurement_updates_a_normal_resistance_as_bayes_does(std):
    variance = 1 / (1 / 10**2 + 1 / std**2)
    history = [{"type": "measurement", "value": 88, "std": std}, {"type": "repair", "factor": 1.5}]
    answer = ask("residual", {"resistance": R, "load": S, "history": history})
    assert (answer.mean, answer.std) == close((1.5 * variance * (1 + 88 / std**2), 1.5 * math.sqrt(variance)))


def test_a_constant_load_on_the_event_clock():
    answer = ask("hazard", {"resistance": R, "load": 60, "deterioration": EXPONENTIAL, "horizon": 8})
    assert answer.curve.pf == close(stats.norm.cdf(60 * np.exp(0.06 * np.arange(8)), 100, 10))


@pytest.mark.parametrize("ageing_rate", [0, 0.01])
def test_a_constant_load_on_the_calendar_clock(ageing_rate):
    """The last load is the worst: it comes at τ, after a Poisson number of others."""
    earlier = np.arange(60)

    def last_load_at(tau):
        needed = 60 * np.exp(0.06 * earlier + ageing_rate * tau)
        return 0.5 * np.exp(-0.5 * (8 - tau)) * stats.poisson.pmf(earlier, 0.5 * tau) @ stats.norm.cdf(needed, 100, 10)

    body = {"resistance": R, "load": 60, "deterioration": EXPONENTIAL, "rate": 0.5, "horizon": 8}
    answer = ask("hazard", body, ageing={"type": "exponential", "rate": ageing_rate})
    assert answer.pf == close(integrate.quad(last_load_at, 0, 8)[0])


@pytest.mark.parametrize("damage", [None, {"type": "exponential", "c": 1e-12}], ids=["quadrature", "chain"])
def test_ageing_under_exponential_loads_gives_the_exponential_integral(damage):
    def hazard(time):
        return 3 / 0.02 * (special.exp1(10 * np.exp(-0.02 * time)) - special.exp1(10))

    body = {"resistance": 100, "load": {"type": "exponential", "mean": 10}, "rate": 3, "deterioration": damage}
    ageing = {"type": "exponential", "rate": 0.02}
    answer = ask("hazard", body, ageing=ageing, times=[0.5, 10, 30], target={"pf": 0.002, "period": 1})
    times = np.array(answer.curve.time)
    assert answer.curve.pf == close(-np.expm1(-hazard(times)))
    assert answer.curve.hazard == close(3 * np.exp(-10 * np.exp(-0.02 * times)))
    assert answer.target_time == close(optimize.brentq(lambda t: hazard(t) - hazard(t - 1) + math.log(0.998), 1, 30))


@pytest.mark.parametrize("damage", [None, {"type": "exponential", "c": 1e-15}], ids=["quadrature", "chain"])
def test_a_hundred_thousand_loads_on_a_known_resistance(damage):
    each = math.exp(-15)
    body = {"resistance": 150, "load": {"type": "exponential", "mean": 10}, "deterioration": damage}
    answer = ask("hazard", body, horizon=100_000, step=50, target={"pf": 0.01})
    assert answer.curve.pf == close(-np.expm1(np.array(answer.curve.time) * math.log1p(-each)))
    assert answer.curve.hazard == close([each] * 2_000)
    assert answer.target_time == math.ceil(math.log(0.99) / math.log1p(-each))


def test_a_list_of_loads_meets_the_aged_resistance():
    loads = [{"type": "normal", "mean": mean, "std": 10} for mean in (50, 70, 60)]
    body = {"resistance": 100, "load": loads, "ageing": {"type": "power", "rate": 0.05}, "horizon": 3}
    lasts = stats.norm.cdf([90, 85, 80], [50, 70, 60], 10)
    assert ask("hazard", body, history=[{"type": "idle", "duration": 2}]).curve.reliability == close(lasts.cumprod())


@pytest.mark.parametrize("correlation", [-0.6, 0.9])
def test_two_correlated_loads(correlation):
    def only_the_second(score):
        return stats.norm.pdf(score) * stats.norm.sf((5 - correlation * score) / math.sqrt(1 - correlation**2))

    exact = stats.norm.sf(5) + integrate.quad(only_the_second, -9, 5, epsabs=0, points=[-3, 4])[0]
    body = {"resistance": 100, "load": {"type": "normal", "mean": 50, "std": 10}, "horizon": 2, "tolerance": 0.02}
    answers = [ask("hazard", body, load_correlation=correlation, seed=seed) for seed in range(20)]
    assert sum(abs(answer.pf / exact - 1) <= answer.accuracy.relative_error <= 0.02 for answer in answers) >= 17


def test_a_known_load_is_not_correlated_with_future_ones():
    body = {"resistance": R, "load": S, "load_correlation": 0.5, "horizon": 3, "history": [70]}
    assert codes(ask("hazard", body)) == {"past_load_not_correlated"}


def test_lognormal_judgement_and_the_two_factor_product():
    def lognormal(mean, cov):
        return {"type": "lognormal", "mean": mean, "cov": cov}

    variances = np.log1p(np.square([0.12, 0.25, 0.15]))
    medians = np.log([300, 120, 1.05]) - variances / 2
    body = {"resistance": lognormal(300, 0.12), "load": lognormal(120, 0.25), "judgement": lognormal(1.05, 0.15)}
    answer = ask("beta", body, two_factor={"nu": 1.2})
    at_nu = stats.norm.sf((medians[0] - medians[1] - math.log(1.2)) / math.sqrt(variances[:2].sum()))
    beyond = stats.norm.sf(math.log(1.2), medians[2], math.sqrt(variances[2]))
    assert answer.beta == close(medians @ [1, -1, -1] / math.sqrt(variances.sum()))
    assert answer.indices.rackwitz_fiessler == approx(answer.beta, abs=1e-3)
    assert (answer.two_factor.pf_at_nu, answer.two_factor.pf) == close((at_nu, at_nu * beyond))


@pytest.mark.parametrize("damage", [None, {"type": "exponential", "c": 1e-12}], ids=["quadrature", "chain"])
@pytest.mark.parametrize("clock", [{}, {"rate": 1, "ageing": {"type": "exponential", "rate": 1e-12}}], ids=str)
def test_the_greatest_of_gumbel_loads_is_gumbel(damage, clock):
    load = frozen(S)
    log_below = (lambda x: -50 * load.sf(x)) if clock else (lambda x: 50 * load.logcdf(x))
    mean = integrate.quad(lambda x: -np.expm1(log_below(x)), 0, 600, points=[60, 100])[0]
    std = math.sqrt(integrate.quad(lambda x: -2 * x * np.expm1(log_below(x)), 0, 600, points=[60, 100])[0] - mean**2)
    first_order = optimize.minimize_scalar(
        lambda x: math.hypot((x - 100) / 10, special.ndtri_exp(log_below(x))), bounds=(60, 100)
    )
    answer = ask("beta", {"resistance": R, "load": S, "horizon": 50, "deterioration": damage, **clock})
    assert (answer.curve.load_mean[-1], answer.curve.load_std[-1]) == close((mean, std), 1e-5)
    assert answer.indices.normal == close((100 - mean) / math.hypot(10, std), 1e-5)
    assert answer.indices.lognormal == close(math.log(100 / mean) / math.hypot(0.1, std / mean), 1e-5)
    assert answer.indices.rackwitz_fiessler == approx(first_order.fun, abs=2e-4)
    assert answer.indices.single_load == close(60 / math.hypot(10, 12))


def test_a_member_that_outlasts_the_greatest_load_cannot_fail():
    body = {"resistance": {**R, "lower": 80}, "load": {"type": "uniform", "lower": 10, "upper": 50}, "horizon": 5}
    for damage in (None, EXPONENTIAL):
        answer = ask("hazard", body, deterioration=damage)
        assert (answer.pf, answer.beta, answer.warnings) == (0, None, [])


def test_quantiles_alone_of_an_ageing_survivor():
    body = {"resistance": R, "load": {"type": "exponential", "mean": 1}, "horizon": 2, "quantiles": [0.5]}
    assert ask("residual", body, ageing={"type": "power", "rate": 0.1}).quantiles.x == close([80])


def test_correlated_loads_that_leave_no_survivor():
    body = {"resistance": R, "load": S, "load_correlation": 0.5, "times": [5], "ageing": {"type": "power", "rate": 1}}
    assert "no_survivor" in codes(ask("residual", body))


def test_a_long_curve_with_ageing_is_right_at_every_load():
    ageing = {"type": "table", "age": [0, 7_000, 7_050, 7_100, 20_000], "factor": [1, 0.9, 0.7, 0.9, 0.8]}
    each = np.exp(-15 * np.interp(np.arange(20_000), ageing["age"], ageing["factor"]))
    body = {"resistance": 150, "load": {"type": "exponential", "mean": 10}, "ageing": ageing, "horizon": 20_000}
    curve = ask("hazard", body).curve
    np.testing.assert_allclose(curve.pf, -np.expm1(np.log1p(-each).cumsum()), 1e-6)
    np.testing.assert_allclose(curve.hazard, each, 1e-6)


def test_the_density_is_right_beside_the_jump_that_a_proof_load_leaves_after_random_damage():
    strength, load, known = stats.norm(100, 10), stats.uniform(20, 30), 1.1 * math.exp(-0.01 * 80 / 100)

    def over_the_load(integrand):
        return integrate.quad(lambda s: load.pdf(s) * integrand(math.exp(-0.01 * s / 100)), 20, 50)[0]

    survived = over_the_load(lambda factor: strength.sf(80 / factor))
    points = [79.9 * known, 80.1 * known, 81 * known]
    pdf = [over_the_load(lambda factor, x=x: strength.pdf(x / known / factor) / known / factor) for x in points[1:]]
    body = {
        "resistance": {"type": "normal", "mean": 100, "std": 10},
        "load": {"type": "uniform", "lower": 20, "upper": 50},
        "deterioration": {"type": "exponential", "c": 0.01},
        "history": [{"type": "service", "duration": 1}, 80, {"type": "repair", "factor": 1.1}],
    }
    answer = ask("residual", body, points=points)
    assert answer.distribution.pdf == approx([0, pdf[0] / survived, pdf[1] / survived], rel=1e-4, abs=1e-9)
    assert not answer.warnings

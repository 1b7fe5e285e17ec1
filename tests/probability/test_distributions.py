import math

import mpmath
import numpy as np
import pytest
from scipy import optimize, special, stats

from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand.probability.distributions import Distribution, law_of

FAMILIES = ["normal", "lognormal", "gamma", "gumbel", "gumbel_min", "weibull", "frechet"]


def law(**fields):
    return law_of(parse(Distribution, fields))


def by_shape(family, cov, low):
    shape = optimize.brentq(lambda k: family(k).std() / family(k).mean() - cov, low, 100, xtol=1e-14)
    return family(shape, scale=100 / family(shape).mean())


def peers():
    scale = 30 * math.sqrt(6) / math.pi
    spread = {"mean": 100, "cov": 0.3}
    return [
        ({"type": "normal", **spread}, stats.norm(100, 30)),
        ({"type": "lognormal", **spread}, stats.lognorm(math.sqrt(math.log(1.09)), scale=100 / math.sqrt(1.09))),
        ({"type": "gamma", **spread}, stats.gamma(1 / 0.09, scale=9)),
        ({"type": "gumbel", **spread}, stats.gumbel_r(100 - np.euler_gamma * scale, scale)),
        ({"type": "gumbel_min", **spread}, stats.gumbel_l(100 + np.euler_gamma * scale, scale)),
        ({"type": "weibull", **spread}, by_shape(stats.weibull_min, 0.3, 0.5)),
        ({"type": "frechet", **spread}, by_shape(stats.invweibull, 0.3, 2.1)),
        ({"type": "exponential", "mean": 100}, stats.expon(scale=100)),
        ({"type": "uniform", "lower": 0, "upper": 5}, stats.uniform(0, 5)),
        ({"type": "beta", "mean": 4, "std": 2, "lower": 0, "upper": 10}, stats.beta(2, 3, scale=10)),
        ({"type": "normal", **spread, "lower": 70, "upper": 190}, stats.truncnorm(-1, 3, 100, 30)),
        ({"type": "normal", **spread, "lower": 400}, stats.truncnorm(10, np.inf, 100, 30)),
    ]


@pytest.mark.parametrize(("fields", "peer"), peers())
def test_agrees_with_scipy(fields, peer):
    ours, scores = law(**fields), np.linspace(-4.5, 4.5, 19)
    x = np.where(scores < 0, peer.ppf(special.ndtr(scores)), peer.isf(special.ndtr(-scores)))
    assert ours.from_score(scores) == pytest.approx(x, rel=1e-8)
    assert ours.cdf(x) == pytest.approx(peer.cdf(x), rel=1e-7, abs=0)
    assert ours.sf(x) == pytest.approx(peer.sf(x), rel=1e-7, abs=0)
    assert ours.pdf(x) == pytest.approx(peer.pdf(x), rel=1e-8, abs=0)
    assert ours.slope(scores, x) == pytest.approx(stats.norm.pdf(scores) / peer.pdf(x), rel=1e-7)
    assert ours.moments == pytest.approx((peer.mean(), peer.std()), rel=1e-8)
    assert ours.cdf(np.array([-np.inf, np.inf])).tolist() == [0, 1]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("cov", [1e-9, 1e-3, 0.1, 0.5])
def test_scores_return_from_far_in_both_tails(family, cov):
    ours, scores = law(type=family, mean=100, cov=cov), np.array([-30, -12, -5, 0.3, 5, 12, 30, 45.0])
    assert ours.score(ours.from_score(scores)) == pytest.approx(scores, abs=1e-4 if cov < 1e-6 else 1e-8)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("cov", [1e-6, 0.02, 1.0])
def test_has_the_moments_asked_for(family, cov):
    scores = np.linspace(-30, 30, 1201)
    x, weights = law(type=family, mean=7, cov=cov).from_score(scores), stats.norm.pdf(scores) / 20
    assert weights @ x == pytest.approx(7, rel=1e-9)
    assert math.sqrt(weights @ (x - 7) ** 2) == pytest.approx(7 * cov, rel=1e-6)


@pytest.mark.parametrize(("shape", "x"), [(4, 300.0), (4, 1e-90), (40_000, 0.97), (40_000, 1.04), (400, 6.0)])
def test_gamma_tails_beyond_underflow(shape, x):
    ours = law(type="gamma", mean=1, cov=shape**-0.5)
    ends = (0, shape * x) if x < 1 else (shape * x, mpmath.inf)
    expected = float(mpmath.log(mpmath.gammainc(shape, *ends, regularized=True)))
    assert (ours.logcdf if x < 1 else ours.logsf)(x) == pytest.approx(expected, rel=1e-10)


def test_beta_tail_beyond_underflow():
    ours = law(type="beta", mean=0.5, std=math.sqrt(0.25 / 801), lower=0, upper=1)
    expected = float(mpmath.log(mpmath.betainc(400, 400, 0, 0.01, regularized=True)))
    assert ours.logcdf(0.01) == pytest.approx(expected, rel=1e-10)
    assert ours.inverse_logsf(expected) == pytest.approx(0.99, rel=1e-10)


@pytest.mark.parametrize(
    ("fields", "field", "cause"),
    [
        ({"type": "normal", "mean": 1}, "cov", "exactly one"),
        ({"type": "normal", "mean": 1, "lower": 0}, "cov", "exactly one"),
        ({"type": "normal", "mean": 0, "cov": 0.1}, "cov", "give std"),
        ({"type": "lognormal", "mean": -1, "cov": 0.1, "upper": 3}, "mean", "greater than 0"),
        ({"type": "gumble", "mean": 1, "cov": 0.1}, "type", "did you mean 'gumbel'"),
        ({"type": "normal", "maen": 1, "cov": 0.1}, "maen", "did you mean 'mean'"),
        ({"type": "normal", "mean": True, "cov": 0.1}, "mean", "boolean"),
        ({"type": "normal", "mean": math.nan, "cov": 0.1}, "mean", "finite"),
        ({"type": "normal", "mean": "1", "cov": 0.1}, "mean", "not the text"),
        ({"type": "lognormal", "mean": 1, "cov": 0.1, "upper": -1}, "upper", "no probability"),
        ({"type": "uniform", "lower": 2, "upper": 1}, "upper", "greater than lower"),
        ({"type": "beta", "mean": 0.5, "std": 0.6, "lower": 0, "upper": 1}, "std", "less than 0.5"),
        ({"mean": 1, "cov": 0.1}, "type", "required"),
        ("normal", "", "a number, or a distribution"),
    ],
)
def test_refusal_names_the_field_and_the_cause(fields, field, cause):
    with pytest.raises(Refusal, match=cause) as caught:
        parse(Distribution, fields)
    assert [fault.field for fault in caught.value.faults] == [field]

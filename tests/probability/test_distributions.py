import math

import mpmath
import numpy as np
import pytest
from scipy import optimize, special, stats

from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand.probability.distributions import AnyDistribution, Distribution, law_of
from withstand.probability.distributions.conditional import conditional_values

FAMILIES = ["normal", "lognormal", "gamma", "gumbel", "gumbel_min", "weibull", "frechet"]
NATIVE, PAPER = {"location": 0.01, "scale": 2}, {"interpolation": "normal"}
BY_FIVE = {"p": 0.05, "value": 235}


def law(**fields):
    return law_of(parse(Distribution, fields))


def by_shape(family, cov, low):
    shape = optimize.brentq(lambda k: family(k).std() / family(k).mean() - cov, low, 100, xtol=1e-14)
    return family(shape, scale=100 / family(shape).mean())


def peers():
    scale = 30 * math.sqrt(6) / math.pi
    spread = {"mean": 100, "cov": 0.3}
    histogram = stats.rv_histogram(([0.4, 0.6], [0, 1, 3]), density=False)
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
        ({"type": "lognormal", "median": 3, "sigma": 0.4, "shift": -1}, stats.lognorm(0.4, -1, 3)),
        ({"type": "gamma", "mean": 14, "std": 6, "shift": 2}, stats.gamma(4, 2, 3)),
        ({"type": "gamma", "shape": 0.7, "scale": 3}, stats.gamma(0.7, scale=3)),
        ({"type": "gumbel", "location": 5, "scale": 2}, stats.gumbel_r(5, 2)),
        ({"type": "gumbel_min", "location": 5, "scale": 2}, stats.gumbel_l(5, 2)),
        ({"type": "weibull", "shape": 1.47, "scale": 2.78, "shift": 0.89}, stats.weibull_min(1.47, 0.89, 2.78)),
        ({"type": "frechet", "shape": 3, "scale": 2}, stats.invweibull(3, scale=2)),
        ({"type": "exponential", "scale": 2, "shift": 0.01}, stats.expon(0.01, 2)),
        ({"type": "exponential", "mean": 2, "shift": -0.01}, stats.expon(-0.01, 2.01)),
        ({"type": "beta", "shapes": [0.9, 3.5], "lower": 0, "upper": 2}, stats.beta(0.9, 3.5, 0, 2)),
        *(({"type": "gev", **NATIVE, "shape": xi}, stats.genextreme(-xi, 0.01, 2)) for xi in (-0.4, 0, 0.3, 0.499)),
        *(({"type": "gpd", **NATIVE, "shape": xi}, stats.genpareto(xi, 0.01, 2)) for xi in (-0.4, 0, 0.3)),
        *(({"type": "student", **NATIVE, "dof": dof}, stats.t(dof, 0.01, 2)) for dof in (2.5, 40, 1e5)),
        *(({"type": "triangular", "lower": 0, "mode": m, "upper": 4}, stats.triang(m / 4, 0, 4)) for m in (0, 1, 4)),
        ({"type": "maximum", "n": 50, "of": {"type": "gumbel", **NATIVE}}, stats.gumbel_r(0.01 + 2 * math.log(50), 2)),
        ({"type": "maximum", "n": 0.4, "of": {"type": "uniform", "lower": 0, "upper": 1}}, stats.powerlaw(0.4)),
        ({"type": "table", "x": [0, 1, 3], "cdf": [0, 0.4, 1]}, histogram),
        ({"type": "table", "x": [0, 1, 3], "exceedance": [1, 0.6, 0]}, histogram),
        ({"type": "table", "x": [1, 3, 7], "cdf": special.ndtr([-1, 0, 2]).tolist(), **PAPER}, stats.norm(3, 2)),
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
    far = ours.inverse_logsf(-20.0)
    assert ours.logcdf(far) == pytest.approx(np.log1p(-ours.sf(far)), rel=1e-11, abs=0)
    with np.errstate(all="ignore"):
        assert not np.isnan(ours.from_score(np.array([-1e13, 1e13]))).any()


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
        ({"type": "weibull", "cov": 0.1}, "mean", "give mean, or shape and scale, or fractile, or fractiles"),
        ({"type": "weibull", "mean": 1, "cov": 0.1, "shape": 2}, "shape", "in one way"),
        ({"type": "weibull", "shape": 2, "scale": 1, "cov": 0.1}, "cov", "in one way"),
        ({"type": "weibull", "shape": 2}, "scale", "required beside `shape`"),
        ({"type": "gamma", "mean": 2, "cov": 0.1, "shift": 2}, "mean", "greater than 2"),
        ({"type": "exponential", "mean": 0}, "mean", "greater than 0"),
        ({"type": "normal", "fractile": BY_FIVE, "cov": 0.7}, "fractile", "no normal distribution has"),
        ({"type": "lognormal", "fractile": BY_FIVE, "cov": 0.1, "shift": 235}, "fractile", "no lognormal"),
        ({"type": "normal", "fractile": BY_FIVE | {"period": 50}, "std": 1}, "fractile.p", "exactly one"),
        ({"type": "normal", "fractiles": [BY_FIVE, {"p": 0.5, "value": 200}]}, "fractiles", "greater value"),
        ({"type": "gamma", "fractiles": [BY_FIVE, {"p": 0.01, "value": -1}]}, "fractiles", "no gamma"),
        ({"type": "lognormal", "fractiles": [BY_FIVE, {"p": 0.0501, "value": 1e9}]}, "fractiles", "no lognormal"),
        ({"type": "triangular", "lower": 0, "mode": 3, "upper": 2}, "mode", "between"),
        ({"type": "maximum", "n": 2, "of": {"type": "maximum"}}, "of.type", "multiply"),
        ({"type": "maximum", "n": 2, "of": {"type": "normal", "mean": 1}}, "of.cov", "exactly one"),
        ({"type": "table", "x": [1, 2], "cdf": [0.1, 1]}, "cdf.0", "must be 0"),
        ({"type": "table", "x": [1, 2], "exceedance": [0.1, 0], **PAPER}, "exceedance.1", "leave this point out"),
        ({"type": "table", "x": [1, 2, 3], "cdf": [0, 1, 1]}, "cdf.2", "rise strictly"),
        ({"type": "discrete", "values": [1, 2], "probabilities": [10, 90]}, "probabilities", "add to 100"),
        ({"type": "discrete", "values": [1, 2], "probabilities": [0.1, 0.9]}, "type", "only in `variables`"),
        ({"mean": 1, "cov": 0.1}, "type", "required"),
        ("normal", "", "a number, or a distribution"),
    ],
)
def test_refusal_names_the_field_and_the_cause(fields, field, cause):
    with pytest.raises(Refusal, match=cause) as caught:
        parse(Distribution, fields)
    assert [fault.field for fault in caught.value.faults] == [field]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("spread", [{"cov": 0.2}, {"std": 40}, {"cov": 0.2, "shift": 100}, {"std": 40, "shift": -50}])
def test_passes_through_its_fractiles(family, spread):
    shift = {"shift": spread["shift"]} if "shift" in spread and family not in ("normal", "gumbel", "gumbel_min") else {}
    spread = {name: value for name, value in spread.items() if name != "shift"}
    for fractile, p in ((BY_FIVE, 0.05), ({"period": 50, "value": 235}, 0.98)):
        ours = law(type=family, fractile=fractile, **spread, **shift)
        assert ours.cdf(235.0) == pytest.approx(p, rel=1e-9)
        assert ours.std == pytest.approx(spread.get("std", 0.2 * ours.mean))
    ours = law(type=family, fractiles=[{"period": 1e4, "value": 400}, BY_FIVE], **shift)
    assert (ours.cdf(235.0), ours.sf(400.0)) == pytest.approx((0.05, 1e-4), rel=1e-9)


def test_of_several_means_that_fit_it_takes_the_greatest():
    """At a std of 1, the 99.9 % value of a lognormal rises, dips and rises again with the mean."""
    means = np.geomspace(1e-3, 20, 20_000)
    sigmas = np.sqrt(np.log1p(means**-2.0))
    crossings = np.flatnonzero(np.diff(means * np.exp(sigmas * special.ndtri(0.999) - sigmas**2 / 2) > 10))
    assert len(crossings) == 3
    ours = law(type="lognormal", std=1, fractile={"p": 0.999, "value": 10})
    assert ours.mean == pytest.approx(means[crossings[-1]], rel=1e-3)


@pytest.mark.parametrize(
    "fields",
    [
        {"type": "gev", **NATIVE, "shape": 0.2},
        {"type": "student", **NATIVE, "dof": 3},
        {"type": "student", **NATIVE, "dof": 3e4},
        {"type": "maximum", "n": 2920, "of": {"type": "weibull", "shape": 1.47, "scale": 2.78}},
        {"type": "maximum", "n": 0.01, "of": {"type": "normal", "mean": 0, "std": 1}},
        {"type": "table", "x": [0, 1, 5], "exceedance": [0.5, 0.1, 1e-20], **PAPER},
    ],
)
def test_new_scores_return_from_far_in_both_tails(fields):
    ours, scores = law(**fields), np.array([-45, -30, -12, -5, 0.3, 5, 12, 30, 45.0])
    assert ours.score(ours.from_score(scores)) == pytest.approx(scores, abs=1e-8)


@pytest.mark.parametrize(("dof", "t"), [(1, 1e250), (3, 1e40), (3, 1e120), (200, 300.0), (1e5, 50.0)])
def test_student_tails_beyond_underflow(dof, t):
    share = dof / (dof + mpmath.mpf(t) ** 2)
    expected = float(mpmath.log(mpmath.betainc(dof / 2, 0.5, 0, share, regularized=True) / 2))
    assert law(type="student", location=0, scale=1, dof=dof).logsf(t) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("fields", "missing"),
    [
        ({"type": "gev", **NATIVE, "shape": 0.5}, [False, True]),
        ({"type": "gpd", **NATIVE, "shape": 1}, [True, True]),
        ({"type": "gpd", **NATIVE, "shape": 1, "upper": 99}, [False, False]),
        ({"type": "frechet", "shape": 2, "scale": 1}, [False, True]),
        ({"type": "frechet", "shape": 1, "scale": 1, "lower": 2}, [True, True]),
        ({"type": "student", **NATIVE, "dof": 1, "upper": 99}, [True, True]),
        ({"type": "log_student", "median": 1, "sigma": 0.1, "dof": 50, "shift": 1}, [True, True]),
        ({"type": "log_student", "median": 1, "sigma": 0.1, "dof": 2, "upper": 9}, [False, False]),
        ({"type": "maximum", "n": 9, "of": {"type": "student", **NATIVE, "dof": 2}}, [False, True]),
    ],
)
def test_a_heavy_tail_lacks_its_moments_and_has_a_centre_and_a_spread(fields, missing):
    ours = law(**fields)
    assert np.isnan(ours.moments).tolist() == missing
    assert ours.centre == pytest.approx(ours.inverse_logsf(-math.log(2)) if missing[0] else ours.mean)
    assert 0 < ours.spread < math.inf


def test_discrete_values_are_gathered_and_sorted():
    ours = law_of(
        parse(AnyDistribution, {"type": "discrete", "values": [3, 1, 3, 9], "probabilities": [0.1, 0.7, 0.2, 0]})
    )
    assert ours.moments == pytest.approx((1.6, 2 * math.sqrt(0.21)))
    assert ours.cdf(np.array([0.9, 1, 2, 3])) == pytest.approx([0, 0.7, 0.7, 1])
    assert ours.from_score(special.ndtri([1e-9, 0.69, 0.71, 1 - 1e-9])).tolist() == [1, 1, 3, 3]


@pytest.mark.parametrize(
    "fields",
    [fields for fields, _ in peers() if fields["type"] != "table"]
    + [{"type": "log_student", "median": 2, "sigma": 0.1, "dof": 5, "shift": 1, "upper": 4}],
)
def test_parameters_may_differ_from_point_to_point(fields):
    """Against the same distribution, built for each point apart."""
    scores, factors = np.array([-6, 0.2, 5.0]), np.array([0.999, 1, 0.998])
    for name in (name for name, value in fields.items() if isinstance(value, int | float) and name != "upper"):
        expected = [
            law(**fields | {name: fields[name] * f}).from_score(u) for f, u in zip(factors, scores, strict=True)
        ]
        got = conditional_values(parse(Distribution, fields), {name: fields[name] * factors}, scores)
        assert got == pytest.approx(np.array(expected), rel=1e-6)


@pytest.mark.parametrize(("path", "value"), [("of.cov", -0.1), ("of.mean", -1), ("n", 0), ("lower", 9.0)])
def test_a_parameter_out_of_its_range_is_undefined(path, value):
    fields = {"type": "maximum", "n": 2, "of": {"type": "lognormal", "mean": 2, "cov": 0.1}, "lower": 1, "upper": 5}
    got = conditional_values(parse(Distribution, fields), {path: np.array([value, 1.0])}, np.zeros(2))
    assert np.isnan(got).tolist() == [True, False]

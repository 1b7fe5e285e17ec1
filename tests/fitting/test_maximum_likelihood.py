"""Fits against SciPy, closed forms and plain grids. The data are drawn here."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from tests.support.queries import ask, codes, refusal_of
from withstand.contract.progress import silent
from withstand.fitting.maximum_likelihood.families import FAMILIES
from withstand.fitting.maximum_likelihood.likelihood import Fit
from withstand.fitting.maximum_likelihood.predictive import SCORES, predictive
from withstand.fitting.maximum_likelihood.profile import profile_intervals
from withstand.fitting.observations import Observations, peaks
from withstand.probability.tails import quiet

NONE = np.empty(0)
PEERS = {
    "normal": lambda d: stats.norm(d["mean"], d["std"]),
    "lognormal": lambda d: stats.lognorm(d["sigma"], scale=d["median"]),
    "gamma": lambda d: stats.gamma(d["shape"], scale=d["scale"]),
    "weibull": lambda d: stats.weibull_min(d["shape"], scale=d["scale"]),
    "frechet": lambda d: stats.invweibull(d["shape"], scale=d["scale"]),
    "gumbel": lambda d: stats.gumbel_r(d["location"], d["scale"]),
    "gumbel_min": lambda d: stats.gumbel_l(d["location"], d["scale"]),
    "exponential": lambda d: stats.expon(scale=d["scale"]),
    "gev": lambda d: stats.genextreme(-d["shape"], d["location"], d["scale"]),
}
DATA = stats.gamma(12).rvs(30, random_state=1).round(3).tolist()


@quiet
def fitted(family, values):
    return Fit.of(FAMILIES[family], Observations(np.sort(values), NONE, NONE), 0.0, silent)


def test_each_family_is_at_its_maximum_with_its_standard_errors():
    above, below = [15, 15, 20], [7, 9]
    answer = ask("fit", {"data": DATA, "above": above, "below": below, "families": [*PEERS]})
    assert (answer.n, answer.plot, answer.p_value, answer.skipped) == (35, None, None, [])
    assert [one.aic for one in answer.candidates] == sorted(one.aic for one in answer.candidates)
    for one in answer.candidates:
        names, errors = zip(*one.standard_errors.items(), strict=True)

        def log_likelihood(offsets, one=one, names=names, errors=errors):
            moved = {
                name: one.distribution[name] + error * by
                for name, error, by in zip(names, errors, offsets, strict=True)
            }
            peer = PEERS[one.distribution["type"]](moved)
            return peer.logpdf(DATA).sum() + peer.logsf(above).sum() + peer.logcdf(below).sum()

        steps = 0.01 * np.eye(len(names))
        assert log_likelihood(0 * steps[0]) == pytest.approx(one.log_likelihood, abs=1e-9)
        assert [log_likelihood(a) - log_likelihood(-a) for a in steps] == pytest.approx(0 * steps[0], abs=1e-4)
        hessian = [
            [sum(i * j * log_likelihood(i * a + j * b) for i in (1, -1) for j in (1, -1)) for a in steps] for b in steps
        ]
        covariance = np.linalg.inv(-np.array(hessian) / 4e-4)
        assert covariance.diagonal() == pytest.approx(1, rel=0.01)
        assert [pair.rho for pair in one.correlation] == pytest.approx(
            covariance[np.triu_indices(len(names), 1)], abs=0.01
        )


@pytest.mark.parametrize("seed", range(12))
def test_no_gev_in_range_is_likelier(seed):
    """On a grid of the likelihood with its third parameter solved for."""
    rng = np.random.default_rng(seed)
    x = stats.genextreme.rvs(rng.uniform(-1.2, 0.8), size=[10, 25, 400][seed % 3], random_state=rng)
    shapes, g = np.linspace(-0.5, 1, 30)[:, None, None], np.geomspace(1e-3, 30, 150)[:, None]
    w = np.log1p(shapes * (x - np.where(shapes > 0, x.min(), x.max())) / g) / shapes
    grid = len(x) * (np.log(len(x) / np.exp(-w).sum(axis=2) / g.T) - 1) - (1 + shapes[..., 0]) * w.sum(axis=2)
    fit = fitted("gev", x)
    assert grid.max() - 1e-4 <= fit.peak - len(x) * np.log(fit.units.spread) < grid.max() + 1


@pytest.mark.parametrize(("shift", "factor"), [(0, 1e-6), (3e6, 1e5), (1e6, 1)])
def test_units_do_not_matter(shift, factor):
    body = {"kind": "maxima", "families": ["gev"], "periods": [100]}
    plain, moved = ask("fit", body, data=DATA), ask("fit", body, data=[shift + factor * x for x in DATA])
    for column in (lambda a: a.return_levels.lower, lambda a: a.return_levels.upper, lambda a: a.predictive["x"]):
        assert (np.array(column(moved)) - shift) / factor == pytest.approx(column(plain), rel=1e-4)
    assert moved.p_value == pytest.approx(plain.p_value, abs=0.005)


@pytest.mark.parametrize("family", ["gev", "gumbel", "weibull"])
def test_the_profile_drops_by_half_of_chi_squared_at_each_end(family):
    answer = ask("fit", {"data": DATA, "families": [family], "quantiles": [0.99], "confidence": 0.9})
    free = {name: value for name, value in answer.distribution.items() if name not in ("type", "location")}
    free = {"shape": free["shape"]} if family == "weibull" else free

    def lost(values, end):
        given = {"location": 0.0, "scale": 1.0} | dict(zip(free, values, strict=True))
        level = PEERS[family](given).ppf(0.99)
        given |= {"scale": end / level} if family == "weibull" else {"location": end - level}
        return np.nan_to_num(answer.candidates[0].log_likelihood - PEERS[family](given).logpdf(DATA).sum(), nan=1e9)

    for end in (*answer.quantiles.lower, *answer.quantiles.upper):
        start = [value + 0.1 * (end - answer.quantiles.x[0]) * (name == "scale") for name, value in free.items()]
        drop = optimize.minimize(lost, start, (end,), "Nelder-Mead", options={"xatol": 1e-3, "fatol": 1e-4}).fun
        assert drop == pytest.approx(stats.chi2.ppf(0.9, 1) / 2, abs=2e-3)


@pytest.mark.parametrize("count", [5, 30, 20_000])
def test_the_predictive_of_a_normal_is_student_s(count):
    x = np.random.default_rng(count).normal(50, 4, count)
    answer = ask("fit", {"data": x.tolist(), "families": ["normal"]})
    assert (answer.distribution["mean"], answer.distribution["std"]) == pytest.approx((x.mean(), x.std()), rel=1e-7)
    student = stats.t(count - 1, x.mean(), x.std(ddof=1) * np.sqrt(1 + 1 / count))
    assert special.ndtri(student.cdf(answer.predictive["x"])) == pytest.approx(SCORES, abs=0.005)
    assert answer.candidates[0].anderson_darling == pytest.approx(
        stats.goodness_of_fit(
            stats.norm, x, known_params={"loc": x.mean(), "scale": x.std()}, n_mc_samples=1
        ).statistic,
        rel=1e-4,
    )


@pytest.mark.parametrize("shape", [-0.8, 0.2])
def test_the_predictive_of_peaks_against_a_plain_grid(shape):
    x = stats.genpareto.rvs(shape, size=12, random_state=3)
    answer = ask("fit", {"kind": "peaks", "data": (7 + x).tolist(), "threshold": 7, "duration": 4, "families": ["gpd"]})
    laws = stats.genpareto(np.linspace(-0.495, 0.995, 150)[:, None, None], 0, np.geomspace(0.02, 100, 600)[:, None])
    weights = np.exp(laws.logpdf(x).sum(axis=2, keepdims=True))
    above = (weights * laws.sf(np.array(answer.predictive["x"][::4]) - 7)).sum(axis=(0, 1)) / weights.sum()
    assert -special.ndtri(above) == pytest.approx(SCORES[::4], abs=0.01)
    level, greatest = 7 + x.max(), PEERS["gev"](answer.maximum)
    one = stats.genpareto(answer.distribution["shape"], 7, answer.distribution["scale"])
    assert -greatest.logcdf(level) == pytest.approx(3 * one.sf(level))


def test_the_two_ways_to_the_predictive_of_a_gev_agree():
    """A bound far below every value says nothing, but the grid takes no censored value."""
    body = {"data": DATA, "families": ["gev"]}
    grid, sampled = ask("fit", body), ask("fit", body, above=[-1e6])
    assert np.interp(sampled.predictive["x"], grid.predictive["x"], SCORES) == pytest.approx(SCORES, abs=0.015)


def test_intervals_and_the_predictive_cover_as_often_as_they_claim():
    rng, truth, covered, passed = np.random.default_rng(0), stats.gumbel_r.ppf(0.98), [], []
    for trial in range(200):
        fit = fitted("gumbel", rng.gumbel(size=30))
        lower, upper = fit.units.x(quiet(profile_intervals)(fit, special.ndtri([0.98]), 0.9))[:, 0]
        covered.append(lower < truth < upper)
        if trial < 30:
            passed.append(stats.gumbel_r.sf(fit.units.x(quiet(predictive)(fit)[0])[[16, 20, 24]]))
    assert np.mean(covered) == pytest.approx(0.9, abs=2.5 * np.sqrt(0.09 / 200))
    assert (np.abs(np.mean(passed, axis=0) - special.ndtr([0, -1, -2])) < 2.5 * stats.sem(passed)).all()


def test_storms_are_told_apart_by_their_separation():
    record = np.array([6, 8, 5, 7, 1, 1, 9, 5.0])
    assert [peaks(record, 5, gap).tolist() for gap in range(4)] == [[6, 8, 7, 9], [8, 7, 9], [8, 9], [9]]


def test_ranks_among_censored_values_are_johnson_s():
    """Failures at 1, 2 and 4, run-outs at 2 and 3: the ranks are 1, 2 and 2 + (6 - 2)/2."""
    exact, bounds = np.array([1.0, 2, 4]), np.array([2.0, 3])
    assert 6 * Observations(exact, bounds, NONE).plotting_positions() == pytest.approx([1, 2, 4])
    assert 6 * Observations(-exact[::-1], NONE, -bounds[::-1]).plotting_positions() == pytest.approx([2, 4, 5])


def test_what_cannot_be_fitted_is_skipped_with_its_reason():
    answer = ask("fit", {"data": [0] * 8 + [1, 2, 4, 9], "families": ["gumbel", "weibull", "gev"]})
    assert [one.family for one in answer.skipped] == ["weibull", "gev"]
    assert "positive" in answer.skipped[0].reason
    assert "no maximum" in answer.skipped[1].reason
    assert "poor_fit" in codes(answer)


def test_families_that_fit_alike_and_extrapolate_apart_warn():
    body = {"data": DATA, "families": ["gamma", "lognormal", "gumbel"]}
    assert codes(ask("fit", body, quantiles=[0.5])) == set()
    assert codes(ask("fit", body, periods=[1e6])) == {"extrapolated", "candidates_disagree"}


def test_the_answers_paste_into_other_queries():
    answer = ask("fit", {"kind": "maxima", "data": DATA, "families": ["gumbel"]})
    level = answer.predictive["x"][28]
    assert ask("beta", {"resistance": level, "load": answer.predictive}).beta == pytest.approx(3)
    expected = PEERS["gumbel"](answer.distribution).sf(level)
    assert ask("beta", {"resistance": level, "load": answer.distribution}).pf == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"data": [3] * 9}, "data", "all equal"),
        ({"data": []}, "data", "tests"),
        ({"threshold": 3}, "threshold", "belongs to the kind 'peaks'"),
        ({"families": ["gpd"]}, "families.0", "does not suit"),
        ({"periods": [10, 1]}, "periods.1", "longer than"),
        ({"kind": "peaks", "threshold": 3}, "duration", "required"),
        ({"kind": "peaks", "threshold": 99, "duration": 1}, "data", "lower the `threshold`"),
        ({"kind": "peaks", "threshold": 3, "duration": 300, "periods": [5]}, "periods.0", "two values, 10"),
    ],
)
def test_refusals(changes, field, cause):
    fault = refusal_of("fit", {"data": DATA}, **changes)
    assert fault.field == field
    assert cause in fault.message

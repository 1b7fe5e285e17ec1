"""/system in every combination against counted failures, and in its tails against closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.load_sharing.reference import counted, daniels, frozen, member, over_failed_sets, variable
from tests.support.queries import ask, codes, refusal_of
from withstand.contract.limits import Limits
from withstand.queries import QUERIES

WEIBULL, NORMAL = variable("weibull", 100, 0.2), variable("normal", 100, 0.15)
UNIFORM = {"type": "uniform", "lower": 30, "upper": 70}
MEMBERS = {
    "one": [member(WEIBULL, 1.1)],
    "alike": [member(WEIBULL, count=5)],
    "normal": [member(NORMAL, 1.2, 2), member(variable("normal", 190, 0.2), 2)],
    "mixed": [member(variable("lognormal", 150, 0.25), 1.5), member(UNIFORM, 0.5, 2), member(WEIBULL, 1)],
    "one random": [member(95), member(WEIBULL, 1.1)],
    "some constant": [member(110, count=2), member(WEIBULL, 1.1, 3)],
    "many": [member(variable("lognormal", 90 + 5 * n, 0.2), 1 + n / 17) for n in range(12)],
}
SAMPLES = 20_000


def system(load, members, behaviour, correlation=0, **options):
    return ask("system", {"load": load, "members": members, "behaviour": behaviour}, correlation=correlation, **options)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
@pytest.mark.parametrize("load", [88, variable("gumbel", 70, 0.2)], ids=["known load", "random load"])
@pytest.mark.parametrize("members", MEMBERS)
def test_agrees_with_counted_failures(members, load, correlation):
    body = {"load": load, "members": MEMBERS[members], "correlation": correlation}
    shares = counted(body, SAMPLES)
    for behaviour, share in shares.items():
        answer = ask("system", body, behaviour=behaviour, tolerance=0.03)
        spread = math.hypot(
            math.sqrt(answer.pf * answer.reliability / SAMPLES), answer.pf * answer.accuracy.relative_error / 2
        )
        assert abs(answer.pf - share) <= 4 * spread, behaviour
        assert codes(answer) <= {"fails_as_given"}
        assert answer.first_failure.pf == pytest.approx(shares["series"], abs=0.015)


@pytest.mark.parametrize("correlation", [0, 0.3, 0.999999, 1])
@pytest.mark.parametrize(("strength_std", "load_std"), [(10, 10), (1e-6, 5), (5, 1e-6), (0.5, 0.5)])
def test_a_ductile_normal_system_has_its_closed_form(strength_std, load_std, correlation):
    members = [member({"type": "normal", "mean": 100, "std": strength_std}, count=4)]
    answer = system({"type": "normal", "mean": 50, "std": load_std}, members, "ductile", correlation)
    variance = strength_std**2 * (1 + 3 * correlation) / 4 + load_std**2
    assert answer.beta == pytest.approx(50 / math.sqrt(variance), rel=1e-6)
    single = stats.norm.sf(50 / math.hypot(strength_std, load_std))
    assert answer.first_failure.correlated_strengths == pytest.approx(single, rel=1e-5, abs=0)
    assert answer.first_failure.independent_members == pytest.approx(
        -math.expm1(4 * math.log1p(-single)), rel=1e-5, abs=0
    )


@pytest.mark.parametrize("count", [2, 50, 10**9])
@pytest.mark.parametrize("correlation", [0, 0.2, 0.9999])
@pytest.mark.parametrize(("strength_cov", "load_cov"), [(0.1, 0.2), (1e-5, 0.3), (0.05, 1e-5)])
def test_a_lognormal_series_is_one_integral(strength_cov, load_cov, correlation, count):
    """In logarithms the load and the common score add up to one normal, which the weakest own score must exceed."""
    own, of_load = (math.sqrt(math.log1p(cov**2)) for cov in (strength_cov, load_cov))
    margin, shared = math.log(2) + (of_load**2 - own**2) / 2, math.hypot(of_load, own * math.sqrt(correlation))

    def density(weakest):
        log_weakest = math.log(count) + stats.norm.logpdf(weakest) + (count - 1) * special.log_ndtr(-weakest)
        return np.exp(log_weakest + special.log_ndtr(-(margin + own * math.sqrt(1 - correlation) * weakest) / shared))

    scores = np.union1d(np.linspace(-20, 8, 20_001), -margin / own + np.linspace(-0.01, 0.01, 5_001))
    members = [member(variable("lognormal", 100, strength_cov), count=count)]
    answer = system(variable("lognormal", 50, load_cov), members, "series", correlation)
    assert answer.pf == pytest.approx(
        integrate.simpson(density(scores), x=scores), rel=answer.accuracy.relative_error + 1e-7, abs=0
    )
    assert answer.accuracy.relative_error <= 1e-5


@pytest.mark.parametrize(
    ("resistance", "count", "load"),
    [
        (WEIBULL, 2, 1e-3),
        (WEIBULL, 30, 15),
        (WEIBULL, 200, 70),
        (WEIBULL, 200, 30),
        (WEIBULL, 1000, 62),
        (UNIFORM, 100, 29.99 * 1.01),
        (variable("normal", 100, 0.01), 60, 96),
        (variable("lognormal", 100, 1.5), 150, 20),
    ],
)
def test_a_bundle_agrees_with_the_recursion_in_many_digits(resistance, count, load):
    log_pf = daniels(frozen(resistance).cdf(load * count / np.arange(count, 0, -1)))
    answer = system(load, [member(resistance, count=count)], "brittle")
    assert special.log_ndtr(-answer.beta) == pytest.approx(log_pf, abs=1e-8)


@pytest.mark.parametrize("load", [8, 40, 90])
def test_unlike_brittle_members_agree_with_the_recursion_over_failed_sets(load):
    members = [member(WEIBULL, 1, 2), member(variable("lognormal", 150, 0.3), 1.7), member(NORMAL, 0.8, 2)]
    assert system(load, members, "brittle").pf == pytest.approx(over_failed_sets(members, load), rel=1e-9, abs=0)


@pytest.mark.parametrize(("load", "pf"), [(59.9, 0), (60, 1)])
def test_known_strengths_under_a_known_load_fail_at_a_tie(load, pf):
    members = [member(40), member(120)]
    answers = (
        system(load - 20, members, "series"),
        system(load, members, "brittle"),
        system(load + 20, members, "ductile"),
    )
    assert [(answer.pf, answer.beta) for answer in answers] == [(pf, None)] * 3
    assert all(codes(answer) <= {"fails_as_given"} for answer in answers)


@pytest.mark.parametrize("behaviour", ["series", "brittle", "ductile"])
def test_a_load_that_cannot_reach_the_strengths_gives_exactly_0(behaviour):
    answer = system({"type": "uniform", "lower": 0, "upper": 29}, [member(UNIFORM, count=3)], behaviour, 0.4)
    assert (answer.pf, answer.beta, answer.warnings) == (0, None, [])


def test_units_order_and_the_splitting_of_a_count_change_nothing():
    load = variable("gumbel", 40, 0.2)
    whole = system(load, [member(WEIBULL, 1, 3), member(NORMAL, 0.9)], "brittle")
    weibull, normal = ({**each, "mean": each["mean"] * 1e9} for each in (WEIBULL, NORMAL))
    apart = system(load, [member(weibull, 1e9, 2), member(normal, 0.9e9), member(weibull, 1e9)], "brittle")
    assert apart.pf == pytest.approx(whole.pf, rel=1e-5)


def test_a_tighter_tolerance_is_met():
    answer = system(variable("gumbel", 40, 0.2), MEMBERS["mixed"], "series", tolerance=1e-10)
    assert answer.accuracy.relative_error <= 1e-10
    assert codes(answer) <= {"fails_as_given"}


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"correlation": -0.1}, "correlation"),
        ({"members": []}, "members"),
        ({"members": [member(WEIBULL, share=0)]}, "members.0.share"),
        ({"members": [member(WEIBULL, count=1.5)]}, "members.0.count"),
        ({"members": [member(-5)]}, "members.0.resistance"),
        ({"members": [member(WEIBULL, count=5001)]}, "members"),
    ],
)
def test_refusals_name_their_field(changes, field):
    assert (
        refusal_of("system", {"load": 50, "members": MEMBERS["one"], "behaviour": "brittle"}, **changes).field == field
    )


def test_progress_rises_and_the_limit_on_samples_binds():
    query, seen = QUERIES["system"], []
    request = query.parse({"load": 70, "members": MEMBERS["mixed"], "behaviour": "ductile"}, Limits(max_samples=3000))
    answer = query.solve(request, progress=seen.append)
    assert (answer.accuracy.samples, answer.warnings[0].code) == (3000, "tolerance_not_met")
    assert seen == sorted(seen)
    assert 0.3 <= seen[-1] <= 1

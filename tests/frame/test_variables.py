"""Discrete and dependent variables, targets and sensitivities in a frame, against closed forms."""

import math

import pytest
from scipy import stats

from tests.support.frames import collapse, mast, normal
from tests.support.queries import codes, refusal_of

tail = stats.norm.sf
STRENGTH = normal(100, 10)


def discrete(values, probabilities):
    return {"type": "discrete", "values": values, "probabilities": probabilities}


def test_a_rare_value_of_a_discrete_load_counts_and_its_mean_sets_the_load_factor():
    values, chances = [10, 20, 30, 95], [0.5, 0.3, 0.2 - 1e-8, 1e-8]
    answer = collapse(mast("H", "M", M=STRENGTH, H=discrete(values, chances)))
    pf = sum(chance * tail((100 - value) / 10) for value, chance in zip(values, chances, strict=True))
    assert (answer.pf, answer.load_factor) == (pytest.approx(pf, rel=0.075), pytest.approx(100 / 17))
    assert "mechanism_index_rough" in codes(answer)


def test_a_discrete_strength_has_its_own_moments_in_the_second_moment_estimate():
    answer = collapse(mast("H", "M", M=discrete([90, 110], [0.5, 0.5]), H=normal(60, 10)), second_moment={})
    assert answer.pf == pytest.approx((tail(3) + tail(5)) / 2, rel=0.075)
    assert answer.second_moment.sections[0].beta == pytest.approx(40 / math.sqrt(200))


def test_a_mean_that_is_itself_random_a_derived_load_and_a_table():
    body = mast("twice(W)", "M", M=normal("m", 6), m=normal(100, 8), H=normal(10, 5))
    answer = collapse(body, derived={"W": "H + 15"}, tables={"twice": {"x": [-100, 100], "y": [-200, 200]}})
    assert (answer.load_factor, answer.pf) == (pytest.approx(2), pytest.approx(tail(50 / math.sqrt(200)), rel=0.075))


def test_variables_that_share_a_score_keep_their_own_alphas():
    body = mast("G + H", 100, G=normal(30, 3), H=normal(49, 4)) | {"correlation": [{"between": ["G", "H"], "rho": 1}]}
    first = collapse(body).mechanisms[0]
    assert (first.beta, first.alpha) == (pytest.approx(3), pytest.approx({"G": -0.6, "H": -0.8}))


def test_a_load_with_no_mean_is_taken_at_its_median():
    body = mast("H", 100, H={"type": "frechet", "shape": 0.9, "scale": 0.1})
    answer = collapse(body)
    assert answer.load_factor == pytest.approx(100 / stats.invweibull.median(0.9, scale=0.1))
    assert answer.pf == pytest.approx(stats.invweibull.sf(100, 0.9, scale=0.1), rel=0.075)
    assert "no_mean" in codes(answer)
    assert "'H' has none" in refusal_of("frame-collapse", body | {"second_moment": {}}).message


@pytest.mark.parametrize("rho", [0, 0.5])
def test_sensitivities_of_a_normal_margin(rho):
    body = mast("H", "M", M=STRENGTH, H=normal(60, 8)) | {"correlation": [{"between": ["M", "H"], "rho": rho}]}
    spread = math.sqrt(164 - 160 * rho)
    found = collapse(body, sensitivities=True).mechanisms[0].sensitivities["H"]
    assert (found.mean, found.std) == pytest.approx((-1 / spread, -40 * (8 - 10 * rho) / spread**3), rel=1e-4)


@pytest.mark.parametrize(("beta", "verdict"), [(2.5, "met"), (3.0, "doubt"), (3.5, "missed")])
def test_a_target_has_its_verdict(beta, verdict):
    answer = collapse(mast(70, "M", M=STRENGTH), target={"beta": beta})
    assert (answer.target.verdict, answer.target.worst_pf) == (verdict, answer.pf)

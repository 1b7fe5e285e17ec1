import mpmath
import pytest

from withstand.probability import tails

LOGS = [-1e-30, -1e-5, -0.69, -0.7, -30.0, -700.0]


def close(value):
    return pytest.approx(float(value), rel=1e-12, abs=0)


@pytest.mark.parametrize("log_p", LOGS)
def test_complements_keep_their_digits_in_both_tails(log_p):
    with mpmath.workdps(400):
        log_q = mpmath.log(1 - mpmath.exp(log_p))
        assert tails.log_complement(log_p) == close(log_q)
        assert tails.log_hazard_of_pf(log_p) == close(mpmath.log(-log_q))
        assert tails.log_pf_of_hazard(float(mpmath.log(-log_q))) == close(log_p)


@pytest.mark.parametrize("beta", [-50, -8, 0.5, 8, 50, 1000])
def test_an_index_stays_finite_where_pf_underflows(beta):
    parts = (float(mpmath.log(mpmath.ncdf(score))) + 3 for score in (-beta, beta))
    assert tails.Chance.of_parts(*parts).beta == close(beta)

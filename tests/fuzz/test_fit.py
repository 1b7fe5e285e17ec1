"""Any data are fitted or refused with a cause, and what is answered pastes into a request."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.support.strategies import sound_answer
from withstand.probability.distributions import law_in

FAMILIES = ["normal", "lognormal", "gamma", "weibull", "gumbel", "gumbel_min", "frechet", "exponential", "gev"]


@st.composite
def requests(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    values = np.exp(
        draw(st.sampled_from([1e-6, 0.1, 1, 3])) * rng.standard_normal(draw(st.sampled_from([3, 5, 11, 40, 300])))
    )
    values = draw(st.sampled_from([1, -1, 1e-30, 1e30])) * values.round(draw(st.sampled_from([12, 1, 0])))
    body = {"kind": draw(st.sampled_from(["sample", "sample", "peaks", "tests"])), "data": values.tolist()}
    if body["kind"] == "peaks":
        body |= {"threshold": float(values.min()), "duration": 2, "separation": draw(st.integers(0, 1))}
    elif body["kind"] == "sample":
        body["families"] = draw(st.lists(st.sampled_from(FAMILIES), min_size=1, max_size=3))
        body |= {side: rng.choice(values, 4).tolist() for side in ("above", "below") if not draw(st.integers(0, 3))}
    return body | {"quantiles": [1e-6, 0.5, 0.999]}


@given(requests())
def test_any_data(body):
    if answer := sound_answer("fit", body, tolerance=1):
        assert law_in(answer.predictive).from_score(-1.0) < law_in(answer.predictive).from_score(1.0)
        for levels in (one.quantiles for one in answer.candidates or ()):
            lower, x, upper = (np.array(column, dtype=float) for column in (levels.lower, levels.x, levels.upper))
            assert not ((lower > x) | (upper < x)).any()

from hypothesis import given
from hypothesis import strategies as st

from tests.support.strategies import distributions, powers, scales, sound_answer

AGEINGS = st.one_of(
    st.builds(dict, type=st.just("exponential"), rate=powers(-9, 0)),
    st.builds(dict, type=st.just("power"), rate=powers(-9, 0), exponent=powers(-1, 0.7), start=st.floats(0, 10)),
    st.builds(
        dict, type=st.just("table"), age=st.just([0, 2.5, 9]), factor=st.lists(st.floats(0, 2), min_size=3, max_size=3)
    ),
)
DURATIONS = st.integers(0, 50)


@st.composite
def members(draw):
    scale = draw(scales)
    stresses = powers(-1, 0.3).map(lambda share: share * scale)
    damages = st.one_of(
        st.builds(dict, type=st.just("exponential"), c=powers(-9, 1)),
        st.builds(dict, type=st.just("threshold"), xi=st.floats(0.1, 2), c=powers(-3, 0)),
        st.builds(dict, type=st.just("table"), load=st.just([0, scale]), factor=st.tuples(*[powers(-2, 0)] * 2)),
    )
    entries = st.one_of(
        stresses,
        st.builds(dict, type=st.sampled_from(["service", "idle"]), duration=DURATIONS),
        st.builds(dict, type=st.just("measurement"), value=stresses, std=powers(-6, 1).map(lambda cov: cov * scale)),
        st.builds(dict, type=st.just("repair"), factor=powers(-1, 1)),
    )
    horizon = draw(st.sampled_from([1, 7, 100, 100_000]))
    return {
        "resistance": draw(distributions(scale)),
        "load": draw(distributions(scale * draw(powers(-2, 0.5)))),
        "deterioration": draw(st.none() | damages),
        "ageing": draw(st.none() | AGEINGS),
        "history": draw(st.lists(entries, max_size=3)),
        "horizon": horizon,
        "step": max(horizon // 10, 1),
        "target": draw(st.sampled_from([None, {"beta": 3}, {"pf": 1e-4, "period": 1}])),
        "tolerance": 1e-3,
        **draw(st.sampled_from([{}, {}, {"rate": 1e-3}, {"rate": 5}, {"load_correlation": 0.9, "tolerance": 0.1}])),
    }


@given(members())
def test_hazard(body):
    sound_answer("hazard", body, body["tolerance"], patience=0.5)


@given(members())
def test_residual(body):
    answer = sound_answer("residual", body | {"quantiles": [1e-6, 0.5, 0.99]}, body["tolerance"], patience=0.5)
    if answer and answer.mean is not None:
        assert answer.std >= 0
        assert answer.quantiles.x == sorted(answer.quantiles.x)


@given(members(), st.none() | distributions(1.0))
def test_member_beta(body, judgement):
    sound_answer("beta", body | {"judgement": judgement}, body["tolerance"], patience=0.5)

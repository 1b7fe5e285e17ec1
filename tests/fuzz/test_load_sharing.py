"""Valid but extreme systems."""

from hypothesis import given
from hypothesis import strategies as st

from tests.support.strategies import distributions, powers, scales, sound_answer


@st.composite
def systems(draw):
    scale, members = draw(scales), []
    for _ in range(draw(st.integers(1, 3))):
        share = draw(powers(-3, 3) | st.just(1.0))
        resistance = draw(distributions(scale * share * draw(powers(-0.5, 1))))
        members.append({"resistance": resistance, "share": share, "count": draw(st.sampled_from([1, 2, 5, 30]))})
    correlation = draw(st.sampled_from([0, 0, 1e-12, 0.5, 1 - 1e-12, 1]))
    return {"load": draw(distributions(scale)), "members": members, "correlation": correlation, "tolerance": 0.1}


@given(systems(), st.sampled_from(["series", "brittle", "ductile"]))
def test_a_system_is_refused_or_answered_soundly(body, behaviour):
    if answer := sound_answer("system", body | {"behaviour": behaviour}, 0.1, patience=0.3):
        first = answer.first_failure
        assert answer.pf <= first.pf <= first.independent_members <= 1
        assert abs(answer.pf + answer.reliability - 1) < 1e-12

"""Whatever can be answered can be shown."""

import re

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.strategies import distributions, powers, scales, sound_answer
from withstand_service.render import render

targets = st.none() | st.builds(dict, beta=st.floats(-8, 37), period=st.none() | st.just(1))


@st.composite
def requests(draw):
    scale = draw(scales)
    resistance, load = draw(distributions(scale)), draw(distributions(scale * draw(powers(-2, 0.5))))
    member = {"resistance": resistance, "load": load}
    forecast = member | {"horizon": draw(st.sampled_from([1, 30])), "target": draw(targets)}
    points = [scale * factor for factor in draw(st.lists(st.floats(0.5, 2), min_size=1, max_size=3))]
    passage = {
        "time_unit": "second",
        "resistance": resistance,
        "process": {"std": scale * draw(powers(-2, 0)), "frequency": 1},
        "times": sorted(draw(st.sets(powers(-9, 12), min_size=1, max_size=3))),
        "target": draw(targets),
    }
    choices = [
        ("hazard", forecast),
        ("residual", forecast | {"points": points, "quantiles": [0.5]}),
        ("beta", draw(st.sampled_from([member, forecast]))),
        ("beta", {"variables": member, "limit_state": "resistance - load", "method": "form"}),
        ("system", {"load": load, "members": [{"resistance": resistance, "count": 3}], "behaviour": "series"}),
        ("first-passage", passage),
    ]
    return draw(st.sampled_from(choices))


@settings(max_examples=settings().max_examples // 3)
@given(requests())
def test_an_extreme_answer_has_a_sheet_and_a_table(request):
    if answer := sound_answer(*request, tolerance=1):
        for format in ("html", "csv"):
            assert not re.search(r"\b(nan|inf|None)\b", render(*request, answer, format).content.decode())

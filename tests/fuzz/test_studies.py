"""Any path and any value in the studies: refused with a cause, or answered soundly."""

import copy
from contextlib import suppress

from hypothesis import given
from hypothesis import strategies as st

from tests.support.queries import ask
from tests.support.strategies import distributions, powers, scales
from withstand.contract.parsing import parse
from withstand.contract.progress import silent
from withstand.contract.refusal import Refusal, join
from withstand.probability.distributions import Distribution, law_of
from withstand.queries import QUERIES
from withstand.studies.assets.preview import preview
from withstand.studies.paths import Outline

BODIES = [(query, body) for query in QUERIES.values() if query.has_pf for body in query.examples.values()]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 10**30) | st.floats() | st.sampled_from(["", "normal", "M"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["type", "mean"]), inner, max_size=2),
    max_leaves=3,
)


@st.composite
def paths(draw, query, body):
    known = draw(st.sampled_from([join(*place.path) for place in Outline(query.request, body).places(lambda _: True)]))
    at, stray = (
        draw(st.integers(0, len(known))),
        draw(st.sampled_from(["", "", ".", ".0", ".99", " ", "-1"]) | st.text(max_size=2)),
    )
    return known[:at] + stray + known[at:] if draw(st.booleans()) else known + stray


@given(st.sampled_from(BODIES), st.data())
def test_any_path_and_value_is_refused_or_leaves_the_template_as_it_was(example, data):
    query, body = example
    before, asset = copy.deepcopy(body), data.draw(st.dictionaries(paths(query, body), VALUES, min_size=1, max_size=3))
    with suppress(Refusal):
        request = QUERIES["portfolio"].parse({"query": query.name, "template": body, "assets": [asset]})
        preview(request, silent)
    with suppress(Refusal):
        study = {"query": query.name, "body": body, "vary": next(iter(asset)), "between": [1, 2]}
        QUERIES["design"].parse(study | {"target": {"beta": 3, "period": data.draw(st.sampled_from([None, 1]))}})
    assert body == before


@given(scales.flatmap(lambda scale: st.tuples(st.just(scale), distributions(scale))), powers(0, 6), st.floats(-8, 37))
def test_a_design_meets_its_target_or_is_refused(model, span, beta):
    """The value is a known resistance, so the exact one is a quantile of the load."""
    scale, load = model
    study = {
        "query": "beta",
        "body": {"resistance": scale, "load": load},
        "vary": "resistance",
        "target": {"beta": beta},
    }
    with suppress(Refusal):
        answer = ask("design", study, between=[scale / span / 2, scale * span * 2])
        assert answer.target.worst_beta is None or answer.target.worst_beta >= beta - 1e-12
        exact = float(law_of(parse(Distribution, load)).from_score(beta))
        assert abs(answer.value - exact) <= 1e-5 * abs(exact) + 3 * answer.value_error

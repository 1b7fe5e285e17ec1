"""The problems of TNO's black-box reliability challenge, as otbenchmark 0.2.1 states them.

Those in tests/cases/limit_state.json are not repeated here.
"""

import pytest

from tests.support.limit_states import PUBLIC
from tests.support.queries import ask, codes

PUBLISHED = {
    "rp24": 2.86e-3,
    "rp25": 4.149e-5,
    "rp31": 3.227e-3,
    "rp35": 3.479e-3,
    "rp38": 8.1e-3,
    "rp57": 2.84e-2,
    "rp60": 4.56e-2,
    "rp75": 9.819e-3,
    "rp91": 6.97e-4,
    "rp110": 3.19e-5,
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_default_method_finds_the_published_probability(name):
    answer = ask("beta", PUBLIC[name].body, tolerance=0.01)
    assert answer.pf == pytest.approx(PUBLISHED[name], rel=0.03)
    assert answer.pf == pytest.approx(PUBLIC[name].reference(), rel=0.02)
    assert codes(answer) <= {"form_misleading"}

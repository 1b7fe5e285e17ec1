import pytest

from tests.support.cases import CASES, misses
from withstand.contract.slips.search import SLIPS

EXTREME_ON_PURPOSE = {
    "member-pf-underflows": "implausibly_safe",
    "passage-far-tail": "implausibly_safe",
    "passage-beta-past-underflow": "implausibly_safe",
    "gumbel-far-tail": "implausibly_safe",
    "certain-failure": "fails_as_given",
    "unused-variables": "variable_unused",
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_case(client, case):
    response = client.post(case["path"], json=case["body"])
    assert response.status_code == case.get("status", 200), response.text[:500]
    assert misses(case, response.json()) == []
    if case["file"] in ("load_history", "first_passage", "limit_state", "system", "frame"):
        slips = [warning["code"] for warning in response.json().get("warnings", ()) if warning["code"] in SLIPS]
        assert " ".join(slips) == EXTREME_ON_PURPOSE.get(case["name"], "")

import pytest

from tests.support.cases import CASES, misses


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_case(client, case):
    response = client.post(case["path"], json=case["body"])
    assert response.status_code == case.get("status", 200), response.text[:500]
    assert misses(case, response.json()) == []

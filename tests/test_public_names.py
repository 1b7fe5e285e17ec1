"""The names in `withstand.__all__` are a promise."""

import pytest

import withstand
from withstand.queries import QUERIES

MODELS = "Design FirstPassage Fit FrameCollapse Hazard InspectionPlan LimitState Member Portfolio Residual System"
MEMBER = {"resistance": {"type": "normal", "mean": 100, "std": 12}, "load": {"type": "normal", "mean": 40, "std": 9}}


def test_they_are_one_function_a_query_and_its_models():
    functions = [name.replace("-", "_") for name in QUERIES]
    models = [model + kind for model in MODELS.split() for kind in ("Request", "Answer")]
    assert set(withstand.__all__) == {*functions, *models, "Refusal", "__version__"}
    assert all(getattr(withstand, name).__name__ == name for name in (*functions, *models, "Refusal"))


def test_a_function_takes_a_body_or_a_model():
    for request in (MEMBER, withstand.MemberRequest(**MEMBER)):
        assert withstand.beta(request).beta == pytest.approx(4)
    assert withstand.hazard(MEMBER | {"horizon": 1}).beta == pytest.approx(4)


def test_a_bad_body_is_refused_as_over_http():
    with pytest.raises(withstand.Refusal, match="horizn: unknown field 'horizn'; did you mean 'horizon'"):
        withstand.hazard(MEMBER | {"horizn": 1})

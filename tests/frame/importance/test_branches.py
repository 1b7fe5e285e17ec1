"""Failures on rare branches and narrow peaks, and among many like mechanisms."""

import pytest

from tests.support.frames import collapse
from tests.support.hidden_frames import HIDDEN, accidents, like_spans
from tests.support.queries import codes
from withstand.frame.importance import branches, sampler


@pytest.mark.parametrize(("body", "pf"), HIDDEN.values(), ids=HIDDEN)
def test_hidden_failures_are_found(body, pf):
    answer = collapse(body, tolerance=0.1)
    assert answer.pf == pytest.approx(pf, rel=0.15, abs=0)
    assert answer.accuracy.relative_error <= 0.1


def test_more_than_a_hundred_like_mechanisms_all_count():
    body, pf = like_spans(130)
    assert collapse(body).pf == pytest.approx(pf, rel=0.06)


def test_mechanisms_beyond_the_limit_on_work_count_in_the_error(monkeypatch):
    monkeypatch.setattr(sampler, "_MOST_MODES", 4)
    body, pf = like_spans(8)
    answer = collapse(body)
    assert abs(answer.pf - pf) <= answer.accuracy.relative_error * answer.pf
    assert "tolerance_not_met" in codes(answer)


def test_branches_beyond_the_limit_on_work_count_in_the_error(monkeypatch):
    monkeypatch.setattr(branches, "_MOST_JOINT", 2)
    monkeypatch.setattr(sampler, "_MOST_RESTARTS", 0)
    body, pf = accidents(4, 1e-5, 40, spread=1)
    answer = collapse(body, tolerance=0.3)
    assert abs(answer.pf - pf) <= answer.accuracy.relative_error * answer.pf
    assert "tolerance_not_met" in codes(answer)

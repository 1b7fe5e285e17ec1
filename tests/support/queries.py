"""Asking a query as a Python caller does."""

import pytest

from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES


def ask(query, body, **changes):
    """The answer to `body`, with `changes` laid over it."""
    row = QUERIES[query]
    return row.solve(row.parse({**body, **changes}))


def refusal_of(query, body, **changes):
    """The first fault for which the request is refused."""
    with pytest.raises(Refusal) as caught:
        ask(query, body, **changes)
    return caught.value.faults[0]


def codes(answer):
    return {warning.code for warning in answer.warnings}

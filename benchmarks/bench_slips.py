"""What the search for slips costs a typical request."""

from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Row, against, answer, in_turns
from withstand.contract.slips.search import slips_in
from withstand.queries import QUERIES


def rows() -> Iterator[Row]:
    """On the first example of each query, of which the quickest spends the greatest share."""
    shares = []
    for name, query in QUERIES.items():
        body = next(iter(query.examples.values()))
        request = query.parse(body)
        search, whole = in_turns(
            partial(slips_in, request, query.solve(request)), partial(answer, name, body), budget=0.6
        )
        shares.append((search / whole, name, against(search, whole)))
    share, name, measured = max(shares)
    yield Row(
        f"the search for slips, at its greatest share: `/{name}`", "the whole request", measured, share, 0.05, True
    )

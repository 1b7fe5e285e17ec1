"""Any limit state, and systems of them."""

from withstand.contract.query import Query

QUERIES: tuple[Query, ...] = ()

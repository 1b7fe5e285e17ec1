"""Members that share one load (Hoshiya 1972)."""

from withstand.contract.query import Query

QUERIES: tuple[Query, ...] = ()

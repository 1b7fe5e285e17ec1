"""Random vibration against an uncertain, weakening barrier (Koike 1978)."""

from withstand.contract.query import Query

QUERIES: tuple[Query, ...] = ()

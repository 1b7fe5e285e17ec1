"""Queries over other queries."""

from withstand.contract.query import Query

QUERIES: tuple[Query, ...] = ()

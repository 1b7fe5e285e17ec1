"""Plastic collapse of plane frames (Miyawaki 1982)."""

from withstand.contract.query import Query

QUERIES: tuple[Query, ...] = ()

"""The table of queries, which routes, jobs and the command line all read."""

from collections.abc import Mapping
from types import MappingProxyType

from withstand import studies
from withstand.contract.query import Query
from withstand.contract.refusal import Refusal, unknown
from withstand.studies.subjects import SUBJECTS

QUERIES: Mapping[str, Query] = MappingProxyType({**SUBJECTS, **{query.name: query for query in studies.QUERIES}})


def query_named(name: str) -> Query:
    if name not in QUERIES:
        raise Refusal("query", unknown("query", name, QUERIES))
    return QUERIES[name]

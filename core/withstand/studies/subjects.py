"""The queries that a study can run: one row for each query of the five topics."""

from collections.abc import Mapping
from types import MappingProxyType

from withstand import first_passage, frame, load_history, load_sharing
from withstand.contract.query import Query
from withstand.studies.beta import BETA

SUBJECTS: Mapping[str, Query] = MappingProxyType(
    {
        query.name: query
        for query in (*load_history.QUERIES, *first_passage.QUERIES, BETA, *load_sharing.QUERIES, *frame.QUERIES)
    }
)

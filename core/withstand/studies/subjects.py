"""The queries that a study can run: one row for each query of the five topics."""

from collections.abc import Mapping
from types import MappingProxyType

from withstand import first_passage, frame, limit_state, load_history, load_sharing
from withstand.contract.query import Query

SUBJECTS: Mapping[str, Query] = MappingProxyType(
    {
        query.name: query
        for topic in (load_history, first_passage, limit_state, load_sharing, frame)
        for query in topic.QUERIES
    }
)

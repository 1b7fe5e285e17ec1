"""What every process of the pools starts with, since they are forks of one that has imported this."""

from withstand.contract.parsing import adapter
from withstand.queries import QUERIES
from withstand_service import answering, cli, forms  # noqa: F401
from withstand_service.jobs import pooled  # noqa: F401

for query in QUERIES.values():
    adapter(query.request)

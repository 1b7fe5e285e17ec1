"""The table of queries, which routes, jobs and the command line all read."""

from withstand.contract.query import Query, table
from withstand.contract.refusal import Refusal, unknown
from withstand.studies import (
    DESIGN_EXAMPLES,
    PORTFOLIO_EXAMPLES,
    DesignAnswer,
    DesignRequest,
    PortfolioAnswer,
    PortfolioRequest,
    design,
    portfolio,
)
from withstand.studies.subjects import SUBJECTS

QUERIES = table(
    *SUBJECTS.values(),
    Query(
        "design",
        "The value of one input at which a target is met",
        DesignRequest,
        design,
        DesignAnswer,
        DESIGN_EXAMPLES,
        has_pf=False,
    ),
    Query(
        "portfolio",
        "A register of assets, ranked by risk",
        PortfolioRequest,
        portfolio,
        PortfolioAnswer,
        PORTFOLIO_EXAMPLES,
        has_pf=False,
    ),
)


def query_named(name: str) -> Query:
    if name not in QUERIES:
        raise Refusal("query", unknown("query", name, QUERIES))
    return QUERIES[name]

"""Queries over other queries."""

from withstand.contract.query import Query
from withstand.studies.assets import PortfolioAnswer, PortfolioRequest, portfolio
from withstand.studies.examples import DESIGN_EXAMPLES, PORTFOLIO_EXAMPLES
from withstand.studies.sizing import DesignAnswer, DesignRequest, design

__all__ = ["QUERIES", "DesignAnswer", "DesignRequest", "PortfolioAnswer", "PortfolioRequest", "design", "portfolio"]

QUERIES: tuple[Query, ...] = (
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

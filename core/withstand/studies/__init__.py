"""Queries over other queries."""

from withstand.studies.assets import PortfolioAnswer, PortfolioRequest, portfolio
from withstand.studies.examples import DESIGN_EXAMPLES, PORTFOLIO_EXAMPLES
from withstand.studies.sizing import DesignAnswer, DesignRequest, design

__all__ = [
    "DESIGN_EXAMPLES",
    "PORTFOLIO_EXAMPLES",
    "DesignAnswer",
    "DesignRequest",
    "PortfolioAnswer",
    "PortfolioRequest",
    "design",
    "portfolio",
]

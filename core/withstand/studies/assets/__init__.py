"""A register of assets, ranked by risk.

`portfolio` does it all in one process. To share the work out, take the `chunks` of the request's `register`, `assess`
each anywhere, and `merge` the assessments: the answer is the same. Chunks and assessments travel as JSON.
"""

from withstand.studies.assets.answer import AssetResult, PortfolioAnswer
from withstand.studies.assets.assessment import assess
from withstand.studies.assets.chunks import Assessment, Chunk
from withstand.studies.assets.ranking import merge, portfolio
from withstand.studies.assets.request import PortfolioRequest
from withstand.studies.assets.tracing import asset_request

__all__ = [
    "Assessment",
    "AssetResult",
    "Chunk",
    "PortfolioAnswer",
    "PortfolioRequest",
    "assess",
    "asset_request",
    "merge",
    "portfolio",
]

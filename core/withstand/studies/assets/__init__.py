"""A register of assets, ranked by risk.

`portfolio` does it all in one process. To share the work out, `split` the request, `assess` each chunk anywhere, and
`merge` the assessments: the answer is the same. Chunks and assessments are models, so they travel as JSON.
"""

from withstand.studies.assets.answer import AssetResult, PortfolioAnswer
from withstand.studies.assets.chunks import Assessment, Chunk, assess, split
from withstand.studies.assets.ranking import merge, portfolio
from withstand.studies.assets.request import PortfolioRequest

__all__ = [
    "Assessment",
    "AssetResult",
    "Chunk",
    "PortfolioAnswer",
    "PortfolioRequest",
    "assess",
    "merge",
    "portfolio",
    "split",
]

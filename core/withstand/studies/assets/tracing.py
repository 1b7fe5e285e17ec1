"""One asset's own request, from which its numbers can be reproduced."""

from bisect import bisect_left
from typing import Any

from withstand.contract.limits import DEFAULT_LIMITS, Limits
from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal, quote
from withstand.studies.assets.cells.text import folded
from withstand.studies.assets.request import PortfolioRequest
from withstand.studies.paths import with_values


def asset_request(
    body: dict[str, Any], row: int, sheet: str | None = None, limits: Limits = DEFAULT_LIMITS
) -> dict[str, Any] | None:
    """The query and the merged body, with its seed, of a portfolio's asset; None if it has none in that row."""
    register, found = parse(PortfolioRequest, body, limits).register, []
    for each in register.sheets:
        if sheet is None or folded(sheet) == folded(each.table.sheet or ""):
            index = bisect_left(each.places, row, key=each.table.rows.__getitem__)
            found += [(each, place) for place in each.places[index : index + 1] if each.table.rows[place] == row]
    if not found:
        return None
    if len(found) > 1:
        names = ", ".join(quote(each.table.sheet) for each, _ in found[:10])
        raise Refusal("sheet", f"several sheets have an asset in row {row} ({names}); set `sheet` to one of them")
    chunk = register.chunk(found[0][0], [found[0][1]])
    if (entry := next(chunk.entries())).error:
        raise Refusal("row", f"has no request, since it could not be read: {entry.error.text}")
    return {"query": chunk.query, "body": {"seed": 0} | with_values(chunk.template, entry.values)}

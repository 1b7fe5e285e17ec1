"""The report of /portfolio."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from operator import attrgetter, itemgetter
from typing import Any

from withstand.contract.refusal import join
from withstand.contract.slips.search import SLIPS
from withstand.contract.verdict import doubtful
from withstand.queries import QUERIES
from withstand.report.base import Report
from withstand.report.conclusion import Conclusion, chance
from withstand.report.figures import MOST_ENTRIES, Chances, Entry, Figure, Heading, Note, share
from withstand.report.tables import Table, warning_codes
from withstand.report.text import counted, phrase, shortened
from withstand.studies.assets.answer import AssetResult, PortfolioAnswer
from withstand.studies.assets.ranking import portfolio
from withstand.studies.assets.request import PortfolioRequest
from withstand.studies.examples import PORTFOLIO_EXAMPLES

_RESULTS = ("id", "row", "pf", "beta", "relative_error", "target_time", "next_inspection")
LATER_COLUMNS = ("sheet", "worst_pf", "verdict", "planned_times", "due_age", "target_date", "next_inspection_date")
"""Those that follow all others, in a table where some row has a value for them."""
_ORDERS = {"pf": "risk", "target_time": "the time to their target", "next_inspection": "their next inspection"}
MOST_ROWS_ON_A_SHEET = 100


class PortfolioReport(Report[PortfolioAnswer]):
    request_model, answer_model, solve, examples = PortfolioRequest, PortfolioAnswer, portfolio, PORTFOLIO_EXAMPLES
    heading = "Ranking of a register"
    model = "Each asset is the template with its own values laid over it, and is assessed alone."

    @property
    def remark_on_inputs(self) -> str:
        return "Fields that are not listed, or show a dash, take the template's values, or else their defaults."

    @property
    def time_unit(self) -> str:
        return self.answer.time_unit or "time unit"

    def calculations(self) -> list[type[Report[Any]]]:
        return [type(self), QUERIES[self.body["query"]].form_of(self.body["template"])]

    def main_table(self) -> Table:
        return _table(self.answer.assets)

    def parts(self) -> Mapping[str, Table | str]:
        assets = self.answer.assets
        return {"assets": _table(assets[:MOST_ROWS_ON_A_SHEET])._replace(total=len(assets))}

    def conclusion(self) -> Conclusion:
        ranked = [asset for asset in self.answer.assets if asset.pf is not None]
        if not ranked:
            return Conclusion("doubt", "No verdict", "No asset could be assessed.")
        top, first = ranked[0], "riskiest" if self.answer.rank_by == "pf" else "most urgent"
        leader = f"{shortened(phrase(top.id, exact=True), 40)} (row {top.row}), with {chance(top.pf, top.beta)}"
        found = Conclusion("plain", "Ranked", f"Of {counted(len(ranked), 'asset')} assessed, the {first} is {leader}.")
        if left_out := self.answer.left_out:
            found = found.adding(f"The mapping leaves out {counted(left_out, 'row')}.")
        if breaches := sum(map(_breaches, ranked)):
            found = Conclusion("missed", "Target not met", found.sentence)
            found = found.adding(f"The target is breached by {counted(breaches, 'asset')}.", self._overdue(ranked))
        elif self.body["template"].get("target"):
            found = found.adding("None of them breaches its target.")
        if planned := sum(asset.next_inspection is not None for asset in ranked):
            found = found.adding(f"That assumes that the inspections of {counted(planned, 'asset')} find no crack.")
        doubts = [*self._gaps(ranked)]
        return found.doubted(*doubts) if doubts else found

    def _overdue(self, ranked: Sequence[AssetResult]) -> str:
        if not (late := [(asset.overdue_by, asset) for asset in ranked if asset.overdue_by is not None]):
            return ""
        time, latest = max(late, key=itemgetter(0))
        longest = f"{shortened(phrase(latest.id, exact=True), 40)} (row {latest.row}), by {self.duration(time)}"
        return f"Inspection is overdue for {counted(len(late), 'asset')}; longest for {longest}."

    def _gaps(self, ranked: Sequence[AssetResult]) -> Iterator[str]:
        answer = self.answer
        if failed := len(answer.assets) - len(ranked):
            yield f"{counted(failed, 'more asset')} could not be assessed, and may be riskier."
        if answer.accuracy.relative_error is None:
            yield "Some results have no estimate of their error."
        if close := sum(asset.verdict == "doubt" and not asset.warnings for asset in ranked):
            yield f"For {counted(close, 'asset')} it cannot be told whether the target is met."
        warned = [
            (asset.row, warning) for asset in ranked for warning in doubtful(asset.warnings, asset.relative_error)
        ]
        # Every register holds some very strong members, so only many of them point to a slip.
        if 2 * sum(warning.code == "implausibly_safe" for _, warning in warned) < len(ranked):
            warned = [(row, warning) for row, warning in warned if warning.code != "implausibly_safe"]
        if slips := [(row, warning) for row, warning in warned if warning.code in SLIPS]:
            row, warning = min(slips, key=lambda slip: slip[0])
            yield f"Read the warnings, first that of row {row}: {warning.message}."
        elif warned or {warning.code for warning in doubtful(answer.warnings, None)} - {
            "rows_in_error",
            "rows_with_warnings",
        }:
            yield "Read the warnings."

    def figure(self) -> Figure:
        entries = [
            Entry(
                f"row {asset.row}" if asset.id in (None, "") else phrase(asset.id, exact=True),
                asset.pf,
                "red" if _breaches(asset) else "blue",
                " (overdue)" if asset.overdue_by is not None else " (warning)" if asset.warnings else "",
            )
            for asset in self.answer.assets[:MOST_ENTRIES]
            if asset.pf is not None
        ]
        if not entries:
            yield Note("There is no asset to draw.")
            return
        order = _ORDERS[self.answer.rank_by]
        yield Heading(f"The assets, by {order}{share(len(self.answer.assets), 'highest ranked')}")
        yield Chances(entries, {"red": "breaches its target"})


def _breaches(asset: AssetResult) -> bool:
    return asset.target_time is not None or asset.verdict == "missed"


def asset_table(assets: Callable[[], Iterable[AssetResult]]) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The columns and the rows. `assets` is called once for each, so that they need not all be held.

    The register's own columns follow the first results, and gain the prefix `extra.` if named like one of those. The
    later results follow them, and gain the prefix `result.` if named like one of the register's.
    """
    extras, sheets, empty = dict[str, Any](), set(), list(LATER_COLUMNS)
    for asset in assets():
        extras |= asset.extra
        sheets.add(asset.sheet)
        empty = [name for name in empty if getattr(asset, name) in (None, [])]
    later = [name for name in LATER_COLUMNS if name not in empty and (name != "sheet" or len(sheets) > 1)]
    columns, results = [*_RESULTS, "warnings", "error"], attrgetter(*_RESULTS)
    for prefix, names in (("extra", extras), ("result", later)):
        for name in names:
            columns.append(join(prefix, name) if name in columns else name)
    return columns, (
        (
            *results(asset),
            warning_codes(asset.warnings),
            asset.error,
            *map(asset.extra.get, extras),
            *(_cell(getattr(asset, name)) for name in later),
        )
        for asset in assets()
    )


def _table(assets: Sequence[AssetResult]) -> Table:
    columns, rows = asset_table(lambda: assets)
    return Table(columns, list(rows))


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(map(repr, value)) or None
    return str(value) if isinstance(value, date) else value

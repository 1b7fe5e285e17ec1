"""From the assessments of a register's assets to their ranking."""

import math
from array import array
from collections.abc import Iterable

import numpy as np

from withstand.contract.answers import Accuracy, Caution
from withstand.contract.progress import Progress, portion, silent
from withstand.contract.query import guarded
from withstand.studies.assets.answer import AssetResult, PortfolioAnswer, RankBy
from withstand.studies.assets.assessment import assess
from withstand.studies.assets.cautions import Cautions, listed, of_reading
from withstand.studies.assets.chunks import Assessment, RegisterSummary
from withstand.studies.assets.request import PortfolioRequest

_LAST = math.inf


@guarded
def portfolio(request: PortfolioRequest, /, *, progress: Progress = silent) -> PortfolioAnswer:
    """Ask one query of every asset in a register, and rank them by failure probability or by urgency."""
    assessments, done, count = [], 0, request.register.count
    for chunk in request.register.chunks():
        start, done = done, done + len(chunk.rows)
        own = progress if progress is silent else portion(progress, start / count, done / count)
        assessments.append(assess(chunk, request.limits, progress=own))
    return merge(assessments)


def merge(assessments: Iterable[Assessment]) -> PortfolioAnswer:
    """The answer, from the assessment of every chunk in turn."""
    ranking, assets = Ranking(), list[AssetResult]()
    for assessment in assessments:
        ranking.add(assessment)
        assets += assessment.assets
    return ranking.answer([assets[index] for index in ranking.order()])


class Ranking:
    """Takes the assessments in the order sent, and keeps of each asset only the numbers that place it."""

    def __init__(self) -> None:
        self._urgencies, self._cautions, self._heading = array("d"), Cautions(), RegisterSummary()
        self._methods, self._errors = set[str](), set[float | None]()
        self._notes, self._horizons = list[str](), dict[str, None]()

    def add(self, assessment: Assessment) -> None:
        self._heading, self._notes = assessment.heading, assessment.notes
        self._methods.update(assessment.methods)
        self._horizons |= dict.fromkeys(assessment.horizons)
        for asset in assessment.assets:
            self._urgencies.extend(_urgency(asset, self._heading.rank_by))
            self._cautions.add(asset, self._heading.has_sheets)
        if errors := [asset.relative_error for asset in assessment.assets if asset.pf is not None]:
            self._errors.add(None if None in errors else max(filter(None, errors), default=0.0))

    def order(self) -> list[int]:
        """The place in the order sent of the first in rank, of the second, and so on."""
        order: list[int] = np.lexsort(np.frombuffer(self._urgencies).reshape(-1, 3).T[::-1]).tolist()
        return order

    def answer(self, assets: list[AssetResult]) -> PortfolioAnswer:
        heading, errors = self._heading, self._errors
        worst = None if None in errors or not errors else max(filter(None, errors), default=0.0)
        warnings = [*self._cautions.of_results(not heading.is_mapped), *self._cautions.of_rows()]
        if heading.rank_by == "pf" and len(self._horizons) > 1:
            cause = f"each pf is for its asset's own horizon, and these differ ({', '.join([*self._horizons][:3])})"
            advice = "give all one horizon, or set `rank_by` to target_time"
            warnings.append(Caution(code="horizons_differ", message=f"{cause}, so a longer one ranks higher; {advice}"))
        return PortfolioAnswer(
            assets=assets,
            accuracy=Accuracy(method=listed(sorted(self._methods)) or "none", relative_error=worst),
            warnings=[*warnings, *of_reading(self._notes), *heading.warnings],
            rank_by=heading.rank_by,
            as_of=heading.as_of,
            time_unit=heading.time_unit,
            left_out=heading.left_out,
        )


def _urgency(asset: AssetResult, rank_by: RankBy) -> tuple[float, float, float]:
    """The least comes first: the time, then `pf`, then the index, which tells assets apart where `pf` underflows."""
    if asset.pf is None:
        return _LAST, _LAST, 0.0
    return _time_left(asset, rank_by), -asset.pf, 0.0 if asset.pf else asset.beta or _LAST


def _time_left(asset: AssetResult, rank_by: RankBy) -> float:
    """Negative for one that is overdue. One that no inspection can save has its `target_time` for an inspection's."""
    if rank_by == "pf":
        return 0.0
    if asset.overdue_by is not None:
        return -asset.overdue_by
    time = asset.next_inspection if rank_by == "next_inspection" else None
    return next((time for time in (time, asset.target_time) if time is not None), _LAST)

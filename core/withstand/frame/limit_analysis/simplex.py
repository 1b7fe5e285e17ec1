"""HiGHS's simplex method, set up for many solutions of one programme that is already well scaled."""

from typing import Any

import highspy

from withstand.contract.progress import Progress

FEASIBLE = 1e-9
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_iteration_limit": 500_000,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": FEASIBLE,
    "dual_feasibility_tolerance": FEASIBLE,
}
_REMEDIES = (("threads", 0), ("simplex_scale_strategy", 2), ("simplex_scale_strategy", 0))
"""Tried in turn, each from a fresh basis. HiGHS refuses one thread in a process where it has already run with more."""


class Simplex:
    """Calls `progress` before each solution; and during it if the programme `is_large`, which slows a small one."""

    def __init__(self, progress: Progress, *, is_large: bool) -> None:
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in _OPTIONS.items():
            self.highs.setOptionValue(option, value)
        self._progress = progress
        self._raised: list[BaseException] = []
        if is_large:
            self.highs.cbSimplexInterrupt.subscribe(_report, (progress, self._raised))

    def maximum(self) -> float:
        """The objective, of a programme that minimises its negative."""
        self._progress(0.0)
        for remedy in _REMEDIES:
            self.highs.run()
            if self._raised:
                raise self._raised.pop()
            if self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return max(-float(self.highs.getObjectiveValue()), 0.0)
            self.highs.clearSolver()
            self.highs.setOptionValue(*remedy)
        raise FloatingPointError("the linear programme has no reliable solution")


def _report(event: Any) -> None:
    progress, raised = event.user_data
    try:
        progress(0.0)
    except BaseException as error:  # it must not unwind through the solver
        raised.append(error)
        event.interrupt()

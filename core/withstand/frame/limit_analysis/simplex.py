"""HiGHS's simplex method, set up for many solutions of one programme that is already well scaled."""

from typing import Any

import highspy

from withstand.contract.progress import Progress

FEASIBLE = 1e-9
_PIVOTS_AT_ONCE = 1_000  # a few tenths of a second for the largest frame
_MOST_TURNS = 500  # of so many pivots; a programme that needs more is cycling, and gets a remedy
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_iteration_limit": _PIVOTS_AT_ONCE,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": FEASIBLE,
    "dual_feasibility_tolerance": FEASIBLE,
}
_REMEDIES = (("threads", 0), ("simplex_scale_strategy", 2), ("simplex_scale_strategy", 0))
"""Tried in turn, each from a fresh basis. HiGHS refuses one thread in a process where it has already run with more."""


class Simplex:
    """Pauses every so many pivots to call `progress`, and goes on from the same basis.

    HiGHS never calls back into Python: an exception raised there, such as Ctrl-C's, would crash the process.
    """

    def __init__(self, progress: Progress) -> None:
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in _OPTIONS.items():
            self.highs.setOptionValue(option, value)
        self._progress = progress

    def maximum(self) -> float:
        """The objective, of a programme that minimises its negative."""
        for remedy in _REMEDIES:
            for _ in range(_MOST_TURNS):
                self._progress(0.0)
                self.highs.run()
                if (status := self.highs.getModelStatus()) != highspy.HighsModelStatus.kIterationLimit:
                    break
            if status == highspy.HighsModelStatus.kOptimal:
                return max(-float(self.highs.getObjectiveValue()), 0.0)
            self.highs.clearSolver()
            self.highs.setOptionValue(*remedy)
        raise FloatingPointError("the linear programme has no reliable solution")

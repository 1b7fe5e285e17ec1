"""How often the stated 95 % error of a limit state's `pf` covers the truth.

    python -m benchmarks.calibration [--seeds 400] [--problems cases|others|hidden] [--methods auto subset ...]

`auto` runs with its defaults. The other methods run at a loose tolerance, which takes less time and is the harder
test: an error estimate is at its worst on a small sample. A run that warns of its accuracy is not counted.
"""

import argparse
from typing import Any

from benchmarks.harness import answer
from tests.support.hidden_failures import HIDDEN
from tests.support.limit_states import HARD, IN_THE_CASES, PUBLIC

_PROBLEMS = {"cases": IN_THE_CASES, "others": PUBLIC | HARD, "hidden": HIDDEN}
_OPTIONS: dict[str, dict[str, Any]] = {
    "auto": {},
    "importance": {"tolerance": 0.2},
    "subset": {"tolerance": 0.3},
    "monte_carlo": {"tolerance": 0.3, "max_samples": 200_000},
}
_OF_ACCURACY = {"tolerance_not_met", "no_failure_seen", "not_converged", "methods_disagree", "component_uncertain"}
_ROUNDING = 1e-6  # of the references
_GIVE_UP = 10  # runs in a row from the first, all with a warning


def _cell(body: dict[str, Any], truth: float, seeds: int, simulated: list[bool]) -> str:
    """Adds to `simulated` whether each run that drew samples was covered."""
    covered, worst = [], 0.0
    for seed in range(seeds):
        found = answer("beta", {**body, "seed": seed})
        if _OF_ACCURACY.isdisjoint(warning.code for warning in found.warnings):
            covered.append(abs(found.pf - truth) <= found.accuracy.relative_error * found.pf + _ROUNDING * truth)
            simulated += covered[-1:] if found.accuracy.samples else []
            worst = max(worst, abs(found.pf / truth - 1))
        elif seed + 1 == _GIVE_UP and not covered:
            break
    if not covered:
        return "warns"
    counted = "" if len(covered) == seeds else f" of {len(covered)}"
    return f"{100 * sum(covered) / len(covered):.1f}{counted} ({100 * worst:.0f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--problems", choices=_PROBLEMS, default="cases")
    parser.add_argument("--methods", choices=_OPTIONS, nargs="+", default=list(_OPTIONS))
    arguments = parser.parse_args()
    print("Each cell: the percentage of runs covered (and the worst miss, as a percentage of pf).\n")
    print("| problem | pf |", " | ".join(f"`{method}`" for method in arguments.methods), "|")
    print("| --- " * (2 + len(arguments.methods)) + "|")
    totals: list[list[bool]] = [[] for _ in arguments.methods]
    for name, problem in _PROBLEMS[arguments.problems].items():
        truth = problem.reference()
        bodies = [{**problem.body, "method": method, **_OPTIONS[method]} for method in arguments.methods]
        cells = [_cell(body, truth, arguments.seeds, total) for body, total in zip(bodies, totals, strict=True)]
        print(f"| {name} | {truth:.3g} |", " | ".join(cells), "|", flush=True)
    cells = [f"{100 * sum(total) / len(total):.1f} of {len(total):,}" if total else "none" for total in totals]
    print("| all simulated | |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()

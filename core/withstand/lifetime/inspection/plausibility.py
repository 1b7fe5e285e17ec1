"""Whether the inspections can be believed beside the model, and beside each other."""

import math
from collections.abc import Sequence

from withstand.contract.answers import Caution
from withstand.contract.refusal import Refusal
from withstand.lifetime.inspection.records import HitOrMiss, Sizing

LOG_SURPRISING = math.log(1e-4)
"""One asset in a large register may meet such a chance by luck."""
_LOG_IMPOSSIBLE = math.log(1e-12)  # none can


def log_usual_likelihood(inspections: Sequence[HitOrMiss | Sizing], unknowns: int) -> float:
    """What sizings score when they agree with the model. A precise one that pins down an unknown scores less."""
    sizings = [one for one in inspections if isinstance(one, Sizing)]
    precisions = sorted(one.std / max(one.depth, one.std) for one in sizings)
    return sum(map(math.log, precisions[:unknowns])) - len(sizings)


def judge_inspections(log_likelihood: float) -> list[Caution]:
    """From the likelihood that the model gives their results, over the usual one."""
    if not log_likelihood > _LOG_IMPOSSIBLE:
        raise contradiction()
    if log_likelihood > LOG_SURPRISING:
        return []
    message = (
        f"the model gave the inspections' results a chance of about {math.exp(log_likelihood):.0e}, so the forecast "
        "rests on the far tails of the crack's inputs; review them"
    )
    return [Caution(code="inspections_surprising", message=message)]


def contradiction() -> Refusal:
    message = "these results contradict each other or the model of the crack, which gives them a chance below 1e-12"
    return Refusal("inspections", f"{message}; check their ages, depths and units")

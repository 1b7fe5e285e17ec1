"""What a sheet says of each kind of calculation: its name, its model and where that comes from."""

from collections.abc import Mapping
from typing import NamedTuple

from withstand.report.base import Json


class Topic(NamedTuple):
    title: str
    model: str
    source: str


_LOADS = (
    "A member fails at the first load that reaches its resistance. Each load that it survives may damage it, and age "
    "may weaken it. The resistance is conditioned on the history given, and the forecast on survival until now."
)
_PASSAGE = (
    "The stress is a stationary Gaussian process. Failure is its first passage of a barrier that is uncertain, and "
    "that ageing or a fatigue crack, growing by Paris's law, lowers. The forecast is conditioned on survival until "
    "now and on the inspections given."
)

_TOPICS: Mapping[str, Topic] = {
    "hazard": Topic("Reliability under repeated loads", _LOADS, "Koike and Kameda (1974)"),
    "residual": Topic(
        "Residual resistance of a survivor",
        f"{_LOADS} The results describe the members that have not failed.",
        "Koike and Kameda (1974)",
    ),
    "member": Topic(
        "Reliability index of a member",
        f"{_LOADS} The approximate indices are for comparison; the verdict rests on the exact one.",
        "Koike (1978); Shiraishi, Furuta and Kawamura; Ang and Amin (1969) for model error",
    ),
    "first-passage": Topic(
        "Reliability under random vibration", _PASSAGE, "Koike (1978); Shiraishi, Furuta and Kawamura"
    ),
    "inspection-plan": Topic(
        "Inspection plan",
        f"{_PASSAGE} Each planned inspection is as late as the target allows, and is assumed to find no crack. The "
        "target restarts at each, so it holds for each interval and not for the horizon as a whole.",
        "Koike (1978); Shiraishi, Furuta and Kawamura",
    ),
    "limit-state": Topic(
        "Reliability of a limit state",
        "Failure is a limit state of at most 0. The variables are joined by the Nataf model. The design point is the "
        "likeliest way to fail, by the first-order method (FORM); alpha is positive for a variable that resists.",
        "Hasofer and Lind (1974); Rackwitz and Fiessler (1978); Ditlevsen (1979) for a series system's bounds",
    ),
    "system": Topic(
        "Reliability of members that share a load",
        "Each member carries its share of one load, and the strengths are joined by a Gaussian copula. A series "
        "system ends at its first failure; a brittle member sheds its force on the rest; a ductile one keeps it.",
        "Hoshiya (1972); Daniels (1945) for brittle members",
    ),
    "frame-collapse": Topic(
        "Plastic collapse of a frame",
        "Rigid-plastic limit analysis of a plane frame, with small displacements and no buckling. Failure is a load "
        "factor of at most 1, on all loads together. Mechanisms are found by search, which does not prove that none "
        "is missing.",
        "Miyawaki (1982); Ditlevsen (1979) for the bounds",
    ),
    "design": Topic("Design to a target", "One input is varied until the failure probability meets the target.", ""),
    "portfolio": Topic(
        "Ranking of a register",
        "Each asset is the template with its own values laid over it, and is assessed alone.",
        "",
    ),
}


def topics_of(query: str, body: Json) -> list[Topic]:
    """The query's own, and after a study's, that of the query which it runs."""
    if query == "beta":
        return [_TOPICS["limit-state" if body.keys() & {"variables", "limit_state", "limit_states"} else "member"]]
    if query in ("design", "portfolio"):
        return [_TOPICS[query], *topics_of(body["query"], body["body" if query == "design" else "template"])]
    return [_TOPICS[query]]

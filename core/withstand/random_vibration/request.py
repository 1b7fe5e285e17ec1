"""The bodies of /first-passage and /inspection-plan."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from withstand.contract.refusal import Refusal, join
from withstand.contract.requests import Model, NonNegative, Positive
from withstand.contract.slips.roles import Roles
from withstand.lifetime.inspection.request import InspectedRequest, PlanRequest
from withstand.lifetime.stress.processes import DirectProcess, Process, SeaStates, SpectralProcess, parts_of
from withstand.lifetime.survivor import SurvivorOptions
from withstand.probability.distributions import Distribution, law_of

Crossing = Literal["conditional", "poisson", "vanmarcke"]

_STRESSES = ("process", "sea_states.process", "episodes.process")
_MOST_EPISODES = 500  # more are refused
_LOG_LEAST_MASS = math.log(1e-6)  # a law with less than this above 0 has the wrong sign


def _check_positive(distribution: Distribution, field: str) -> None:
    if not law_of(distribution).logsf(0.0) > _LOG_LEAST_MASS:
        raise Refusal(field, "must be greater than 0")


class Crack(Model):
    """A fatigue crack that grows by Paris's law, da/dN = c·ΔK^m. It makes the resistance a fracture toughness."""

    depth: Distribution
    """The depth at age 0. Like `c` and `stress_factor`, it is drawn once for life and cut off at 0."""
    c: Distribution
    """Paris's coefficient, in the units of the depth and the stress."""
    m: Annotated[Positive, Field(le=50)]
    """Paris's exponent."""
    geometry: Positive = 1.1215
    """The factor ξ in K = ξ·stress·√(πa). The default is for an edge crack."""
    critical_depth: Positive | None = None
    """Reaching this depth is failure."""
    stress_factor: Distribution = 1.0
    """The model uncertainty on every stress."""
    criterion: Literal["range", "peak"] | None = None
    """What is set against the toughness: 2ξ·(stress - mean)·√(πa) for `range`, ξ·stress·√(πa) for `peak`. It is
    `range` where every mean stress is 0, and required otherwise."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for field in ("depth", "c", "stress_factor"):
            _check_positive(getattr(self, field), field)
        if self.critical_depth is not None and law_of(self.depth).support[0] >= self.critical_depth:
            raise Refusal("critical_depth", "the crack is this deep already at age 0, so failure is certain")
        return self


class Episode(Model):
    """A short burst, such as an earthquake or a storm. With neither `start` nor `rate` it is a what-if."""

    process: Process
    """The stress that it adds. It grows no crack."""
    seconds: Positive
    """How long it lasts, in seconds whatever the `time_unit`."""
    start: NonNegative | None = None
    """It comes once, at this time from now."""
    rate: NonNegative | None = None
    """It comes at random, this often per unit of time, and did so before now."""

    @property
    def is_what_if(self) -> bool:
        return self.start is None and self.rate is None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start is not None and self.rate is not None:
            raise Refusal("rate", "an episode comes once, at `start`, or at a `rate`; give one, or neither")
        return self


class FirstPassageRequest(SurvivorOptions, InspectedRequest):
    """Random vibration against an uncertain barrier that ageing and a fatigue crack weaken."""

    resistance: Distribution
    """The strength at age 0; with a crack, the fracture toughness."""
    process: Process | None = None
    """A stationary Gaussian stress, or a list of independent ones that add up. Give this or `sea_states`."""
    sea_states: SeaStates | None = None
    """Stresses that take turns, in place of `process`. Their fractions must add to 1, within 1 %."""
    crack: Crack | None = None
    """A fatigue crack, grown by `process` or `sea_states`. With random inputs `tolerance` defaults to 0.01."""
    episodes: Annotated[list[Episode], Field(max_length=_MOST_EPISODES)] = Field([])
    """Bursts that add to the stress: scheduled, at a rate, or one what-if."""
    crossing: Crossing = "conditional"
    """The failure rate: ν⁺/F for `conditional`, ν⁺ for `poisson`; `vanmarcke` allows for crossings in clumps."""
    barrier: Literal["upper", "both"] = "upper"
    """Whether minus the resistance is a barrier too."""

    roles: ClassVar[Roles] = {
        "resistance": "strength",
        "age": "time",
        "crack.depth": "crack_depth",
        "crack.c": "distribution",
        "crack.stress_factor": "factor",
        "crack.critical_depth": "critical_depth",
        "episodes": "episode",
        "episodes.start": "time",
        "inspections": "inspection",
        "inspections.pod": "pod",
        **{f"{stress}.structure.damping": "structure_damping" for stress in _STRESSES},
        **{f"{stress}.spectrum.damping": "ground_damping" for stress in _STRESSES},
    }

    def default_step(self, horizon: float) -> float:
        return horizon / 100

    def processes(self) -> Iterator[tuple[str, DirectProcess | SpectralProcess]]:
        """Every part of every stress, with its path."""
        given = [("process", self.process)] if self.process else []
        given += [(join("sea_states", i, "process"), one.process) for i, one in enumerate(self.sea_states or [])]
        given += [(join("episodes", i, "process"), one.process) for i, one in enumerate(self.episodes)]
        for path, process in given:
            for index, part in enumerate(parts_of(process)):
                yield join(path, index if isinstance(process, list) else ""), part

    @model_validator(mode="after")
    def _check_stress(self) -> Self:
        self.require_horizon()
        _check_positive(self.resistance, "resistance")
        if (self.process is None) == (self.sea_states is None):
            raise Refusal("process", "give exactly one of process and sea_states")
        what_ifs = [index for index, episode in enumerate(self.episodes) if episode.is_what_if]
        if len(what_ifs) > 1:
            raise Refusal(join("episodes", what_ifs[1]), "there can be only one what-if; give it a `start` or a `rate`")
        for path, part in self.processes():
            if self.crossing == "vanmarcke" and isinstance(part, DirectProcess) and part.bandwidth is None:
                raise Refusal(join(path, "bandwidth"), "is required by the crossing rule vanmarcke")
            if part.mean and self.crack and self.crack.criterion is None:
                message = f"is required, since {path} has a mean stress: `peak` counts the mean, and `range` ignores it"
                raise Refusal("crack.criterion", message)
        return self

    @model_validator(mode="after")
    def _check_inspections(self) -> Self:
        if self.inspections and self.crack is None:
            raise Refusal("inspections", "an inspection looks for a crack, so `crack` is required")
        return self


class InspectionPlanRequest(PlanRequest, FirstPassageRequest):
    """When to inspect a cracking member, so that it keeps to a target."""

    crack: Crack
    """The fatigue crack to look for."""

    roles: ClassVar[Roles] = {"pod": "pod"}

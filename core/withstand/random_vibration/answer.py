"""The answers of /first-passage and /inspection-plan."""

from typing import ClassVar

from withstand.contract.answers import Answer, Column, Probability, Real, Result
from withstand.contract.slips.roles import Roles
from withstand.lifetime.inspection.answer import PlanResult
from withstand.lifetime.survivor import SurvivorDistribution, SurvivorQuantiles
from withstand.lifetime.targets import TargetCheck


class ProcessSummary(Result):
    """The stress, without episodes and without `stress_factor`."""

    mean: Real
    """The mean."""
    std: Real
    """The standard deviation."""
    frequency: Real
    """The mean rate of zero up-crossings, in Hz."""
    bandwidth: Real
    """Vanmarcke's δ; null if a part of the stress has none."""


class PassageCurve(Result):
    """The forecast at each output time. From `load_mean` on, the columns are null with random crack inputs."""

    time: Column
    """The time from now."""
    pf: Column
    """The probability of failing by then, given survival until now."""
    reliability: Column
    """1 - pf."""
    beta: Column
    """The reliability index, -Φ⁻¹(pf)."""
    hazard: Column
    """A survivor's failure rate per unit of time; at a jump, the rate just before it."""
    residual_mean: Column
    """The mean of a survivor's aged resistance."""
    residual_std: Column
    """Its standard deviation."""
    residual_cov: Column
    """Its coefficient of variation."""
    pf_if_struck: Column | None = None
    """The pf just after the what-if episode, should it strike at that time."""
    load_mean: Column | None = None
    """The mean of the load: the least initial resistance that would have lasted from age 0."""
    load_std: Column | None = None
    """The load's standard deviation."""
    beta_normal: Column | None = None
    """(μR - μQ)/√(σR² + σQ²), from the moments of the initial resistance and the load."""
    beta_lognormal: Column | None = None
    """ln(μR/μQ)/√(VR² + VQ²), where V is a coefficient of variation."""
    pf_at_mean: Column | None = None
    """The pf with the resistance fixed at its mean."""
    hazard_at_mean: Column | None = None
    """The hazard with the resistance fixed at its mean."""
    equivalent_offset: Column | None = None
    """The d for which a resistance fixed at μR - d·σR gives the true pf."""
    crack_depth: Column | None = None
    """The depth of the crack; null once the fatigue life is over."""


class FirstPassageAnswer(Answer):
    """The chance that random vibration breaks a member, over time."""

    pf: Probability
    """The probability of failing by the last time, given survival until now."""
    reliability: Probability
    """1 - pf."""
    beta: Real
    """The reliability index at the last time."""
    process: ProcessSummary | None
    """The statistics of the stress; null with `sea_states`."""
    fatigue_life: Real
    """The age at which the crack becomes critical, at the mean inputs; null if it never does, or there is none."""
    curve: PassageCurve
    """The forecast at each output time."""
    target_time: Real
    """The first time at which the target is exceeded; null if it holds through the horizon, or there is none."""
    target: TargetCheck | None
    """The target, beside the worst that the forecast comes to."""
    distribution: SurvivorDistribution | None
    """A survivor's resistance at the last time, at `points`."""
    quantiles: SurvivorQuantiles | None
    """A survivor's resistance at the last time, at `quantiles`."""

    roles: ClassVar[Roles] = {"process": "stress"}

    @property
    def leaves_risk_out(self) -> bool:
        return self.curve.pf_if_struck is not None


class InspectionPlanAnswer(PlanResult, FirstPassageAnswer):
    """When to inspect, and the forecast under that plan. All of it assumes that no inspection finds a crack."""

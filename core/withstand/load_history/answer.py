"""The answers of /hazard, /residual and a member's /beta."""

from withstand.contract.answers import Answer, Column, Probability, Real, Result
from withstand.lifetime.survivor import SurvivorDistribution, SurvivorQuantiles
from withstand.lifetime.targets import TargetCheck


class _Forecast(Answer):
    pf: Probability | None
    """The probability of failing between now and the last time; null if the method did not converge."""
    reliability: Probability | None
    """1 - pf."""
    beta: Real
    """The reliability index, -Φ⁻¹(pf)."""
    target_time: Real = None
    """The first time at which the target is exceeded; null if it holds through the horizon, or there is none."""
    target: TargetCheck | None = None
    """The target as a number, and the worst that the forecast comes to."""


class HazardCurve(Result):
    """The forecast at each output time."""

    time: Column
    """The time from now."""
    pf: Column
    """The probability of failing by then."""
    reliability: Column
    """1 - pf."""
    beta: Column
    """The reliability index."""
    hazard: Column
    """A survivor's chance of failing at that load, on the event clock; its failure rate, on the calendar clock."""


class HazardAnswer(_Forecast):
    """How likely a member is to fail."""

    curve: HazardCurve
    """The forecast in time."""


class ResidualCurve(Result):
    """A survivor's resistance at each output time."""

    time: Column
    """The time from now."""
    mean: Column
    """Its mean."""
    std: Column
    """Its standard deviation."""
    cov: Column
    """Its coefficient of variation."""


class ResidualAnswer(Answer):
    """The resistance of a survivor, at the last time or now. `accuracy` speaks of `mean`."""

    mean: Real
    """Its mean; null if nothing survives."""
    std: Real
    """Its standard deviation."""
    cov: Real
    """Its coefficient of variation."""
    lower_bound: Real
    """What known loads and the initial lower limit prove; null if not positive, or once a random load did damage."""
    distribution: SurvivorDistribution | None = None
    """Its distribution at `points`."""
    quantiles: SurvivorQuantiles | None = None
    """The quantiles asked for."""
    curve: ResidualCurve | None = None
    """Its moments in time, with a horizon."""
    target_time: Real = None
    """The first time at which the target is exceeded; null if it holds through the horizon, or there is none."""
    target: TargetCheck | None = None
    """The target as a number, and the worst that the forecast comes to."""


class MemberIndices(Result):
    """Approximate indices at the last time, to set beside the exact one. Q is the least resistance that would last."""

    normal: Real
    """(μR - μQ)/√(σR² + σQ²); null where Q has no moments."""
    lognormal: Real
    """ln(μR/μQ)/√(covR² + covQ²); null where Q has no moments."""
    rackwitz_fiessler: Real
    """The first-order index of R against Q."""
    single_load: Real
    """The least normal index of any one future load against the aged resistance, with no damage or judgement."""


class MemberCurve(Result):
    """The indices at each output time."""

    time: Column
    """The time from now."""
    pf: Column
    """The probability of failing by then."""
    beta: Column
    """The exact index."""
    beta_normal: Column
    """The normal index."""
    beta_lognormal: Column
    """The lognormal index."""
    load_mean: Column
    """The mean of Q, the least present resistance that would last until then."""
    load_std: Column
    """The standard deviation of Q."""


class TwoFactorEstimate(Result):
    """Ang and Amin's estimate. It never replaces `pf`."""

    pf_at_nu: Probability | None
    """P(R < nu·S)."""
    p_judgement: Probability
    """P(N > h·nu)."""
    pf: Probability | None
    """Their product."""


class MemberAnswer(_Forecast):
    """A member's exact reliability index, beside the approximate ones."""

    indices: MemberIndices
    """The approximate indices."""
    curve: MemberCurve | None = None
    """The indices in time, with a horizon."""
    two_factor: TwoFactorEstimate | None = None
    """The two-factor estimate, if asked for."""

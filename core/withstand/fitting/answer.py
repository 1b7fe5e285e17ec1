"""The answer of /fit."""

from typing import Any

from withstand.contract.answers import Answer, Column, Real, Result

Pasteable = dict[str, Any]
"""A distribution, as any request takes it."""


class FittedQuantiles(Result):
    """The values at given probabilities."""

    p: Column
    """The probability."""
    x: Column
    """The value that has that probability below it."""
    lower: Column | None = None
    """The lower end of its interval, from the profile likelihood; an entry is null where there is no end."""
    upper: Column | None = None
    """The upper end."""


class ReturnLevels(Result):
    """The values that are exceeded once in given periods, on average."""

    period: Column
    """The return period."""
    x: Column
    """The value."""
    lower: Column
    """The lower end of its interval, from the profile likelihood; null where there is no end."""
    upper: Column
    """The upper end."""


class ParameterCorrelation(Result):
    """The correlation of two estimates."""

    between: list[str]
    """The two parameters."""
    rho: Real
    """Their correlation."""


class Candidate(Result):
    """One family, fitted by maximum likelihood."""

    distribution: Pasteable
    """At the maximum; for `peaks`, that of one peak."""
    log_likelihood: float
    """The logarithm of the likelihood there."""
    aic: float
    """Akaike's criterion, 2·(fitted parameters - log_likelihood). The least is the best."""
    standard_errors: dict[str, Real] | None
    """By parameter, from the observed information; null with the shape at a limit."""
    correlation: list[ParameterCorrelation] | None
    """For each pair of parameters; null with the shape at a limit."""
    anderson_darling: Real
    """A², with no factor for a small sample; null with censored values."""
    quantiles: FittedQuantiles | None
    """At `quantiles`."""
    return_levels: ReturnLevels | None
    """At `periods`."""


class SkippedFamily(Result):
    """A family that could not be fitted."""

    family: str
    """Its name."""
    reason: str
    """Why not."""


class ProbabilityPlot(Result):
    """The data beside the fit."""

    x: Column
    """The uncensored values, rising."""
    p: Column
    """rank/(n + 1); among censored values the ranks are Johnson's."""
    fitted: Column
    """The quantile of `distribution` at `p`."""


class PosteriorParameters(Result):
    """What is known after the tests, in the terms of `prior`."""

    m: float
    """The mean; for `lognormal`, of ln x."""
    n: float
    """How many tests it is worth."""
    s: float
    """The standard deviation; for `lognormal`, of ln x."""
    dof: float | None
    """Its degrees of freedom; null with a known `cov`."""


class FractileEstimate(Result):
    """A low value of the next result, with no conversion or partial factor."""

    p: float
    """The probability of a lower result."""
    k: Real
    """The factor of EN 1990 Annex D."""
    x: Real
    """m - k·s, or its exponential."""


class FitAnswer(Answer):
    """The distribution that data come from. A field that belongs to another `kind` is null."""

    n: int
    """The number of observations, censored ones too; or of peaks."""
    distribution: Pasteable
    """The best fit; for `tests`, the same as `predictive`."""
    predictive: Pasteable
    """The distribution of the next value, allowing for what the data leave unknown: the one to use for a small pf."""
    quantiles: FittedQuantiles | None = None
    """Those of `distribution`, at `quantiles`."""
    return_levels: ReturnLevels | None = None
    """Those of `distribution`, at `periods`."""
    candidates: list[Candidate] | None = None
    """The fits, the least `aic` first."""
    skipped: list[SkippedFamily] | None = None
    """The families that could not be fitted."""
    p_value: Real = None
    """The chance of an A² as great as the best fit's, were it the truth; null with censored values."""
    plot: ProbabilityPlot | None = None
    """The data beside `distribution`; null with both `above` and `below`."""
    rate: Real = None
    """Peaks per unit of time, as `/hazard` takes it."""
    maximum: Pasteable | None = None
    """The greatest peak in a unit of time. It is exact above the threshold."""
    posterior: PosteriorParameters | None = None
    """What is known after the tests."""
    characteristic: FractileEstimate | None = None
    """The characteristic value, at p = 0.05."""
    design: FractileEstimate | None = None
    """The design value, at p = 0.001."""

"""The body of /fit."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal, join, quote
from withstand.contract.requests import Count, Fraction, Model, NonNegative, Number, Positive, Request, Seed
from withstand.contract.slips.roles import Roles

Kind = Literal["sample", "maxima", "peaks", "tests"]
FamilyName = Literal[
    "normal", "lognormal", "gamma", "weibull", "gumbel", "gumbel_min", "frechet", "exponential", "gev", "gpd"
]

_USUAL: dict[Kind, tuple[FamilyName, ...]] = {
    "sample": ("normal", "lognormal", "gamma", "weibull", "gumbel"),
    "maxima": ("gumbel", "gev"),
    "peaks": ("exponential", "gpd"),
    "tests": ("lognormal",),
}
_OF_VALUES: tuple[FamilyName, ...] = (*_USUAL["sample"], "gumbel_min", "frechet", "exponential", "gev")
_ALLOWED = _USUAL | {"sample": _OF_VALUES, "maxima": _OF_VALUES, "tests": ("lognormal", "normal")}
_KINDS_OF_FIELDS = {
    **dict.fromkeys(("periods", "confidence"), ("sample", "maxima", "peaks")),
    **dict.fromkeys(("above", "below"), ("sample", "maxima")),
    **dict.fromkeys(("threshold", "duration", "separation"), ("peaks",)),
    **dict.fromkeys(("cov", "min_cov", "prior"), ("tests",)),
}
_Values = Annotated[list[Number], at_most("max_data", "values")]


class Prior(Model):
    """What was known before the tests: the JCSS's m′, n′, s′ and ν′. For `lognormal` they are those of ln x."""

    m: Number
    """The mean."""
    n: NonNegative
    """How many tests that mean is worth."""
    s: NonNegative
    """The standard deviation."""
    dof: NonNegative
    """Its degrees of freedom."""


class DataSource(Model):
    """What there is to know of the file that the data came from. An upload fills this in."""

    empty_cells: Count | None = None
    """How many empty cells were dropped."""
    notes: Annotated[list[str], Field(max_length=20)] = Field(default_factory=list)
    """What to know of how the file was read. Each becomes a warning."""


class FitRequest(Request):
    """Asks for the distribution that data come from, in a form that any other query takes."""

    kind: Kind = "sample"
    """What `data` are: independent values (`sample`), the greatest of each block such as a year (`maxima`), a record
    in time order or its peaks alone (`peaks`), or a few strengths, judged by EN 1990 Annex D (`tests`)."""
    data: _Values
    """The values."""
    families: Annotated[list[FamilyName], Field(min_length=1, max_length=20)] | None = None
    """The families to try. By default the usual ones for the `kind`; `tests` takes one."""
    quantiles: Annotated[list[Fraction], Field(min_length=1), at_most("max_points", "quantiles")] | None = None
    """Probabilities at which to give the value."""
    periods: Annotated[list[Positive], Field(min_length=1), at_most("max_points", "periods")] | None = None
    """Return periods at which to give the value: in blocks, or for `peaks` in the unit of `duration`."""
    confidence: Annotated[Fraction, Field(ge=0.01)] | None = None
    """That of the intervals; 0.95 by default."""
    above: _Values | None = None
    """More observations, known only to lie above these values: run-outs."""
    below: _Values | None = None
    """More observations, known only to lie below these values."""
    threshold: Number | None = None
    """For `peaks`: a peak lies strictly above it."""
    duration: Positive | None = None
    """For `peaks`: the length of the record."""
    separation: Seed | None = None
    """For `peaks`: a storm ends after this many successive values not above the threshold, and only its greatest is a
    peak. With 0, the default, every value above it is."""
    cov: Positive | None = None
    """For `tests`: the coefficient of variation, if it is known."""
    min_cov: NonNegative | None = None
    """For `tests`: the least that an estimated one may be; 0 by default."""
    prior: Prior | None = None
    """For `tests`: what was known before them."""
    source: DataSource | None = None
    """For data read from a file."""

    roles: ClassVar[Roles] = {"cov": "strength_cov", "min_cov": "strength_cov"}

    @property
    def tried(self) -> list[FamilyName]:
        return list(dict.fromkeys(self.families or _USUAL[self.kind]))

    @model_validator(mode="after")
    def _check(self) -> Self:
        for field, kinds in _KINDS_OF_FIELDS.items():
            if getattr(self, field) is not None and self.kind not in kinds:
                raise Refusal(field, f"belongs to the kind {' or '.join(map(quote, kinds))}, not {quote(self.kind)}")
        for index, family in enumerate(self.families or ()):
            if family not in (allowed := _ALLOWED[self.kind]):
                cause = f"{family} does not suit the kind {quote(self.kind)}; use one of: {', '.join(allowed)}"
                raise Refusal(join("families", index), cause)
        for field in ("threshold", "duration") if self.kind == "peaks" else ():
            if getattr(self, field) is None:
                raise Refusal(field, "is required by the kind 'peaks'")
        if self.kind == "tests" and len(self.tried) > 1:
            raise Refusal("families", "the kind 'tests' takes exactly one: lognormal or normal")
        if len(spreads := [field for field in ("cov", "min_cov", "prior") if getattr(self, field)]) > 1:
            raise Refusal(spreads[1], f"cannot stand beside `{spreads[0]}`: give at most one of cov, min_cov and prior")
        self.limits.check("max_data", len(self.data) + len(self.above or ()) + len(self.below or ()), "data", "values")
        return self

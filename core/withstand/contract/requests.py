"""The base of every request model, and the types of its fields."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr, model_validator

from withstand.contract.descriptions import Described
from withstand.contract.limits import Limits, limits_in
from withstand.contract.refusal import Fault, Refusal, join, quote, unknown

MOST_FAULTS = 20
_LARGEST = 1e100  # leaves room to square a number, and to multiply it by another


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _workable(value: float) -> float:
    if value and not 1 / _LARGEST <= abs(value) <= _LARGEST:
        raise Refusal("", f"must be 0, or between {1 / _LARGEST:g} and {_LARGEST:g} in size")
    return value


def _name(value: str) -> str:
    if "." in value:
        raise Refusal("", f"the name {quote(value)} holds a dot, which separates the parts of a path")
    return value


_Float = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Number = Annotated[_Float, AfterValidator(_workable)]
Positive = Annotated[_Float, Field(gt=0), AfterValidator(_workable)]
NonNegative = Annotated[_Float, Field(ge=0), AfterValidator(_workable)]
Fraction = Annotated[_Float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(strict=True, ge=1, le=2**53), BeforeValidator(_whole)]
Seed = Annotated[int, Field(strict=True, ge=0, le=2**63 - 1), BeforeValidator(_whole)]
Name = Annotated[str, Field(strict=True, min_length=1, max_length=200), AfterValidator(_name)]


class Model(Described):
    """A part of a request. The docstring under each field is its description in the OpenAPI document."""

    # Deferred: most parts are only ever validated inside a request, and need no validator of their own.
    model_config = ConfigDict(
        frozen=True, extra="forbid", serialize_by_alias=True, validate_by_name=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        known = field_names(cls)
        if isinstance(data, dict) and not data.keys() <= known.keys():
            strays = [str(key) for key in data if key not in known and key not in cls.model_fields][:MOST_FAULTS]
            if strays:
                raise Refusal.of(Fault(key[:200], unknown("field", key, known)) for key in strays)
        return data


class Request(Model):
    """The body of a query."""

    seed: Seed = 0
    """Seeds whatever is simulated: the same request gives the same answer."""
    tolerance: Fraction | None = None
    """The relative error of `pf` to aim for. The default is 1e-6 where it is integrated, and wider where simulated."""
    title: Annotated[str, Field(strict=True, max_length=200)] | None = None
    """Names the structure. It heads the sheet and the plot, names their files, and changes no number."""

    _limits: Limits = PrivateAttr()

    def model_post_init(self, context: Any, /) -> None:
        self._limits = limits_in(context)

    @property
    def limits(self) -> Limits:
        """The limits under which this request was read; they bind whatever it goes on to run."""
        return self._limits


@cache
def field_names(model: type[BaseModel]) -> dict[str, None]:
    """A model's fields as a body spells them, as an ordered set."""
    return dict.fromkeys(field.alias or name for name, field in model.model_fields.items())


def check_rising(values: Sequence[float], field: str) -> None:
    for index, (before, value) in enumerate(pairwise(values), 1):
        if value <= before:
            raise Refusal(join(field, index), f"must rise strictly, but {value:g} follows {before:g}")


def check_table(model: BaseModel, along: str, values: str) -> None:
    """Check the two columns of a table, of which `along` must rise."""
    first, second = getattr(model, along), getattr(model, values)
    if len(first) != len(second):
        raise Refusal(values, f"has {len(second)} entries, but `{along}` has {len(first)}")
    check_rising(first, along)

"""How large a request may be."""

from collections.abc import Sized
from typing import Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, PositiveInt, ValidationInfo

from withstand.contract.refusal import Refusal


class Limits(BaseModel):
    """Bounds on the size of a request. They reach a model as its validation context: see `parse`."""

    model_config = ConfigDict(frozen=True)

    max_formula_length: PositiveInt = 20_000
    max_formula_depth: PositiveInt = 100
    max_variables: PositiveInt = 2_000
    max_limit_states: PositiveInt = 200
    max_history: PositiveInt = 2_000
    max_times: PositiveInt = 100_000
    max_loads: PositiveInt = 10_000_000
    max_points: PositiveInt = 10_000
    max_data: PositiveInt = 1_000_000
    max_members: PositiveInt = 5_000
    max_assets: PositiveInt = 1_000_000
    max_columns: PositiveInt = 2_000
    max_samples: PositiveInt = 100_000_000

    def check(self, limit: str, size: float, field: str, what: str) -> None:
        """Refuse `size` of `what` if it is past the limit of that name."""
        if size > (most := getattr(self, limit)):
            raise Refusal(field, f"{size:,.0f} {what} are more than the {most:,} allowed ({limit})", "limit_exceeded")


DEFAULT_LIMITS = Limits()


def limits_in(context: object) -> Limits:
    return context if isinstance(context, Limits) else DEFAULT_LIMITS


def at_most(limit: str, what: str) -> BeforeValidator:
    """Annotates a list, mapping or text, whose length is then checked before its contents."""

    def check(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, Sized):
            limits_in(info.context).check(limit, len(value), "", what)
        return value

    return BeforeValidator(check)

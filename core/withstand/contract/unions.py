"""Unions whose member is chosen before it is validated, so that a fault is reported once and in its own terms."""

from collections.abc import Callable
from typing import Any

from pydantic import Discriminator, Tag

_MARK = "\0"


def branch(name: str) -> Tag:
    """Annotates one member of a union."""
    return Tag(_MARK + name)


def chosen_by(choose: Callable[[Any], str | None], otherwise: str) -> Discriminator:
    """Annotates a union: `choose` names the branch for a value, raw or validated, or none for the fault `otherwise`."""

    def tag(value: Any) -> str | None:
        name = choose(value)
        return None if name is None else _MARK + name

    return Discriminator(tag, custom_error_type="no_branch", custom_error_message=otherwise)


def is_branch(part: str | int) -> bool:
    """Whether this part of a validation error's location is a branch, and so no part of a path."""
    return isinstance(part, str) and part.startswith(_MARK)


def has(value: Any, field: str) -> bool:
    """Whether a raw object or a model has this field."""
    return field in value if isinstance(value, dict) else hasattr(value, field)


def number_or_object(value: Any) -> str | None:
    if isinstance(value, int | float):
        return "number"
    return "object" if isinstance(value, dict) or hasattr(value, "model_fields_set") else None

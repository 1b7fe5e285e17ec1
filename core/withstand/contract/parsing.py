"""From a decoded body to a model, or to a refusal in an engineer's words."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails, SchemaValidator

from withstand.contract.limits import DEFAULT_LIMITS, Limits
from withstand.contract.refusal import Fault, Refusal, join, quote, unknown
from withstand.contract.requests import MOST_FAULTS
from withstand.contract.unions import is_branch

T = TypeVar("T")

_LARGE = 500
"""The values in a body past which a list or mapping reports only its first fault. Pydantic builds every error before it
returns one, and each costs a hundred times as much as a sound value."""
_COLLECTIONS = ("list", "tuple", "set", "frozenset", "dict")
_TAGS = ("type", "shape")
_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text",
    "list_type": "a list",
    "tuple_type": "a list",
    "dict_type": "an object",
    "model_type": "an object",
    "model_attributes_type": "an object",
}
_MESSAGES = {
    "missing": "is required",
    "finite_number": "must be a finite number, not NaN or infinity",
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "too_short": "needs at least {min_length} entries, and has {actual_length}",
    "too_long": "takes at most {max_length} entries",
}


def parse(model: type[T], body: object, limits: Limits = DEFAULT_LIMITS) -> T:
    """Validate `body`, a decoded JSON value, as a model or a union of models."""
    validator = _failing_fast(adapter(model)) if _is_large(body) else adapter(model)
    try:
        parsed: T = validator.validate_python(body, context=limits)
    except ValidationError as error:
        refusals = [_refusal(details, body) for details in error.errors(include_url=False)[:MOST_FAULTS]]
        faults = dict.fromkeys(fault for refusal in refusals for fault in refusal.faults)
        raise Refusal.of(faults, refusals[0].code) from None
    return parsed


def adapter(model: Any) -> TypeAdapter[Any]:
    """The validator and schema of a model or a union of models."""
    return _adapter(model)


@cache
def _adapter(model: Any) -> TypeAdapter[Any]:
    made: TypeAdapter[Any] = TypeAdapter(model)
    made.rebuild()  # now, though the model would put it off
    return made


def _is_large(body: object) -> bool:
    values = [body]
    for value in values:
        if isinstance(value, (dict, list, tuple)):
            if len(values) + len(value) > _LARGE:
                return True
            values += value.values() if isinstance(value, dict) else value
    return False


@cache
def _failing_fast(thorough: TypeAdapter[Any]) -> SchemaValidator:
    """The same validator, with every list and mapping in it, at any depth, stopping at its first fault."""

    def rewritten(part: Any) -> Any:
        if type(part) in (list, tuple):
            return type(part)(map(rewritten, part))
        if type(part) is not dict:
            return part
        copy = {key: rewritten(value) for key, value in part.items()}
        return copy | {"fail_fast": True} if part.get("type") in _COLLECTIONS else copy

    # Left to itself, Pydantic would take each model's own validator in place of the rewritten one.
    return SchemaValidator(rewritten(thorough.core_schema), _use_prebuilt=False)


def _refusal(details: ErrorDetails, body: object) -> Refusal:
    path, kind, given = join(*_path(details["loc"], body)), details["type"], details["input"]
    context = details.get("ctx", {})
    if isinstance(cause := context.get("error"), Refusal):
        return cause.under(path)
    if kind in ("union_tag_invalid", "union_tag_not_found"):
        tag = context["discriminator"].strip("'")
        if kind == "union_tag_not_found":
            return Refusal(join(path, tag), "is required" if isinstance(given, dict) else "needs an object around it")
        return Refusal(join(path, tag), unknown(tag, context["tag"], _quoted(context["expected_tags"])))
    if kind == "literal_error" and isinstance(given, str):
        return Refusal(path, unknown("value", given, _quoted(context["expected"])))
    if kind in _EXPECTED:
        return Refusal(path, f"must be {_EXPECTED[kind]}, not {_describe(given)}")
    if kind == "too_short" and context["min_length"] == 1:
        return Refusal(path, "must not be empty")
    if kind in _MESSAGES:
        return Refusal(path, _MESSAGES[kind].format(**context))
    return Refusal.of([Fault(path, details["msg"].removeprefix("Value error, ").replace("Input should", "must"))])


def _path(location: Sequence[str | int], body: Any) -> Iterator[str | int]:
    """The parts of a location that are a path in the body: Pydantic also lists the union members that it chose."""
    tag_passed = False
    for part in location:
        if is_branch(part) or part == "[key]":
            continue
        if not tag_passed and isinstance(body, dict) and any(body.get(tag) == part for tag in _TAGS):
            tag_passed = True
            continue
        yield part
        tag_passed = False
        try:
            body = body[part]
        except (LookupError, TypeError):
            body = None


def _quoted(text: str) -> list[str]:
    return re.findall(r"'([^']*)'", text)


def _describe(value: object) -> str:
    match value:
        case None:
            return "null"
        case bool():
            return f"the boolean {str(value).lower()}"
        case str():
            return f"the text {quote(value)}"
        case float():
            return f"{value:g}"
        case int():
            return str(value) if abs(value) < 2**63 else "a number this large"
        case dict():
            return "an object"
        case list() | tuple():
            return "a list"
    return f"a {type(value).__name__}"

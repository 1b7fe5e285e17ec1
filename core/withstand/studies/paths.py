"""Dotted paths into a query's body: what they name, and the body with other values at them."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from typing_extensions import TypeAliasType

from withstand.contract.refusal import Path, Refusal, join, quote, unknown
from withstand.contract.requests import field_names

_INDEX = re.compile(r"[0-9]{1,9}")
_SPREADS = ("std", "cov")
_RIVALS = {"std": "cov", "cov": "std", "beta": "pf", "pf": "beta"}


@dataclass(frozen=True)
class Place:
    """A place that a body may fill."""

    path: Path
    kinds: tuple[Any, ...]
    """The types that may stand there."""
    value: Any
    """What the body has there, or None."""

    @property
    def takes_number(self) -> bool:
        return float in self.kinds or int in self.kinds

    @property
    def words(self) -> list[str]:
        """The fixed words that may stand there."""
        return [word for kind in self.kinds if get_origin(kind) is Literal for word in get_args(kind)]

    def child(self, part: str | int) -> "Place":
        kinds = (inner for kind in self.kinds for inner in _flatten(_annotation_of(kind, part)))
        if isinstance(part, int):
            value = self.value[part] if isinstance(self.value, list | tuple) and part < len(self.value) else None
        else:
            value = self.value.get(part) if isinstance(self.value, dict) else None
        return Place((*self.path, part), tuple(kinds), value)

    def holds(self, *containers: type) -> bool:
        return any(get_origin(kind) in containers for kind in self.kinds)

    def names(self) -> list[str]:
        """Its fields, or the names that the body has chosen."""
        fields = [name for kind in self.kinds if _is_model(kind) for name in field_names(kind)]
        chosen = list(self.value) if isinstance(self.value, dict) and self.holds(dict) else []
        return list(dict.fromkeys(fields + chosen))


class Outline:
    """The places of one body, those that it leaves empty included."""

    def __init__(self, model: Any, body: dict[str, Any]) -> None:
        forms = tuple(_flatten(model))
        fitting = tuple(form for form in forms if body.keys() <= field_names(form).keys())
        self.root = Place((), fitting or forms, body)

    def find(self, text: str) -> Place:
        """The place that a path names, in any case and with stray spaces. Refused if there is none."""
        place = self.root
        for part in text.split("."):
            place = place.child(self._step(place, part.strip()))
        return place

    def places(self, wanted: Callable[[Place], bool]) -> Iterator[Place]:
        """Those wanted, the shallowest first. Of a list, the entries that the body has, or else the first."""
        waiting = deque([self.root])
        while waiting:
            parent = waiting.popleft()
            length = len(parent.value) if isinstance(parent.value, list | tuple) else 0
            parts: list[str | int] = [*parent.names(), *range(max(length, 1) if parent.holds(list, tuple) else 0)]
            for place in filter(wanted, map(parent.child, parts)):
                waiting.append(place)
                yield place

    def _step(self, place: Place, part: str) -> str | int:
        if place.holds(list, tuple) and _INDEX.fullmatch(part):
            return int(part)
        names = place.names()
        if part in names:
            return part
        alike = [name for name in names if name.casefold() == part.casefold()]
        # A name that the body neither defines nor uses would be added to it and change nothing.
        if place.holds(dict) and (part in self._mentioned or (part and not names)):
            return part
        if len(alike) == 1:
            return alike[0]
        here = join(*place.path)
        if alike:
            raise Refusal("", f"{quote(part)} may be {' or '.join(map(quote, alike))} in {here}; write it in its case")
        if names:
            raise Refusal("", unknown(f"{here} {'name' if place.holds(dict) else 'field'}".strip(), part, names))
        kind = "a list, counted from 0," if place.holds(list, tuple) else "a single value,"
        raise Refusal("", f"{here} is {kind} and has no part {quote(part)}")

    @cached_property
    def _mentioned(self) -> set[str]:
        """The texts in the body, and the words in them: formulas use variables, and members name nodes."""
        found, waiting = set[str](), [self.root.value]
        while waiting:
            value = waiting.pop()
            if isinstance(value, str):
                found.update([value], re.findall(r"[^\W\d]\w*", value))
            elif isinstance(value, dict | list | tuple):
                waiting.extend(value.values() if isinstance(value, dict) else value)
        return found


def with_values(body: dict[str, Any], values: Mapping[Path, Any]) -> dict[str, Any]:
    """A body that differs at these paths, and shares the rest. Give outer paths and earlier entries first.

    A `std` displaces the body's `cov`, a target's `pf` its `beta`, and the other way round.
    """
    for path, value in values.items():
        rival = _RIVALS.get(str(path[-1]))
        body = _with_value(body, path, 0, value, None if rival and (*path[:-1], rival) in values else rival)
    return body


def in_order(path: Path) -> list[tuple[int, str]]:
    """The sort key that suits `with_values`."""
    return [(part, "") if isinstance(part, int) else (-1, part) for part in path]


def _with_value(node: Any, path: Path, depth: int, value: Any, rival: str | None) -> Any:
    if depth == len(path):
        return value
    if isinstance(part := path[depth], str):
        fields = dict(node) if isinstance(node, dict) else {}
        fields[part] = _with_value(fields.get(part), path, depth + 1, value, rival)
        if rival in fields and depth == len(path) - 1:
            is_distribution = "mean" in fields or "fractile" in fields
            if is_distribution if part in _SPREADS else path[0] == "target":
                del fields[rival]
        return fields
    entries = list(node) if isinstance(node, list | tuple) else []
    if part > len(entries):
        gap = join(*path[:depth], len(entries))
        raise Refusal(join(*path), f"would leave a gap: there is no {gap}, and lists count from 0")
    entries[part : part + 1] = [
        _with_value(entries[part] if part < len(entries) else None, path, depth + 1, value, rival)
    ]
    return entries


def _is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _flatten(annotation: Any) -> Iterator[Any]:
    """The members of a union, bare of aliases and constraints."""
    if isinstance(annotation, TypeAliasType):
        yield from _flatten(annotation.__value__)
    elif get_origin(annotation) is Annotated:
        yield from _flatten(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _flatten(member)
    elif annotation not in (None, type(None)):
        yield annotation


def _annotation_of(kind: Any, part: str | int) -> Any:
    if isinstance(part, int):
        return get_args(kind)[0] if get_origin(kind) in (list, tuple) else None
    if _is_model(kind):
        fields = kind.model_fields.items()
        return next((field.annotation for name, field in fields if (field.alias or name) == part), None)
    return get_args(kind)[1] if get_origin(kind) is dict else None

"""The named schemas of the OpenAPI document."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode

from withstand.contract.parsing import adapter

Json = dict[str, Any]
_PREFIX = "#/components/schemas/"
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def reference(name: str) -> Json:
    return {"$ref": _PREFIX + name}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        """Generators of clients name types after titles, and a field's title only repeats its name."""
        return False

    def sort(self, value: Json, parent_key: str | None = None) -> Json:
        return value


class Schemas:
    """Each method that adds a schema returns a reference to it."""

    def __init__(self) -> None:
        self._named: dict[str, Json] = {}

    def add(self, name: str, schema: Json) -> Json:
        self._named.setdefault(name, schema)
        return reference(name)

    def adopt(self, named: dict[str, Json]) -> None:
        """Take in the schemas that FastAPI made."""
        for name, schema in named.items():
            for field in schema.get("properties", {}).values():
                field.pop("title", None)
            self.add(name, schema)

    def of_request(self, model: Any, name: str) -> Json:
        return self._of(model, name, "validation")

    def of_answer(self, model: Any, name: str) -> Json:
        return self._of(model, name, "serialization")

    def used_by(self, paths: Json) -> dict[str, Json]:
        """The schemas that the paths refer to, directly or not, by name."""
        used: dict[str, Json] = {}
        wanted = _references(paths)
        while wanted:
            name = wanted.pop()
            used[name] = self._named[name]
            wanted |= _references(used[name]) - used.keys()
        for part in _parts(used):
            _mend(part, used)
        return dict(sorted(used.items()))

    def _of(self, model: Any, name: str, mode: JsonSchemaMode) -> Json:
        schema = adapter(model).json_schema(mode=mode, ref_template=_PREFIX + "{model}", schema_generator=_Generator)
        for part, definition in schema.pop("$defs", {}).items():
            self.add(part, definition)
        return self.add(name, schema)


def _mend(part: Json, named: dict[str, Json]) -> None:
    """Put right what Pydantic writes inexactly."""
    if part.get("type") in ("number", "integer"):  # a bound that follows a validator keeps its Python name
        for ours, theirs in _BOUNDS.items():
            if ours in part:
                part[theirs] = part.pop(ours)
    if isinstance(text := part.get("description"), str):  # a docstring's line breaks mean nothing
        part["description"] = re.sub(r"(?<=\S)\n(?=[^\s*-])", " ", text)
    if choice := part.get("discriminator"):  # a tag has a default for Python callers, but a body must give it
        for target in choice["mapping"].values():
            member = named[target.removeprefix(_PREFIX)]
            member["required"] = list(dict.fromkeys([choice["propertyName"], *member.get("required", [])]))


def _references(value: Json) -> set[str]:
    return {part["$ref"].removeprefix(_PREFIX) for part in _parts(value) if "$ref" in part}


def _parts(value: Any) -> Iterator[Json]:
    """Every object in a JSON value."""
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _parts(item)

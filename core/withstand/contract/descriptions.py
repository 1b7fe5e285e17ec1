"""The docstring under each field of a model, which is its description in the OpenAPI document and on a sheet.

Pydantic can read these itself, but does so as each class is made, and that is a third of a command's start-up.
"""

import ast
import inspect
from functools import cache
from itertools import pairwise
from types import ModuleType
from typing import Any

from pydantic import BaseModel, GetJsonSchemaHandler


class Described(BaseModel):
    """A model whose JSON schema describes its fields by their docstrings."""

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: GetJsonSchemaHandler, /) -> dict[str, Any]:
        schema = handler(core_schema)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for name, field in cls.model_fields.items():
            if (text := description_of(cls, name)) and (key := field.alias or name) in properties:
                properties[key].setdefault("description", text)
        return schema


def description_of(model: type[BaseModel], field: str) -> str:
    """From the nearest class that declares the field."""
    owner = next(parent for parent in model.__mro__ if field in inspect.get_annotations(parent))
    return _docstrings(inspect.getmodule(owner)).get((owner.__name__, field), "")


@cache
def _docstrings(module: ModuleType) -> dict[tuple[str, str], str]:
    """By class and field."""
    try:
        tree = ast.parse(inspect.getsource(module))
    except (OSError, TypeError):  # there is no source, as in a notebook
        return {}
    found = {}
    for model in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for pair in pairwise(model.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=field)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[model.name, field] = inspect.cleandoc(text)
    return found

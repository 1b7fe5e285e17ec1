"""The roles that fields play. A query comes under the rules for slips by naming the role of each of its fields."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

from pydantic import BaseModel

from withstand.contract.refusal import Path

Role = Literal[
    # Distributions, or constants in their place
    "strength",
    "load",
    "variable",  # one that formulas name
    "factor",  # of order 1
    "crack_depth",
    "distribution",  # any other
    # Other parts of a request
    "time",  # an age, or a time from now
    "ageing",
    "target",
    "event",  # of a history
    "inspection",
    "deterioration",
    "share",
    "strength_cov",
    "structure_damping",
    "ground_damping",
    "episode",
    "critical_depth",
    "pod",
    "limit_state",
    # Parts of an answer
    "beta",
    "pf_of_one_load",  # which no horizon can have run up
    "stress",
    "load_factor",
    "partial_factor",
]
Roles = Mapping[str, Role]
"""By dotted path. A path has no part for a list or a mapping on its way, and stands for every entry of it."""
Fields = list[tuple[Path, Any]]


@dataclass(slots=True)
class _RoleTree:
    role: Role | None = None
    branches: dict[str, "_RoleTree"] = field(default_factory=dict)


def fields_by_role(*models: BaseModel) -> dict[Role, Fields]:
    """The fields of these models that have a role and are not null, each with its path."""
    found: dict[Role, Fields] = {}

    def visit(value: Any, branch: _RoleTree, path: Path) -> None:
        if type(value) is list or type(value) is dict:
            for key, entry in value.items() if type(value) is dict else enumerate(value):
                visit(entry, branch, (*path, key))
            return
        if branch.role and value is not None:
            found.setdefault(branch.role, []).append((path, value))
        if branch.branches and (given := getattr(value, "__dict__", None)):
            for name, inner in branch.branches.items():
                if (part := given.get(name)) is not None:
                    visit(part, inner, (*path, name))

    for model in models:
        visit(model, _tree_of(type(model)), ())
    return found


@cache
def _tree_of(model: type) -> _RoleTree:
    """The `roles` of a model and of its bases, as a tree of their paths."""
    root = _RoleTree()
    for base in reversed(model.__mro__):
        for path, role in vars(base).get("roles", {}).items():
            branch = root
            for name in path.split("."):
                branch = branch.branches.setdefault(name, _RoleTree())
            branch.role = role
    return root

"""The `mapping` of /portfolio."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from withstand.contract.limits import at_most
from withstand.contract.requests import Model
from withstand.studies.assets.register.columns import ID


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_Text = Annotated[str, BeforeValidator(_number_as_text)]
_Headers = Annotated[list[str], at_most("max_columns", "headers")]
_Codes = Annotated[dict[str, Annotated[list[_Text], Field(min_length=1)]], at_most("max_columns", "headers")]
_Ids = Annotated[_Headers, Field(min_length=1), BeforeValidator(_listed, json_schema_input_type=str | list[str])]


class RegisterMapping(Model):
    """How the register's own columns give the query's values. Headers and codes match in any case."""

    columns: Annotated[dict[str, _Text], Field(min_length=1), at_most("max_columns", "paths")]
    """A formula over headers for each path. A header that is no plain name goes in backticks."""
    id: _Ids = Field(default_factory=lambda: [ID])
    """The header that names an asset, `id` by default; or several, whose cells are joined by `-`."""
    lookups: Annotated[dict[str, dict[str, Any]], at_most("max_columns", "look-ups")] = Field(default_factory=dict)
    """By name, a value for each code; `*` is for any other that is not blank. A formula says `name(header)`."""
    blank: _Codes = Field(default_factory=dict)
    """By header, the codes that formulas take for a blank cell, such as `N` or `0`."""
    optional: _Headers = Field(default_factory=list)
    """The paths that keep the template's value where their formula is blank."""
    only: _Codes = Field(default_factory=dict)
    """By header, codes. A row stays only if it matches every entry. Empty text matches an empty cell."""
    skip: _Codes = Field(default_factory=dict)
    """By header, codes. A row that matches any entry is left out."""
    where: str | None = None
    """A formula. Of the rows that stay, one where it is 0 is left out."""
    keep: _Headers | None = None
    """The headers that come back in `extra`; by default, all but the id's."""

    def listed_headers(self) -> Iterator[tuple[str, str]]:
        """Each header that it names outside its formulas, with the field that does."""
        for field in ("id", "only", "skip", "blank", "keep"):
            yield from ((header, field) for header in getattr(self, field) or ())

"""The one way in which a request is turned down."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Self

from pydantic import ConfigDict

Path = tuple[str | int, ...]
"""A place in a body, by its parts."""

_LONGEST_QUOTE = 60


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a request."""

    __pydantic_config__ = ConfigDict(use_attribute_docstrings=True)

    field: str
    """A dotted path, and empty for the body as a whole."""
    message: str
    """What is wrong there."""

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class Refusal(ValueError):
    """A request that has no answer, with the field and the cause.

    Raised inside a model's validator, `field` is relative to that model.
    """

    def __init__(self, field: str, message: str, code: str = "invalid_request", more: Iterable[Fault] = ()) -> None:
        self.faults = (Fault(field, message), *more)
        self.code = code
        super().__init__(field, message, code, self.faults[1:])

    def __str__(self) -> str:
        return "; ".join(map(str, self.faults))

    @classmethod
    def of(cls, faults: Iterable[Fault], code: str = "invalid_request") -> Self:
        first, *more = faults
        return cls(first.field, first.message, code, more)

    def under(self, path: str) -> Self:
        """The same refusal, for a body that sits at `path` in a larger one."""
        return self.of((Fault(join(path, fault.field), fault.message) for fault in self.faults), self.code)


def join(*parts: str | int) -> str:
    """A dotted path."""
    return ".".join(str(part) for part in parts if part != "")


def quote(text: object) -> str:
    """A caller's text, made short and printable for a message."""
    text = str(text)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    folded = {option.casefold(): option for option in known}
    matches = get_close_matches(name[:_LONGEST_QUOTE].casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """The message for an unknown name: with the nearest known one, or else with the choice."""
    options = list(known)
    message = f"unknown {what} {quote(name)}"
    if match := nearest(name, options):
        return f"{message}; did you mean {quote(match)}?"
    return f"{message}; use one of: {', '.join(options)}" if 0 < len(options) <= 25 else message

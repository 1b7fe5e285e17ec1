"""What every kind of file is read into."""

from typing import NamedTuple


class FileLine(NamedTuple):
    """A row that is not blank."""

    number: int
    text: str
    """Its cells, packed."""
    fault: str | None = None
    """Why they cannot be trusted."""

    @property
    def width(self) -> int:
        return self.text.count("\t") + 1

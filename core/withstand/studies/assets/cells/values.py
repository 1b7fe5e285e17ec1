"""From a cell to the value that it sets at a path."""

import json
from collections.abc import Callable
from typing import Any

from pydantic_core import from_json

from withstand.studies.assets.cells.numbers import Mark, number_in
from withstand.studies.assets.cells.text import Cell, as_text
from withstand.studies.paths import Place


def value_reader(place: Place, mark: Mark) -> Callable[[Cell], Any]:
    """A path takes a number, one of its words in any case, JSON, or text. A blank gives None."""
    numeric = place.takes_number
    words: dict[str, Any] = {word.casefold(): word for word in place.words}
    if bool in place.kinds:
        words |= {"true": True, "false": False}

    def read(cell: Cell) -> Any:
        if not isinstance(cell, str):
            return cell if numeric else as_text(cell)
        if numeric and (number := number_in(cell, mark)) is not None:
            return number
        return _decoded(cell) if cell.startswith(("[", "{")) else words.get(cell.casefold(), cell or None)

    return read


def _decoded(text: str) -> Any:
    """The text stays as it is unless it is JSON that means the same to every reader."""
    try:
        from_json(text)  # which refuses deep nesting and halves of a character
        json.dumps(value := json.loads(text, object_pairs_hook=_unrepeated), allow_nan=False)
    except ValueError:
        return text
    return value


def _unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        raise ValueError("a name is repeated")
    return members

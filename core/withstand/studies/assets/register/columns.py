"""Which of a register's columns set a value in the template, and which are only carried along."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from itertools import islice

from withstand.contract.refusal import Path, Refusal, join, nearest, quote
from withstand.studies.assets.register.bare_headers import BARE_FIELDS, BARE_PARTS
from withstand.studies.paths import Outline, Place

ID = "id"

_MOST_PLACES = 5_000
_LONGEST_PATH = 200
_SHORT = 6  # one letter away from a shorter name lie other words: road and load, date and rate
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def is_id(header: str) -> bool:
    return unicodedata.normalize("NFKC", header).strip().casefold() == ID


class Columns:
    """Reads headers against a template. A misspelt path would rank every asset by the template, so it is refused."""

    def __init__(self, query: str, outline: Outline) -> None:
        self._outline, bare = outline, BARE_FIELDS.get(query, ())
        self._fields = [name for name in outline.root.names() if name in bare or name in outline.root.value]

    def place_of(self, header: str) -> Place | None:
        """None for a header that is no path, and is like none."""
        first, _, rest = header.partition(".")
        try:
            if len((place := self._outline.find(header)).path) > 1 or place.path[0] in self._fields:
                return place
            return None
        except Refusal as refusal:
            if rest.strip() and first.strip().casefold() in self._fields:
                cause = str(refusal)
            elif meant := self._meant(header):
                cause = f"did you mean {quote(meant)}? If not, give it a name less like a path"
            else:
                return None
        raise Refusal("", f"the column {quote(header)} is nearly a path: {cause}")

    def paths_of(self, headers: Iterable[str]) -> dict[str, Path]:
        """The path of each header that has one."""
        places = {header: self.place_of(header) for header in headers if not is_id(header)}
        return {header: place.path for header, place in places.items() if place}

    def _meant(self, header: str) -> str | None:
        header = unicodedata.normalize("NFKC", header[:_LONGEST_PATH])
        for letters in (_letters(header), _letters(_BRACKETED.sub("", header))):
            for form in (letters, *(_omissions(letters) if len(letters) >= _SHORT else ())):
                if form in self._likenesses:
                    return self._likenesses[form]
        first, _, rest = header.partition(".")
        begun = (field for field in self._fields if len(first) > 2 and field.startswith(first.casefold()))
        if rest and (field := nearest(first, self._fields) or next(begun, None)):
            return self._likenesses.get(_letters(field + rest))
        return None

    def _is_guarded(self, place: Place) -> bool:
        """Whether a header that is like it is refused."""
        if len(place.path) == 1:
            return place.path[0] in self._fields
        return place.value is not None or isinstance(place.path[-1], int) or place.path[-1] in BARE_PARTS

    @cached_property
    def _likenesses(self) -> dict[str, str]:
        """Paths by their letters alone: whole, without their first part, and with a slip of the hand."""
        paths = [place.path for place in islice(self._outline.places(self._is_guarded), _MOST_PLACES)]
        whole = [(_letters(join(*path)[:_LONGEST_PATH]), join(*path)) for path in paths]
        tails = [(_letters(join(*path[1:])), join(*path)) for path in paths if _has_own_tail(path)]
        slips = [(form, path) for letters, path in whole for form in _slips(letters)]
        short = [(form, path) for letters, path in whole if len(letters) >= _SHORT for form in _omissions(letters)]
        return {form: path for form, path in reversed(whole + tails + slips + short) if form}


def _has_own_tail(path: Path) -> bool:
    """Such as R.mean, of variables.R.mean; or a bare mean, left by a header in two rows."""
    return isinstance(path[1], str) if len(path) > 2 else len(path) == 2 and path[1] in ("mean", "cov", "std")


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def _slips(word: str) -> list[str]:
    """With two neighbours swapped."""
    return [word[:at] + word[at + 1] + word[at] + word[at + 2 :] for at in range(len(word) - 1)]


def _omissions(word: str) -> list[str]:
    return [word[:at] + word[at + 1 :] for at in range(len(word))]

"""From the bytes of a CSV file to its text."""

import codecs
import re
from itertools import islice
from typing import NamedTuple

from withstand.contract.refusal import Refusal, quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_RUNS_JUDGED = 10_000
_USUAL_SHARE = 0.9  # of the runs, for a few odd signs stand in any text
_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*+[^\x00-\x7f][A-Za-z\x80-\uffff]*")
_RUN = re.compile(r"([A-Za-z]?)([^\x00-\x7f]+)(?=([A-Za-z]?))")
_SIGNS = "[\xa0°µ²³§€£©®™·×±«»¼½¾ºª´¿¡–—‘’“”„…•]"
_WESTERN = re.compile(f"{_SIGNS}{{0,2}}[À-ÿŒœŠšŽž]{{0,2}}{_SIGNS}{{0,2}}")
# What Windows-1252 makes of the commonest letters of Polish, Slovak and their neighbours, within a word.
_CENTRAL = re.compile(r"[³¹¿¾¼¥£¯Ÿ](?<=[^\W\d_³¹²¼½¾].)(?=[^\W\d_³¹²¼½¾])")
_LONGEST_CENTRAL_RUN = 4  # as in żółć
_ADVICE = "set `encoding` (windows-1252, shift-jis, windows-1250, gbk, …), or save the file as CSV UTF-8"


class Decoded(NamedTuple):
    text: str
    encoding: str
    notes: list[str]
    """One, if the encoding had to be inferred from the words."""


def decode(data: bytes, encoding: str | None) -> Decoded:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if name := marked or encoding or _wide(data):
        try:
            return Decoded(data.decode(name), "shift-jis" if name == "cp932" else name.removesuffix("-sig"), [])
        except UnicodeError as error:
            line = _line_of(data[: getattr(error, "start", 0)].decode(name, "replace"))
            advice = "save it again as CSV UTF-8" if marked else _ADVICE
            raise Refusal("file" if marked else "encoding", f"line {line} is not {name} text; {advice}") from None
    try:
        return Decoded(data.decode(), "utf-8", [])
    except UnicodeDecodeError as error:
        return _legacy(data, error.start)


def _wide(data: bytes) -> str | None:
    """UTF-16 with no mark has a zero beside every Latin letter."""
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > min(len(data), 4000) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy(data: bytes, first_stray: int) -> Decoded:
    line = _line_of(data[:first_stray].decode())
    lenient = data.decode(errors="replace")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) > 2 * lenient.count("\ufffd"):
        raise Refusal("encoding", f"the file is UTF-8 but for stray bytes, the first in line {line}; retype that text")
    readings = []
    for name, codec, looks_right in (("Windows-1252", "cp1252", _is_western), ("Shift-JIS", "cp932", _is_japanese)):
        try:
            text = data.decode(codec)
        except UnicodeDecodeError:
            continue
        if looks_right([run.groups() for run in islice(_RUN.finditer(text), _RUNS_JUDGED)]):
            readings.append((name, text))
    if [name for name, _ in readings] != ["Shift-JIS"] and (central := _as_central(data)):
        readings = [("Windows-1250", central)]
    if len(readings) != 1:
        cause = "reads as Windows-1252 and as Shift-JIS" if readings else "is in an encoding that cannot be told"
        raise Refusal("encoding", f"line {line} is not UTF-8, and {cause}; {_ADVICE}")
    ((name, text),) = readings
    doubt = _other_reading(data, text) if name == "Windows-1252" else ""
    note = f"the file is not UTF-8, and was read as {name}{doubt}; if its names look wrong, set `encoding`"
    return Decoded(text, name.lower(), [note])


def _as_central(data: bytes) -> str | None:
    """Other scripts too put those signs between letters, but they come in long runs."""
    western = data.decode("cp1252", "replace")
    runs = [run[2] for run in islice(_RUN.finditer(western), _RUNS_JUDGED)]
    short = sum(len(run) <= _LONGEST_CENTRAL_RUN for run in runs)
    if not _CENTRAL.search(western) or short < _USUAL_SHARE * len(runs):
        return None
    return None if "\ufffd" in (text := data.decode("cp1250", "replace")) else text


def _other_reading(data: bytes, western: str) -> str:
    """The first word that Windows-1250 would spell otherwise, in both spellings."""
    central = data.decode("cp1250", "replace")
    for word in islice(_WORD.finditer(western), _RUNS_JUDGED):
        if word[0] != (other := central[word.start() : word.end()]):
            return f", which gives {quote(word[0])} where windows-1250 gives {quote(other)}"
    return ""


def _is_western(runs: list[tuple[str, ...]]) -> bool:
    """Accented letters and signs come one or two at a time, and two letters only within a word."""
    usual = sum(
        bool(_WESTERN.fullmatch(run) and (before or after or sum(map(str.isalpha, run)) < 2))
        for before, run, after in runs
    )
    return usual >= _USUAL_SHARE * len(runs)


def _is_japanese(runs: list[tuple[str, ...]]) -> bool:
    """Most characters are kana or common kanji, which other encodings seldom decode to, and not lone ones in a word."""
    characters = "".join(run for _, run, _ in runs)
    apart = "".join(run for before, run, after in runs if len(run) > 1 or not (before or after))
    common = sum(0x81 <= character.encode("cp932", "replace")[0] <= 0x9F for character in apart[:_RUNS_JUDGED])
    return common >= 0.3 * min(len(characters), _RUNS_JUDGED)


def _line_of(text_before: str) -> int:
    return max(text_before.count("\n"), text_before.count("\r")) + 1

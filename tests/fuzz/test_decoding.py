import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from withstand.contract.refusal import Refusal
from withstand_service.decoding import decode_json

ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
PIECES = st.sampled_from([*'{}[],:" \\-.e01', '"a"', '"a":', "NaN", "Infinity", "1e999", r"\ud800", "null", "\0", "é"])


def objects(leaves, text):
    inner = st.recursive(leaves, lambda value: st.lists(value) | st.dictionaries(text, value), max_leaves=20)
    return st.dictionaries(text, inner, max_size=5)


SOUND = objects(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(), st.text()
)
ANY_TEXT = st.text(st.characters() | st.characters(categories=["Cs"]), max_size=4)


def read_or_refuse(data):
    """Whatever comes back, a value or a refusal, can be sent on as strict JSON in UTF-8."""
    try:
        result = decode_json(data)
    except Refusal as refusal:
        result = [[fault.field, fault.message] for fault in refusal.faults]
    else:
        assert result == json.loads(data)
    json.dumps(result, allow_nan=False, ensure_ascii=False).encode()


@given(SOUND, ENCODINGS, st.booleans())
def test_what_is_written_is_read(body, encoding, escaped):
    assert decode_json(json.dumps(body, ensure_ascii=escaped).encode(encoding)) == body


@given(SOUND, ENCODINGS, st.data())
def test_no_part_of_a_body_passes_for_a_body(body, encoding, data):
    whole = json.dumps(body, ensure_ascii=False).encode(encoding)
    with pytest.raises(Refusal):
        decode_json(whole[: data.draw(st.integers(0, len(whole) - 1))])


@given(st.binary() | st.builds(lambda pieces, encoding: "".join(pieces).encode(encoding), st.lists(PIECES), ENCODINGS))
def test_any_bytes(data):
    read_or_refuse(data)


@given(objects(st.floats() | ANY_TEXT, ANY_TEXT), ENCODINGS, st.booleans(), st.data())
def test_unsound_and_damaged_bodies(body, encoding, escaped, data):
    damaged = bytearray(json.dumps(body, ensure_ascii=escaped).encode(encoding, "surrogatepass"))
    read_or_refuse(bytes(damaged))
    damaged[data.draw(st.integers(0, len(damaged) - 1))] = data.draw(st.integers(0, 255))
    read_or_refuse(bytes(damaged))

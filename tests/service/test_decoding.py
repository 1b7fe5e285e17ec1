import json

import pytest

from withstand.contract.refusal import Refusal
from withstand_service.decoding import decode_json
from withstand_service.settings import Settings

BODY = {"橋": [1, 2.5, None, True, "Brücke 🌉"], "b": {}, "a": 0}


def refusal(data, **settings):
    with pytest.raises(Refusal) as caught:
        decode_json(data, Settings(**settings))
    return caught.value


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_encoding_reads_the_same_and_in_order(encoding, mark):
    text = mark + json.dumps(BODY, ensure_ascii=False, indent=1).replace("\n", "\r\n") + "\r\n"
    assert list(decode_json(text.encode(encoding)).items()) == list(BODY.items())


@pytest.mark.parametrize(
    ("data", "field", "cause"),
    [
        (b'{"load": {"cov": NaN}}', "load.cov", "finite"),
        (b'{"history": [1, -Infinity]}', "history.1", "finite"),
        (b'{"mean": 1e999}', "mean", "finite"),
        (b'{"mean": 1' + b"0" * 400 + b"}", "mean", "finite"),
        (b'{"mean": 1' + b"0" * 5000 + b"}", "", "digits"),
        (b'{"load": {"mean": 1, "cov": 2, "mean": 3}}', "load.mean", "twice"),
        (rb'{"id": "\ud83c"}', "id", "surrogate"),
        (rb'{"a": {"\udc00": 1}}', "a.?", "surrogate"),
        (b"", "", "empty"),
        (b"\xef\xbb\xbf \r\n", "", "empty"),
        (b'{"load": {"mean": 3', "", "cut off"),
        (b'{"lo', "", "cut off"),
        ('{"橋'.encode()[:-1], "", "cut off"),
        ("{}".encode("utf-16")[:-1], "", "cut off"),
        (b"'{load: 3}'", "", "curl -d @FILE"),
        (b"body.json", "", "line 1, column 1"),
        (b'{"a": 1}\n{"a": 2}', "", "line 2, column 1"),
        ('{"id": "Brücke 1"}'.encode("cp1252"), "", "not UTF-8"),
    ],
)
def test_what_is_refused_and_where(data, field, cause):
    (fault,) = refusal(data).faults
    assert fault.field == field
    assert cause in fault.message


def test_a_surrogate_pair_is_a_character():
    assert decode_json(rb'"\ud83c\udf09"') == "🌉"


def test_depth_is_limited_exactly_and_brackets_in_text_are_text():
    assert decode_json(b'[[["[[[["]]]', Settings(max_json_depth=3)) == [[["[[[["]]]
    assert refusal(b"[[[[]]]]", max_json_depth=3).code == "limit_exceeded"
    assert "max_json_depth" in str(refusal(b"[" * 1_000_000))


def test_values_are_counted_before_they_are_built():
    assert len(decode_json(json.dumps([0] * 100).encode(), Settings(max_json_values=100))) == 100
    assert "max_json_values" in str(refusal(json.dumps([0] * 101).encode(), max_json_values=100))

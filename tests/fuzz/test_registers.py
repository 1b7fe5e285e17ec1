"""Whatever a file holds, it is refused with a cause or read into a body; and what was written is what is read."""

import csv
import io
import json
import zipfile
from contextlib import suppress

from hypothesis import given
from hypothesis import strategies as st

from tests.service.registers.files import CLEAN, TEMPLATE, answered, ods, read, with_part, workbook, zipped
from tests.support.mistakes import mistyped
from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand.studies.assets import PortfolioRequest, portfolio
from withstand.studies.assets.preview import preview
from withstand_service.decoding import decode_json
from withstand_service.registers.options import SampleOptions
from withstand_service.registers.samples import read_sample
from withstand_service.render import render_ranking
from withstand_service.settings import DEFAULT_SETTINGS

BOOK = workbook()
PARTS = {name: zipfile.ZipFile(io.BytesIO(BOOK)).read(name) for name in zipfile.ZipFile(io.BytesIO(BOOK)).namelist()}
CONTENT = zipfile.ZipFile(io.BytesIO(ods())).read("content.xml")
SIGNS = "\" ' , ; \t \n \r \0 . % - e9 [ { id load sep= é 橋 < > / &#0; A 9"
PIECES = [*SIGNS.encode().split(b" "), b"\xff\xfe"]
MAPPED = {
    "query": "beta",
    "template": TEMPLATE | {"time_unit": "year"},
    "as_of": "2026-03-01",
    "assets": [{"a": "x", "b": 7, "c": "14/09/2021", "d": "1.5"}, {"a": 1, "b": None, "c": 1974, "d": 2}],
    "mapping": {
        "id": ["a", "b"],
        "columns": {"load.mean": "first(grade(b), 2) * years_since(c)", "load.std": "d", "resistance": "grade(a)"},
        "lookups": {"grade": {"7": 90, "*": 800}},
        "blank": {"d": ["0"]},
        "optional": ["load.std"],
        "only": {"a": ["x", "1"]},
        "where": "d > 1",
        "keep": ["c"],
    },
}


@st.composite
def spoiled(draw, data):
    for _ in range(draw(st.integers(1, 4))):
        at, piece = draw(st.integers(0, len(data))), draw(st.sampled_from(PIECES) | st.binary(max_size=3))
        data = data[:at] + piece + data[at + draw(st.integers(0, 3)) :]
    return data


def spoiled_part(name):
    return spoiled(PARTS[name]).map(lambda content: with_part(BOOK, name, content))


@given(
    st.one_of(
        *(spoiled(CLEAN.encode(encoding)) for encoding in ("utf-8", "utf-16")),
        st.lists(st.sampled_from(PIECES)).map(b"".join),
        spoiled(BOOK),
        spoiled(CONTENT).map(lambda content: zipped({"content.xml": content})),
        *(spoiled_part(name) for name in PARTS if name.startswith(("xl/w", "xl/s", "xl/_", "_"))),
    ),
    st.sampled_from([None, None, None, "utf-7", "utf-16", "latin-1"]),
    st.sampled_from([None, {"columns": {"resistance.mean": "`resistance.mean`"}, "skip": {"name": ["x"]}}]),
)
def test_any_file_is_refused_or_ranked(data, encoding, mapping):
    with suppress(Refusal):
        body = read(data, encoding=encoding, mapping=mapping)
        assert all((asset.pf is None) == bool(asset.error) for asset in answered(body))
        json.dumps(body, allow_nan=False, ensure_ascii=False).encode()
        assert decode_json(json.dumps(body).encode()) == body
        assert render_ranking(
            body, lambda: [portfolio(body).model_dump_json().encode()], "xlsx", DEFAULT_SETTINGS
        ).content


@given(mistyped([MAPPED]))
def test_any_mapping_is_refused_or_previewed(body):
    with suppress(Refusal):
        assert preview(parse(PortfolioRequest, body)).model_dump_json()


@given(mistyped([read(CLEAN, mapping={"columns": {"load": "`resistance.mean`"}}), read(CLEAN)]))
def test_any_source_is_refused_or_written_back(body):
    with suppress(Refusal):
        assert preview(parse(PortfolioRequest, body)).model_dump_json()
        assert render_ranking(
            body, lambda: [portfolio(body).model_dump_json().encode()], "xlsx", DEFAULT_SETTINGS
        ).content


@given(
    st.lists(st.tuples(st.text('ab0 ,;"\n\té', max_size=5), st.floats(-1e7, 1e7)), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
    st.sampled_from([".,", ",.", ", "]),
    st.sampled_from(["", ","]),
    st.integers(0, 4),
)
def test_a_number_is_read_as_written_or_its_mark_is_asked_for(rows, delimiter, marks, grouping, places):
    def written(value):
        return f"{value:{grouping}.{places}f}".translate(str.maketrans(".,", marks))

    writer = csv.writer(file := io.StringIO(), delimiter=delimiter)
    writer.writerows([("id", "load"), *((f"<{name}>", written(value)) for name, value in rows)])
    wanted = [{"id": f"<{name}>", "load": round(value, places)} for name, value in rows]
    assert read(file.getvalue(), decimal=marks[0])["assets"] == wanted
    if (delimiter, marks, places) != (",", ",.", 0):  # 1.234 between commas is taken as a decimal
        try:
            assert read(file.getvalue())["assets"] == wanted
        except Refusal as refusal:
            assert refusal.faults[0].field == "decimal"  # noqa: PT017


@given(
    spoiled(b"N;out\n1,5;\n>2e6;no\n3;1\n") | st.lists(st.sampled_from(PIECES)).map(b"".join),
    st.sampled_from([None, "N"]),
)
def test_any_file_is_refused_or_read_as_data(data, column):
    with suppress(Refusal):
        body = read_sample(data, None, SampleOptions(column=column), DEFAULT_SETTINGS)
        assert decode_json(json.dumps(body).encode()) == body

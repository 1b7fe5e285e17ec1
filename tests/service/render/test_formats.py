"""Every format of every query."""

import html
import io
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.manual import ROOT
from tests.support.reports import AWKWARD, EXAMPLES, NAMES, answered, rendered
from withstand_service.render import render
from withstand_service.render.text import json_text, number

everything = pytest.mark.parametrize("name", [*EXAMPLES, *AWKWARD])


def table(text):
    return pd.read_csv(io.BytesIO(text.encode()))


def words(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def request_in(sheet):
    return json.loads(html.unescape(re.search("<pre>(.*)</pre>", sheet, re.DOTALL)[1]))


@everything
def test_a_table_holds_the_result_in_full(name):
    query, _, answer = answered(name)
    frame = table(rendered(name, "csv"))
    assert ("warnings" in frame) == (
        bool(answer["warnings"] or answer.get("result", {}).get("warnings")) or query == "portfolio"
    )
    if query == "inspection-plan":
        assert frame["time"].tolist() == answer["inspections"]["time"]
    elif query == "portfolio":
        assert frame["row"].tolist() == [asset["row"] for asset in answer["assets"]]
    elif (pf := answer.get("result", answer).get("pf")) is not None:
        assert frame.get("system_pf", frame.get("pf")).iloc[-1] == pf


@everything
def test_a_plot_is_well_formed_and_names_its_warnings(name):
    svg = rendered(name, "svg")
    tags = {element.tag.rpartition("}")[2] for element in ElementTree.fromstring(svg).iter()}
    assert not tags & {"script", "image", "a", "foreignObject"}
    text = " ".join(words(svg))
    assert not re.search(r"\b(nan|inf|None)\b", text)
    assert all(warning["code"] in text for warning in answered(name)[2]["warnings"])


@everything
def test_a_sheet_stands_alone_and_holds_its_request(name):
    sheet, (_, body, answer) = rendered(name, "html"), answered(name)
    assert json.dumps(request_in(sheet)) == json.dumps(body)
    assert not re.search(r'<script|<link|\bsrc=|href="[^#]|[\x00-\x08\u202e]|\bNone\b', sheet)
    assert all(warning["message"] in html.unescape(sheet) for warning in answer["warnings"])
    assert f"Withstand {answer['version']}" in sheet


@pytest.mark.parametrize("name", ["named-limit-states"])
def test_names_stay_text(name):
    assert NAMES[2] in words(rendered(name, "svg"))
    assert all(f">{html.escape(text)}<" in rendered(name, "html") for text in NAMES[:4])
    assert {"'" + NAMES[0], *NAMES[1:4]} <= set(table(rendered(name, "csv")).iloc[:, 0])


@given(st.text(st.sampled_from('=+-@;,"\t\r\n \u3000＝a1'), min_size=1, max_size=6))
def test_no_cell_starts_a_formula_whatever_the_separator(text):
    query, body, answer = answered("named-limit-states")
    content = render(query, body, answer | {"components": [{"name": text + "x"}]}, "csv").content.decode()
    for separator in ",;\t":
        cells = pd.read_csv(io.StringIO(content), sep=separator, names=range(20), dtype=str).stack().dropna()
        assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@＝"))]


def test_a_hundred_thousand_rows_are_all_in_the_table_and_thinned_elsewhere():
    query, body, answer = answered("one-time")
    time = np.arange(1.0, 100_001)
    curve = {"time": time.tolist(), "pf": (time * 1e-7).tolist(), "beta": [None, *(6 - np.log10(time[1:])).tolist()]}
    long = query, body | {"times": curve["time"]}, answer | {"curve": curve}
    assert table(render(*long, "csv").content.decode()).shape == (100_000, 3)
    assert len(render(*long, "svg").content) < 100_000
    sheet = render(*long, "html").content.decode()
    assert "10 of 100,000 rows" in sheet
    assert '<td class="number">100000</td>' in sheet
    assert request_in(sheet) == long[1]


def test_the_same_answer_gives_the_same_plot_from_any_thread():
    names = ["one-time", "no-points"] * 2
    with ThreadPoolExecutor(4) as pool:
        plots = pool.map(lambda name: render(*answered(name), "svg").content.decode(), names)
        assert list(plots) == [rendered(name, "svg") for name in names]


def test_a_response_allows_no_script_and_names_its_file(client):
    query, body = AWKWARD["one-time"]
    response = client.post(f"/{query}?format=svg", json=body)
    assert response.headers["content-type"] == "image/svg+xml"
    assert response.headers["content-security-policy"].startswith("default-src 'none'")
    assert response.headers["content-disposition"] == 'inline; filename="hazard.svg"'


def test_json_answers_do_not_pay_for_the_plotting_libraries():
    code = "import sys, withstand_service.answering, withstand_service.cli; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "withstand_service.render" in modules
    assert not {"matplotlib", "jinja2"} & set(modules)


def test_the_plot_in_the_manual_is_of_the_bridge():
    """To renew it: withstand run hazard examples/bridge.json -o docs/hazard.svg"""
    assert words((ROOT / "docs/hazard.svg").read_text()) == words(rendered("bridge", "svg"))


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (100.0, "100"),
        (999.96, "1000"),
        (12345.6, "12346"),
        (-0.25, "-0.25"),
        (9.9996e-5, "1e-4"),
        (2.5e10, "2.5e10"),
    ],
)
def test_numbers_are_rounded_to_four_digits(value, text):
    assert number(value) == text


@given(
    st.recursive(
        st.floats(allow_nan=False) | st.text() | st.booleans() | st.none(),
        lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    )
)
def test_laid_out_json_reads_back(value):
    assert json.loads(json_text(value, width=20)) == value

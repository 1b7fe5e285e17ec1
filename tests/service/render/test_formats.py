"""Every format of every query."""

import html
import io
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.manual import ROOT
from tests.support.queries import ask, codes
from tests.support.reports import AWKWARD, EXAMPLES, MEMBER, NAMES, answered, rendered, reported
from withstand.contract.answers import Caution
from withstand.contract.progress import silent
from withstand.report.text import json_text, number, printable
from withstand_service.jobs.pooled import render_stored
from withstand_service.pool import Work
from withstand_service.render import render
from withstand_service.render.summary import summary
from withstand_service.settings import Settings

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
    if query == "portfolio":
        assert frame["row"].tolist() == [asset.row for asset in answer.assets]
        assert frame["error"].notna().tolist() == [asset.pf is None for asset in answer.assets]
        return
    assert set(frame["warnings"][0].split() if "warnings" in frame else ()) == codes(answer)
    if query == "inspection-plan":
        assert frame["time"].dropna().tolist() == pytest.approx(answer.inspections.time, rel=1e-14)
    elif (pf := getattr(getattr(answer, "result", answer), "pf", None)) is not None:
        assert frame.get("system_pf", frame.get("pf")).iloc[-1] == pytest.approx(pf, rel=1e-14, abs=0)


@everything
def test_a_plot_is_well_formed_and_names_its_warnings(name):
    svg = rendered(name, "svg")
    tags = {element.tag.rpartition("}")[2] for element in ElementTree.fromstring(svg).iter()}
    assert not tags & {"script", "image", "a", "foreignObject"}
    text = " ".join(words(svg))
    assert not re.search(r"\b(nan|inf|None)\b", text)
    assert all(code in text for code in codes(answered(name)[2]))


@everything
def test_a_sheet_stands_alone_and_holds_its_request(name):
    sheet, (_, body, answer) = rendered(name, "html"), answered(name)
    assert json.dumps(request_in(sheet)) == json.dumps(body)
    assert not re.search(r'<script|<link|\bsrc=|href="[^#]|[\x00-\x08\u202e]|>None<|= None', sheet)
    text = html.unescape(re.sub("<[^>]*>", "", sheet))
    assert all(printable(warning.message).replace("`", "") in text for warning in answer.warnings)
    assert f"Withstand {answer.version}" in sheet


def test_a_warning_shows_its_names_as_code_and_no_escapes():
    query, body, answer = answered("one-time")
    message = "give `<b>` for " + " and ".join(map(repr, ["Span\r\n(m)", "C:\\new"]))
    warned = answer.model_copy(update={"warnings": [Caution(code="extra_columns", message=message)]})
    sheet = render(query, body, warned, "html").content.decode()
    assert "give <code>&lt;b&gt;</code> for &#39;Span (m)&#39; and &#39;C:\\new&#39;" in sheet


@pytest.mark.parametrize("name", ["named-limit-states", "named-assets"])
def test_names_stay_text(name):
    assert NAMES[2] in words(rendered(name, "svg"))
    assert all(f">{html.escape(text)}<" in rendered(name, "html") for text in NAMES[:4])
    assert {"'" + NAMES[0], *NAMES[1:4]} <= set(table(rendered(name, "csv")).iloc[:, 0])


@given(st.text(st.sampled_from('=+-@;,"\t\r\n \u3000＝a1'), min_size=1, max_size=6))
def test_no_cell_starts_a_formula_whatever_the_separator(text):
    query, body, answer = answered("named-limit-states")
    named = answer.model_copy(update={"components": [answer.components[0].model_copy(update={"name": text + "x"})]})
    content = render(query, body, named, "csv").content.decode()
    for separator in ",;\t":
        cells = pd.read_csv(io.StringIO(content), sep=separator, names=range(20), dtype=str).stack().dropna()
        assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@＝"))]


def test_a_hundred_thousand_rows_are_all_in_the_table_and_thinned_elsewhere():
    body = MEMBER | {"horizon": None, "times": list(range(1, 100_001))}
    long = "hazard", body, ask("hazard", body)
    assert len(table(render(*long, "csv").content.decode())) == 100_000
    assert len(render(*long, "svg").content) < 100_000
    sheet = render(*long, "html").content.decode()
    assert "50 of 100,000 rows" in sheet
    assert 'class="number">100000</td>' in sheet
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


@pytest.mark.parametrize(
    ("title", "file"),
    [
        ("Pier 3, north (B-17)", 'filename="Pier 3, north (B-17).html"'),
        ('../a"\r\nX: <b>$', 'filename="a X b.html"'),
        ("橋 1", "filename=\"hazard.html\"; filename*=UTF-8''%E6%A9%8B%201.html"),
        ("<>", 'filename="hazard.html"'),
    ],
)
def test_a_title_heads_the_sheet_and_names_its_file_as_text(title, file):
    query, body, untitled = answered("one-time")
    assert ask(query, body, title=title) == untitled
    sheet = render(query, body | {"title": title}, untitled, "html")
    assert sheet.headers["Content-Disposition"] == f"inline; {file}"
    assert html.unescape(re.search("<h1>([^<]*)</h1>", sheet.content.decode())[1]) == printable(title)


@pytest.mark.parametrize("name", ["one-time", "named-limit-states", "design-of-a-horizon", "odd-ids"])
def test_a_job_gives_the_sheet_that_the_query_gives(client, name):
    query, body = AWKWARD[name]
    job = client.post("/jobs", content=json.dumps({"query": query, "body": body})).headers["location"]
    assert client.get(job, params={"wait": 100}).json()["status"] == "succeeded"
    assert client.get(f"{job}/result?format=html").text == rendered(name, "html")


@everything
def test_a_stored_result_loses_nothing(name):
    query, body, answer = answered(name)
    stored = render_stored(
        Work(Settings(), silent), query, json.dumps(body).encode(), answer.model_dump_json().encode(), "csv"
    )
    assert stored.content.decode() == rendered(name, "csv")


@everything
def test_a_summary_is_short_and_holds_every_warning(name):
    text = summary(reported(name))
    assert len(text.splitlines()) < 45
    assert not re.search(r"[\x00-\x09\x1b\u202e]|\bnan\b", text)
    assert all(code in text for code in codes(answered(name)[2]))


def test_json_answers_do_not_pay_for_the_plotting_libraries():
    code = "import sys, withstand_service.pool.preload; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "withstand_service.render" in modules
    assert not {"matplotlib", "jinja2"} & set(modules)


def test_the_plot_in_the_manual_is_of_the_bridge():
    """To renew it: withstand run hazard examples/bridge.json -o docs/hazard.svg"""
    assert words((ROOT / "docs/hazard.svg").read_text()) == words(rendered("hazard-1", "svg"))
    assert json.loads((ROOT / "examples/bridge.json").read_text()) == answered("hazard-1")[1]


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


@pytest.mark.parametrize(("across", "up"), [(4999, 0), (49, 49)])
def test_the_largest_frame_is_drawn_in_under_a_megabyte(across, up):
    nodes = {f"{x},{y}": [x, y] for x in range(across + 1) for y in range(up + 1)}
    beams = {f"b{x},{y}": [f"{x},{y}", f"{x + 1},{y}"] for x, y in nodes.values() if x < across}
    columns = {f"c{x},{y}": [f"{x},{y}", f"{x},{y + 1}"] for x, y in nodes.values() if y < up}
    body = {
        "nodes": nodes,
        "supports": {f"{x},0": "pinned" for x in range(across + 1)},
        "members": {name: {"nodes": ends} for name, ends in (beams | columns).items()},
        "loads": [{"member": name, "wy": -1} for name in beams] + [{"node": name, "fx": 1, "mz": 1} for name in nodes],
    }
    small = answered("frame-collapse-1")[2]
    hinges = [small.hinges[0].model_copy(update={"member": name}) for name in beams]
    mechanisms = [mechanism.model_copy(update={"hinges": hinges}) for mechanism in small.mechanisms]
    answer = small.model_copy(update={"hinges": hinges, "mechanisms": mechanisms})
    svg = render("frame-collapse", body, answer, "svg").content
    assert len(svg) < 1e6

"""The manual is true: its examples run and print what it shows, and its links lead somewhere.

A page's examples run in order, in one folder that holds `examples/`. Its Python blocks share their names.
"""

import os
import re
import shutil
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.manual import ADDRESS, PAGES, ROOT, broken_links, differences, examples_in
from tests.support.service import WITHSTAND, environment
from withstand.contract.slips.search import SLIPS

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / ".curlrc").write_text("fail-with-body\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CURL_HOME", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("PATH", str(Path(WITHSTAND).parent), prepend=os.pathsep)


@each_page
@pytest.mark.usefixtures("folder")
def test_examples_print_what_is_shown(page, service, capsys):
    names = {"__name__": "__main__"}
    for example in examples_in(page.read_text()):
        code, place = example.code.replace(ADDRESS, service.url), f"{page.name}:{example.line}"
        if example.language == "python":
            exec(compile(code, place, "exec"), names)
            output = capsys.readouterr().out
        else:
            command = ["bash", "-e", "-o", "pipefail", "-c", code]
            done = subprocess.run(command, env=environment(), input="", capture_output=True, text=True, timeout=300)
            assert bool(done.returncode) == example.is_refused, f"{place}: {done.stdout[-1000:]}{done.stderr[-1000:]}"
            output = done.stdout
        if example.shown is not None:
            assert not differences(example.shown, output), f"{place} printed {output[:2000]}"


@each_page
def test_links_resolve(page):
    assert not list(broken_links(page))


def test_every_warning_is_in_the_table_of_warnings():
    source = "".join(file.read_text() for file in [*ROOT.glob("core/**/*.py"), *ROOT.glob("service/**/*.py")])
    codes = {*re.findall(r'(?:Caution|Warning)\(\s*code="(\w+)"', source), *SLIPS}
    firsts = "".join(re.findall(r"^\| `[^|]*", (ROOT / "docs/warnings.md").read_text(), re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", firsts)) - {"code"} == codes


def test_every_file_in_examples_is_used():
    code = "".join(example.code for page in PAGES for example in examples_in(page.read_text()))
    assert [file.name for file in ROOT.glob("examples/*.*") if f"examples/{file.name}" not in code] == []


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        ({"pf": Decimal("6.84e-3")}, True),
        ({"pf": Decimal("6.840e-3")}, False),
        ({"pf": None}, False),
        ({"beta": None}, False),
        ({"times": [Decimal(1), Decimal(3)]}, True),
        ({"times": [Decimal(3), Decimal(1)]}, False),
        ({"times": []}, False),
        ("a line that is not there", False),
    ],
)
def test_the_comparison_can_fail(shown, agrees):
    assert (not differences(shown, '{"pf": 0.0068449, "times": [1, 2, 3]}')) == agrees


def test_a_broken_link_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `/` page\n[a](#the--page) [b](#other) [c](gone.md) [d](https://example.org) `x[0](y)`")
    assert list(broken_links(page)) == ["#other", "gone.md"]

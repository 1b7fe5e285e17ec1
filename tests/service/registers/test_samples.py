"""A column of a file, as the data of a fit."""

import json

import pytest

from tests.service.registers.files import ods, workbook
from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand_service.cli.files import body_in
from withstand_service.registers.options import SampleOptions
from withstand_service.registers.samples import read_sample
from withstand_service.settings import DEFAULT_SETTINGS

ROWS = [["Year", "Level"], [1990, 4.03], [1991, 3.5], [1992, 12]]


def read(file, template=None, **options):
    data = file.encode() if isinstance(file, str) else file
    return read_sample(
        data, template and json.dumps(template).encode(), parse(SampleOptions, options), DEFAULT_SETTINGS
    )


@pytest.mark.parametrize(
    ("file", "column"),
    [
        ("Level\n4.03\n3.5\n12\n\n", None),
        ("Level\n4,03\n3,5\n12\n", None),
        ("Level\n4,03\n3,5\n12\n", "level"),
        ("Sea levels\n\nLevel\n4.03\n3.5\n1.2e1", None),
        (",Level,\n,4.03,\n,3.5,\n,12,\n", None),
        ("Sea levels\nYear;Level\n1.990;4,03\n1991;3,5\n1992;12\n", "Level"),
        (workbook(ROWS), "Level"),
        (workbook([row[1:] for row in ROWS]), None),
        (ods(ROWS), "Level"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_the_column_is_read_however_it_is_saved(file, column):
    assert read(file, column=column) == {"data": [4.03, 3.5, 12], "source": {"empty_cells": None, "notes": []}}


@pytest.mark.parametrize(
    "file", ["4.03\n3.5\n", "4,03\n3,5\n", workbook([[4.03], [3.5]])], ids=["point", "comma", "xlsx"]
)
def test_a_bare_column_loses_no_value_to_a_header(file):
    body = read(file)
    assert (body["data"], "no header" in body["source"]["notes"][0]) == ([4.03, 3.5], True)


def test_bounds_and_run_outs_are_censored_and_empty_cells_counted():
    file = "N;Out\n1,5e6;\n>2e6;no\n< 0,006;0\n;\n;no\n3e6;YES\n≥4e6;1\n5e5;false\n"
    body = read(file, {"above": [7], "kind": "sample"}, runout_column="out")
    assert (body["data"], body["above"], body["below"]) == ([1.5e6, 5e5], [7, 2e6, 3e6, 4e6], [0.006])
    assert [body["source"]["empty_cells"], read("N\n1\n\n2\n")["source"]["empty_cells"]] == [1, 1]


@pytest.mark.parametrize(
    ("file", "options", "says"),
    [
        ("N\nn/a\n1\n2\n", {}, "file: row 2, column 'N': must be a number.*'n/a'"),
        ('a,N\n1,2\n1,"\n', {"column": "N"}, "row 3.*ditto"),
        ("a,N\n1,2\n1,2,5\n1,3\n", {"column": "N"}, "row 3: has 3 cells"),
        ("a,N\n1,2\nTotal,2\n", {"column": "N"}, "row 3.*totals"),
        ("a,N\nmaybe,2\n", {"runout_column": "a"}, "row 2, column 'a'.*'maybe'"),
        ("a,N\nyes,<2\n", {"runout_column": "a"}, "run-out"),
        ("Year,Level\n1,2\n", {}, "^column: .*'Year', 'Level'"),
        ("Year,Level\n1,2\n", {"column": "Levle"}, "^column: .*did you mean 'Level'"),
        ("a;N\n1;>1,234\n", {"column": "N"}, "^decimal: "),
        ("N\n1\n", {"template": {"data": [1]}}, "^template.data: "),
    ],
)
def test_what_is_no_value_refuses_the_file(file, options, says):
    with pytest.raises(Refusal, match=says):
        read(file, **options)


def test_the_command_reads_a_table_only_for_a_fit():
    assert body_in(b"a,N\n1,2\n", "fit", {"column": "N"}, DEFAULT_SETTINGS)["data"] == [2]
    assert body_in(b'{"data": [1]}', "fit", {}, DEFAULT_SETTINGS) == {"data": [1]}
    with pytest.raises(Refusal, match="belong to"):
        body_in(b"{}", "hazard", {"column": "N"}, DEFAULT_SETTINGS)

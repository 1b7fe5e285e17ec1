"""Workbooks as openpyxl writes them, and as other programs spell the same parts."""

import datetime
import io

import pytest
import xlsxwriter

from tests.service.registers.files import ASSETS, ROWS, answered, read, with_part, workbook, zipped
from withstand.contract.refusal import Refusal
from withstand_service.settings import DEFAULT_SETTINGS

HEADER = '<row><c t="inlineStr"><is><t>id</t></is></c><c t="inlineStr"><is><t>load</t></is></c></row>'


def cell(place, value, shown="General"):
    def change(sheet):
        sheet[place], sheet[place].number_format = value, shown

    return change


def sheet_of(rows, before=""):
    return with_part(workbook(), "sheet1.xml", f"{before}<worksheet><sheetData>{HEADER}{rows}</sheetData></worksheet>")


def add_sheet(rows, state="visible"):
    def change(sheet):
        other = sheet.parent.create_sheet("Other", 0)
        other.sheet_state = state
        sheet.parent.active = 1
        for row in rows:
            other.append(row)

    return change


@pytest.mark.parametrize(
    "data",
    [
        workbook(),
        workbook(change=cell("A2", 42, "0000")),
        workbook(change=cell("D2", 0.12, "0%")),
        workbook(change=cell("C2", 1310.5, '#,##0.0 "MN·m" ;[Red]0')),
        workbook(change=cell("C2", "1.310,5")),
        workbook(change=cell("D2", " 12 % ")),
        workbook([["Bridges"], [], *([None, *row] for row in ROWS)]),
        workbook(change=add_sheet([["Notes"], ["Surveyed in May"]])),
        workbook(change=add_sheet(ROWS[:2], "hidden")),
    ],
    ids=["plain", "zeros", "percent", "unit", "text", "percent text", "offset", "notes first", "hidden sheet"],
)
def test_gives_the_clean_files_assets(data):
    body = read(data)
    assert (body["assets"], body["source"]["unread"], body["source"]["notes"]) == (ASSETS, [], [])


def test_ids_and_extra_columns_read_as_they_would_in_a_csv_file():
    rows = [[], ["id", "built", "seen", "open", None], [17, 1975.5, datetime.date(2026, 5, 1), True, "by the mill"]]
    (asset,) = answered(read(workbook(rows)))
    assert (asset.id, asset.row) == ("17", 3)
    assert asset.extra == {"built": "1975.5", "seen": "2026-05-01", "open": "TRUE", "column E": "by the mill"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (cell("C2", "#DIV/0!"), "#DIV/0!"),
        (cell("C2", "=C3*2"), "no saved value"),
        (cell("C2", datetime.date(2026, 5, 1), "d-mmm"), "2026-05-01"),
        (cell("C2", True), "TRUE"),
    ],
)
def test_a_cell_that_is_no_number_never_passes_for_a_blank(change, cause):
    bad, good = answered(read(workbook(change=change)))
    assert (bad.pf, good.error) == (None, None)
    assert all(part in bad.error for part in ("row 2", "'resistance.mean'", cause))


def test_a_merged_cell_holds_for_each_of_its_rows():
    body = read(workbook(change=lambda sheet: sheet.merge_cells("D2:D3")))
    assert [asset["resistance.cov"] for asset in body["assets"]] == [0.12, 0.12]


def test_reads_prefixes_rich_text_and_saved_formulas():
    name = "<x:is><x:r><x:t>日本</x:t></x:r>\n<x:r><x:t>橋_x000D_</x:t></x:r><x:rPh><x:t>ニホン</x:t></x:rPh></x:is>"
    rows = f"""<x:row r='7'><x:c t='inlineStr'>{name}</x:c><x:c><x:f>2*3</x:f><x:v>6</x:v></x:c></x:row>
        <row><c><v>2</v></c><c t="str"><f>""</f><v></v></c></row>"""
    body = read(sheet_of(rows))
    assert body["assets"] == [{"id": "日本橋", "load": 6}, {"id": "2", "load": None}]
    assert body["source"]["rows"] == [7, 8]


def test_two_registers_in_one_workbook_need_a_choice():
    data = workbook(change=add_sheet(ROWS[:2]))
    for options in ({}, {"sheet": "Others"}):
        with pytest.raises(Refusal, match=r"^sheet: .*'Other'"):
            read(data, **options)
    assert read(data, sheet="other")["assets"] == ASSETS[:1]


def test_a_cell_in_the_far_corner_costs_one_row():
    body = read(sheet_of('<row r="1048576"><c r="A1048576"><v>1</v></c><c r="XFD1048576"><v>1</v></c></row>'))
    assert body["assets"] == [{"id": "1", "load": None, "column XFD": "1"}]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (workbook()[:-100], "damaged"),
        (zipped({"register.csv": "id,load"}), "unpack"),
        (sheet_of("<row>"), "damaged"),
        (sheet_of('<row><c t="s"><v>99</v></c></row>'), "damaged"),
        (sheet_of("<row><c><v>&a;</v></c></row>", '<!DOCTYPE w [<!ENTITY a "1">]>'), "damaged"),
        (sheet_of("<a>" * 100 + "</a>" * 100), "damaged"),
        (sheet_of(" " * 10**6), "max_unpacked_bytes"),
        (workbook([["id", "note"], *([row, "long" * 5_000] for row in range(60))]), "max_unpacked_bytes"),
        (sheet_of('<row><c r="XFD2"><v>1</v></c></row>' * 7), "max_json_values"),
    ],
    ids=["cut off", "zip", "open tag", "no such text", "entity", "deep", "bomb", "shared text", "wide"],
)
def test_damage_and_excess_are_refused(data, cause):
    with pytest.raises(Refusal, match=cause):
        read(data, DEFAULT_SETTINGS.model_copy(update={"max_unpacked_bytes": 10**6, "max_json_values": 10**5}))


def test_a_formula_that_was_never_calculated_is_not_read_as_0():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["id", *"abcde"])
        sheet.write_column("B1", ["load.mean", "=40*1.5", 0])
        sheet.write_formula("B4", "=40*1.5", None, 60)
        sheet.write_array_formula("B5:B6", "{=B3:B4*2}")
    assert ["formula" in (asset.error or "") for asset in answered(read(file.getvalue()))] == [
        True,
        False,
        False,
        True,
        True,
    ]
    calculated = with_part(file.getvalue(), "workbook.xml", '<w><sheet name="S" r:id="rId1"/></w>')
    assert [asset["load.mean"] for asset in read(calculated)["assets"]] == [0, 0, 60, 0, 0]


def test_a_formula_of_the_sheets_extensions_is_no_cells():
    rows = '<row><c><v>1</v></c><c s="0"/></row></sheetData><extLst><ext><xm:f>A1:B2</xm:f></ext></extLst><sheetData>'
    body = read(sheet_of(rows))
    assert (body["assets"], body["source"]["unread"]) == ([{"id": "1", "load": None}], [])


def test_other_sheets_with_rows_are_named_unless_one_is_chosen():
    data = workbook(change=add_sheet([["Culvert"], ["C-1"]]))
    (warning,) = read(data)["source"]["warnings"]
    assert (warning["code"], "'Other'" in warning["message"]) == ("sheet_not_read", True)
    assert read(data, sheet="Sheet")["source"]["warnings"] == []
    assert read(workbook(change=add_sheet(ROWS[:2])), sheet="*")["assets"] == [ASSETS[0], *ASSETS]

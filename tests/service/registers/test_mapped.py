"""Files with headers of their own, read through a mapping."""

import csv
import datetime
import io
import json

import pytest

from tests.service.registers.files import HEADER, MAPPING, TEMPLATE, answered, ods, read, sheets, upload, workbook
from tests.support.manual import ROOT
from withstand.contract.progress import silent
from withstand.contract.refusal import Refusal
from withstand.studies.assets import asset_request
from withstand_service.registers.options import FileOptions
from withstand_service.registers.register import preview_file
from withstand_service.settings import DEFAULT_SETTINGS


def previewed(file, mapping=MAPPING, **options):
    return upload(file, mapping=mapping, **options).preview(DEFAULT_SETTINGS)


def test_the_example_inventory_gives_the_values_worked_out_by_hand():
    template, mapping = (
        json.loads((ROOT / f"examples/inventory-{part}.json").read_text()) for part in ("template", "mapping")
    )
    found = previewed((ROOT / "examples/inventory.txt").read_bytes(), mapping, template=template, query="hazard")
    values = {asset.id[-4:]: [*asset.values.values()] for asset in found.assets}
    assert values["1210"] == pytest.approx([18 * 33.6 * 0.8, 0.22, 330, 90])
    assert values["1175"] == pytest.approx([18 * 78.9, 0.16, 380, 17])
    assert values["1402"] == pytest.approx([18 * 66.2, 0.16, 330, 33])


@pytest.mark.parametrize(
    ("cell", "name"),
    [
        ("'Mill Lane'", "Mill Lane"),
        (" 'Route 9, east' ", "Route 9, east"),
        ("'St John's'", "St John's"),
        ("'50' N of Main, east'", "50' N of Main, east"),
        ("'36\" main'", '36" main'),
        ("'t Hooft", "'t Hooft"),
        ("''", None),
    ],
)
def test_single_quotes_are_detected(cell, name):
    (asset,) = answered(read(f"Site,Name,Capacity,Owner\n'1',{cell},900,'X'\n", mapping=MAPPING))
    assert (asset.id, asset.error, asset.extra) == ("1", None, {"Name": name, "Capacity": "900", "Owner": "X"})


def test_the_header_is_the_first_row_that_has_every_name():
    found = previewed("Site;Survey of 2026\n;;Rating\nsite;Name;CAPACITY\na;b;9,5\nSite;Name;Capacity\n")
    assert (found.header_row, found.delimiter, found.decimal) == (3, "semicolon", "comma")
    assert found.assets[0].values == {"resistance.mean": 9.5}


@pytest.mark.parametrize("file", ["Site,Capacty\na,1\n", "A title\nSight;Capacty;Name\na;1;b\n"])
def test_a_header_that_the_file_lacks_is_refused_with_the_nearest(file):
    with pytest.raises(Refusal, match="no column 'Capacity'; did you mean 'Capacty'"):
        previewed(file)


def test_only_the_cells_that_formulas_read_decide_the_decimal_mark():
    file = "Site;Length;Status;Capacity\na;1.5;open;1,250\nb;2.5;open;0,5\nc;;shut;7.5\n"
    assert previewed(file, MAPPING | {"skip": {"Status": ["shut"]}}).assets[0].values == {"resistance.mean": 1.25}
    stored = workbook([HEADER, ["a", "", 1.234], ["b", "", "0,5"]])
    assert [asset.values["resistance.mean"] for asset in previewed(stored).assets] == [1.234, 0.5]


def test_a_repeated_header_needs_a_choice_only_if_the_mapping_names_it():
    file = "Site,Note,Note,Capacity,Capacity\na,x,y,800,900\n"
    with pytest.raises(Refusal, match=r"^repeated_headers: .*columns D and E"):
        previewed(file)
    (asset,) = answered(read(file, mapping=MAPPING, repeated_headers="last"))
    assert asset.extra == {"Note": "x", "Note (column C)": "y", "Capacity (column D)": "800", "Capacity": "900"}


def test_a_filter_leaves_out_a_heading_but_not_a_row_whose_cells_have_slipped():
    file = "Site,Name,Capacity\nNorth\na,b,900\nc,,d,900\ne;f;900\nTotal,all,1800\n"
    found = previewed(file, MAPPING | {"skip": {"Name": [""]}})
    assert (found.rows.left_out, [asset.row for asset in found.errors]) == (1, [4, 5, 6])


@pytest.mark.parametrize("save", [workbook, lambda rows: "\n".join(",".join(map(str, row)) for row in rows)])
def test_only_the_cells_that_are_named_or_kept_are_counted(save):
    file = save([[*HEADER, *range(20)], *([row, "b", 900, *range(20)] for row in range(9))])
    few = DEFAULT_SETTINGS.model_copy(update={"max_json_values": 60})
    assert len(read(file, few, mapping=MAPPING | {"keep": ["Name"]})["source"]["rows"]) == 9
    with pytest.raises(Refusal, match=r"`keep`.*max_json_values"):
        read(file, few, mapping=MAPPING)


def test_every_sheet_is_read_on_request():
    file = sheets(North=[["North"], HEADER, ["a", "", 900]], South=[HEADER[::-1], [700, "", "b"], [800, "", "a"]])
    with pytest.raises(Refusal, match="'North', 'South'"):
        previewed(file)
    body = read(file, mapping=MAPPING, sheet="*")
    assert {(asset.sheet, asset.row, asset.id) for asset in answered(body)} == {
        ("North", 3, "a"), ("South", 2, "b"), ("South", 3, "a"),
    }  # fmt: skip
    assert "rows 3 of 'North', 3 of 'South'" in previewed(file, sheet="*").warnings[0].message
    assert [asset_request(body, *place)["body"]["resistance"]["mean"] for place in ((2,), (3, "south"))] == [700, 800]
    with pytest.raises(Refusal, match=r"^sheet: "):
        asset_request(body, 3)


def test_a_sheet_that_lacks_one_header_is_not_passed_over_in_silence():
    file = sheets(North=[HEADER, ["a", "", 900]], South=[["Site", "Capacty"], ["b", 700]])
    (warning,) = previewed(file, sheet="*").warnings
    assert (warning.code, "'South'" in warning.message, "'Sheet'" in warning.message) == ("sheet_not_read", True, False)


def test_a_file_alone_shows_its_headers():
    found = preview_file(b"Bridges, 2026\nSite;Name;2025\n'a';'b;c';9,5\n", FileOptions(), DEFAULT_SETTINGS, silent)
    assert (found.header_row, found.quote, found.rows.sound) == (2, "single", 1)
    assert found.examples == {"Site": ["a"], "Name": ["b;c"], "2025": ["9,5"]}
    found = preview_file(sheets(North=[HEADER, [1, 2, 3]]), FileOptions(), DEFAULT_SETTINGS, silent)
    assert (found.sheet, found.sheets) == ("North", ["Sheet", "North"])


DAYS = [datetime.date(1974, 6, 3), datetime.date(2021, 9, 14)]


def as_csv(form, delimiter=",", encoding="utf-8"):
    writer = csv.writer(text := io.StringIO(), delimiter=delimiter)
    writer.writerows([["Site", "Built"], *enumerate(day.strftime(form) for day in DAYS)])
    return text.getvalue().encode(encoding)


@pytest.mark.parametrize(
    "file",
    [
        as_csv("%Y-%m-%d"),
        as_csv("%d.%m.%Y", ";"),
        as_csv("%m/%d/%Y %H:%M", "\t", "utf-16"),
        as_csv("%b %d, %Y"),
        workbook([["Site", "Built"], *enumerate(DAYS)]),
        workbook([["Site", "Built"], [0, datetime.datetime(1974, 6, 3, 18)], [1, "14/09/2021"]]),
        ods([["Site", "Built"], *enumerate(DAYS)]),
    ],
    ids=["iso", "german", "american", "words", "xlsx", "xlsx and text", "ods"],
)
def test_a_register_with_dates_gives_one_answer_however_it_is_saved(file):
    mapping = {"id": "Site", "columns": {"load.mean": "years_since(Built)"}}
    found = previewed(file, mapping, template=TEMPLATE | {"time_unit": "year"}, as_of="2026-03-01")
    assert [asset.values["load.mean"] * 365.25 for asset in found.assets] == pytest.approx([18_899, 1_629], rel=1e-12)


def test_a_blanks_code_hides_no_ambiguous_number():
    with pytest.raises(Refusal, match=r"^decimal: '1,234'"):
        previewed("Site;Capacity\na;9,999\nb;1,234\n", MAPPING | {"blank": {"Capacity": ["9,999"]}})

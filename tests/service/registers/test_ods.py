"""OpenDocument workbooks, in the forms that the standard gives a cell."""

import pytest

from tests.service.registers.files import ASSETS, answered, ods, read
from withstand.contract.refusal import Refusal

NUMBER = 'o:value-type="float" o:value'


def row(*cells, more=""):
    return f"<t:table-row {more}>{''.join(cells)}</t:table-row>"


def cell(attributes="", text=None, inner=""):
    return f"<t:table-cell {attributes}>{inner}{'' if text is None else f'<x:p>{text}</x:p>'}</t:table-cell>"


def test_gives_the_clean_files_assets_and_passes_over_a_hidden_sheet():
    hidden = f'<t:table t:name="Old" t:style-name="off">{row(cell(text="id"), cell(text="load"))}</t:table>'
    assert read(ods(more=hidden))["assets"] == ASSETS


def test_repeats_merges_comments_and_spaces():
    comment = "<o:annotation><x:p>checked<x:s/></x:p></o:annotation>"
    name = cell("", 'Mill<x:s x:c="2"/><x:span>Lane</x:span></x:p><x:p>east', comment)
    blanks = cell('t:number-columns-repeated="16000"')
    rows = [
        ["id", "name", "load", "resistance"],
        row(cell(f'{NUMBER}="42"', "0042"), name, cell(f'{NUMBER}="0.155" t:number-rows-spanned="2"', "16%"), blanks),
        row(cell(text="b"), cell(), "<t:covered-table-cell/>", cell(f'{NUMBER}="7"', "7")),
        row(blanks, more='t:number-rows-repeated="1000000"'),
        row(cell(f'{NUMBER}="5" t:number-columns-repeated="4"', "5"), more='t:number-rows-repeated="2"'),
    ]
    body = read(ods(rows))
    assert [[*asset.values()] for asset in body["assets"]] == [
        ["0042", "Mill  Lane\neast", 0.155, None], ["b", None, 0.155, 7], ["5", "5", 5, 5], ["5", "5", 5, 5],
    ]  # fmt: skip
    assert body["source"]["rows"] == [2, 3, 1_000_004, 1_000_005]


@pytest.mark.parametrize(
    ("spoiled", "cause"),
    [
        (cell('t:formula="of:=4*5"'), "formula"),
        (cell(f't:formula="of:=4*5" {NUMBER}="0"'), "formula"),
        (cell(f't:formula="of:=1/0" {NUMBER}="0"', "#DIV/0!"), "#DIV/0!"),
        (cell('o:value-type="date" o:date-value="2026-05-01"', "1 May"), "2026-05-01"),
    ],
)
def test_a_cell_that_is_no_number_never_passes_for_one(spoiled, cause):
    assert cause in answered(read(ods([["id", "load.mean"], row(cell(text="a"), spoiled)])))[0].error


def test_a_row_that_is_repeated_without_end_is_refused():
    with pytest.raises(Refusal, match="max_"):
        read(ods([["id"], row(cell(text="a" * 100_000), more='t:number-rows-repeated="2000000000"')]))

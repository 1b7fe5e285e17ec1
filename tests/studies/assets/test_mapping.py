"""A mapping over JSON records. Values are worked out by hand, and indices by the normal member's closed form."""

import math
import random

import pytest

from tests.support.queries import ask, codes, refusal_of
from withstand.contract.parsing import parse
from withstand.studies.assets import PortfolioRequest, asset_request
from withstand.studies.assets.preview import preview

MEMBER = {"resistance": {"type": "normal", "mean": 100, "std": 8}, "load": {"type": "normal", "mean": 50, "std": 6}}
GRADES = {"grade": {"07": 90, "Good  Order": 95, "x": None, "word": "Lognormal"}, "any": {"*": 80, "": 70}}


def body(records, columns, template=MEMBER, **mapping):
    assets = [{"id": row, **record} for row, record in enumerate(records, 1)]
    return {"query": "beta", "template": template, "assets": assets, "mapping": {"columns": columns, **mapping}}


def previewed(request):
    return preview(parse(PortfolioRequest, request))


def mapped(formula, record, path="resistance.mean", **mapping):
    (asset,) = previewed(body([record], {path: formula}, lookups=GRADES, **mapping)).assets
    return asset.error or asset.values.get(path)


@pytest.mark.parametrize(
    ("formula", "record", "value"),
    [
        ("2 * `# of  SPANS` + a", {"# OF\nSPANS ": 3, "A": "1.5"}, 7.5),
        ("`Load (kN)`", {"load （kN）": "1 200"}, 1200),
        ("grade(a)", {"a": 7}, 90),
        ("grade(a)", {"a": "7.0"}, 90),
        ("grade(a) + 1", {"a": " good order"}, 96),
        ("any(a)", {"a": "zzz"}, 80),
        ("any(a)", {"a": None}, 70),
        ("first(a, b, 5)", {"a": None, "b": " "}, 5),
        ("first(a, b)", {"a": 4, "b": "not needed"}, 4),
        ("first(a + 1, grade(b), first(a, c))", {"a": math.nan, "b": "x", "c": 6}, 6),
        ("where(a > 1, floor(a), 0)", {"a": 2.7}, 2),
        ("120", {}, 120),
    ],
)
def test_a_formula_gives_its_value(formula, record, value):
    assert mapped(formula, record) == pytest.approx(value)


def test_one_header_or_look_up_may_give_a_word_or_json():
    assert mapped("grade(a)", {"a": "word"}, "resistance.type") == "lognormal"
    assert mapped("a", {"a": "GUMBEL"}, "load.type") == "gumbel"
    assert mapped("a", {"a": "[70, 85]"}, "history") == mapped("a", {"a": [70, 85]}, "history") == [70, 85]


@pytest.mark.parametrize(
    ("formula", "record", "says"),
    [
        ("Rating", {"Rating": None}, "'Rating' is blank"),
        ("0 * a + 90", {"a": ""}, "'a' is blank"),
        ("a ** 0 + 90", {"a": ""}, "'a' is blank"),
        ("where(a, 90, b)", {"a": 1, "b": ""}, "'b' is blank"),
        ("first(a, b)", {"a": "", "b": ""}, "'a' is blank, and column 'b' is blank"),
        ("a", {"a": "tbc"}, "'a' must be a number, not the text 'tbc'"),
        ("a + 1", {"a": True}, "not the text 'TRUE'"),
        ("first(a, 90)", {"a": "tbc"}, "'tbc'"),
        ("first(a + b, 90)", {"a": "", "b": "tbc"}, "'tbc'"),
        ("first(a / a, 90)", {"a": 0}, "no finite value with 'a' = '0'"),
        ("grade(a)", {"a": "8"}, "'a' holds '8', a code that the look-up 'grade' lacks"),
        ("grade(a) + 1", {"a": "word"}, "gives no number"),
        ("any(a)", {"a": '"'}, "ditto"),
        ("any(a)", {"a": "#N/A"}, "spreadsheet error"),
    ],
)
def test_a_row_never_takes_the_templates_value_unasked(formula, record, says):
    error = mapped(formula, record)
    assert error.startswith("row 1")
    assert says in error


def test_the_querys_own_refusal_names_the_columns():
    error = mapped("a - B", {"a": 1, "b": 3}, "resistance.std")
    assert error.startswith("row 1, resistance.std = -2 from 'a' and 'b': must be")


def test_blank_codes_and_optional_paths():
    options = {"blank": {"A": ["n", "9999"]}, "optional": ["Resistance.Mean"]}
    assert [mapped("a", {"a": cell}, **options) for cell in ("N", 9999, "", 5)] == [None, None, None, 5]
    assert "'tbc'" in mapped("a", {"a": "tbc"}, **options)


def test_filters_leave_rows_out_and_a_row_that_cannot_be_told_stays_in_error():
    cells = [("01", "A", 1), (2, "A", 1), (1, "k", 1), (1, None, 1), (1, "A", 0), (1, "A", None), ('"', "A", 1)]
    records = [dict(zip(("kind", "status", "wanted"), row, strict=True), mean=90) for row in cells]
    filters = {"only": {"kind": ["1"]}, "skip": {"status": ["K", ""]}, "where": "wanted"}
    answer = ask("portfolio", body(records, {"resistance.mean": "mean"}, **filters))
    assert (answer.left_out, [asset.row for asset in answer.assets]) == (4, [1, 6, 7])
    assert answer.assets[0].beta == pytest.approx(4, rel=1e-6)
    assert ["`where`" in answer.assets[1].error, "ditto" in answer.assets[2].error] == [True, True]


def test_no_header_is_a_path_by_itself_and_kept_cells_come_back_as_sent():
    record = {"State": 9, "No": "007", "load": 99, "resistance_mean": [1], "mean": 90}
    request = body([record], {"resistance.mean": "mean"}, id=["state", "no"])
    answer = ask("portfolio", request)
    (asset,) = answer.assets
    assert (asset.id, asset.beta, codes(answer)) == ("9-007", pytest.approx(4, rel=1e-6), set())
    assert asset.extra == {"id": 1, "load": 99, "resistance_mean": [1], "mean": 90}
    request["mapping"]["keep"] = ["LOAD"]
    assert ask("portfolio", request).assets[0].extra == {"load": 99}


@pytest.mark.parametrize(
    ("columns", "more", "field", "says"),
    [
        ({"load.mean": "Ratng"}, {}, "mapping.columns.load.mean", "did you mean 'Rating'"),
        ({"load.mean": "Rating"}, {"id": "Site"}, "mapping.id", "no column 'Site'"),
        ({"load.meen": "Rating"}, {}, "mapping.columns.load.meen", "is no path"),
        ({"load.mean": "1", "LOAD.mean": "2"}, {}, "mapping.columns.LOAD.mean", "second time"),
        ({"load.mean": "grade(Rating)"}, {}, "mapping.columns.load.mean", "'grade'"),
        ({"load.mean": "grade(Rating + 1)"}, {"lookups": GRADES}, "mapping.columns.load.mean", "takes one header"),
        ({"load.mean": "Rating +"}, {}, "mapping.columns.load.mean", "ends"),
        ({"load.mean": "1"}, {"lookups": {"first": {}}}, "mapping.lookups.first", "is a function"),
        ({"load.mean": "1"}, {"lookups": {"a": {"x": 1, "X": 2}}}, "mapping.lookups.a", "twice"),
        ({"load.mean": "1"}, {"optional": ["load.std"]}, "mapping.optional.0", "load.std"),
        ({"load.mean": "1"}, {"where": "Rating > 9"}, "mapping", "leave no row"),
        ({"load.mean": "Text"}, {}, "decimal", "ambiguous"),
        ({"load.mean": "twice"}, {}, "repeated_headers", "repeated"),
    ],
)
def test_what_would_spoil_every_row_is_refused(columns, more, field, says):
    fault = refusal_of("portfolio", body([{"Rating": 5, "Text": "1,234", "twice": 1, "Twice": 2}], columns, **more))
    assert (fault.field, says in fault.message) == (field, True)


def test_a_mapping_gives_what_the_same_values_by_path_give(monkeypatch):
    monkeypatch.setattr("withstand.studies.assets.register.tables.in_blocks.__defaults__", (7,))
    draw = random.Random(1)
    records = [{"a": draw.choice([None, draw.uniform(4, 6)]), "b": draw.randrange(3), "c": 5} for _ in range(30)]
    request = body(records, {"resistance.mean": "20 * first(a, c)", "load.mean": "40 + b"}, where="b != 1")
    answer = ask("portfolio", request)
    wanted = {
        row: (20 * (record["a"] or 5) - 40 - record["b"]) / 10
        for row, record in enumerate(records, 1)
        if record["b"] != 1
    }
    assert {asset.row: asset.beta for asset in answer.assets} == pytest.approx(wanted, rel=1e-6)
    for row in range(32):
        own = asset_request(request | {"seed": 3}, row)
        assert (own is None) == (row not in wanted)
        assert own is None or (own["body"]["seed"], own["body"]["load"]["mean"]) == (3, 40 + records[row - 1]["b"])


def test_the_preview_spans_the_sound_rows_and_lists_those_in_error():
    records = [{"mean": 60 + row, "std": -1 if row == 29 else 5} for row in range(30)]
    found = previewed(body(records, {"resistance.std": "std", "resistance.mean": "mean"}, where="mean > 60"))
    assert found.rows.model_dump() == {"sound": 28, "in_error": 1, "left_out": 1}
    assert [tuple(dict(span).values()) for span in found.values] == [
        ("resistance.std", 5, 5), ("resistance.mean", 61, 88),
    ]  # fmt: skip
    assert [column.used_for for column in found.columns] == [["id"], ["filter", "resistance.mean"], ["resistance.std"]]
    assert (len(found.assets), [asset.row for asset in found.errors]) == (20, [30])
    assert (found.examples["mean"], found.decimal, found.header_row) == (["60", "61", "62"], None, None)

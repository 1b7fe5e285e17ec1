"""A CSV register as people save it gives the clean file's assets, or a refusal that names the way out."""

import pytest

from tests.service.registers.files import ASSETS, CLEAN, answered, read
from withstand.contract.refusal import Refusal
from withstand_service.settings import DEFAULT_SETTINGS

SEMICOLONS = CLEAN.replace(",", ";")
GERMAN = SEMICOLONS.replace("1310.5", "1310,5").replace("0.12", "0,12")
NO_NUMBERS = ["n/a", "NaN", "inf", "1e999", "#DIV/0!", "ca. 9", "9 kN", "10²", "1_000", "9 00", "-", "1.2.3", '"9,5"']
SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "two marks": "\ufeff\ufeff" + CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": SEMICOLONS,
    "pipes": CLEAN.replace(",", "|"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "sep line": "sep=^\r\n" + CLEAN.replace(",", "^"),
    "decimal commas": GERMAN,
    "quoted decimal commas": CLEAN.replace("1310.5", '"1310,5"').replace("0.12", '"0,12"'),
    "thousands commas": CLEAN.replace("1310.5", '"1,310.5"'),
    "thousands points": GERMAN.replace("1310", "1.310"),
    "thousands spaces": GERMAN.replace("1310", "1\u202f310"),
    "thousands apostrophes": SEMICOLONS.replace("1310", "1’310"),
    "percent": CLEAN.replace("0.12", "12%"),
    "french percent": GERMAN.replace("0,12", "12,0\u00a0%"),
    "exponent": CLEAN.replace("1310.5", "1.3105E+03").replace("0.12", "+.12"),
    "full-width digits": CLEAN.replace("1310.5", "１３１０．５"),
    "title": 'Bridges, "north" district; 2026\n\nLoad,40 t\n' + SEMICOLONS,
    "group names": ",,Resistance,\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,,\n  \n\n"),
    "spaces": CLEAN.replace(",", " , "),
    "quotes and spaces": "\n".join(" , ".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.splitlines()),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters below the header": CLEAN.replace("\n", ",\n").replace("cov,", "cov"),
    "short row": CLEAN.replace("980,", "980"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "id as a formula": CLEAN.replace("0042", '="0042"'),
    "unseen characters": CLEAN.replace("Old Ford", "Old\u00a0Ford\0").replace("980", "\u200b980"),
}


@pytest.mark.parametrize("name", SAME)
def test_gives_the_clean_files_assets(name):
    body = read(SAME[name])
    assert (body["assets"], body["source"]["unread"], body["source"]["notes"]) == (ASSETS, [], [])


def test_headers_may_be_in_any_case_and_words_too():
    file = " ID ,Resistance.MEAN , RESISTANCE.TYPE,History\n0042,700,Normal,[100]\n"
    (asset,) = answered(read(file))
    assert (asset.id, asset.extra, asset.beta) == ("0042", {}, pytest.approx(200 / 130e2**0.5))


def test_a_row_is_its_line_in_the_file():
    file = 'sep=,\nTitle\n\nid,name\na,"two\nlines"\n\nb,\n'
    assert [(asset.row, asset.extra["name"]) for asset in answered(read(file))] == [(5, "two\nlines"), (8, None)]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(
            (name, "cp1252")
            for name in ("Pont de Sèvres", "Süd", "Größe", "St John’s", "“Old” – 5 °C", "São João", "Å")
        ),
        *((name, "cp932") for name in ("日本橋", "第3号橋", "レインボーブリッジ", "髙橋①", "表", "A橋")),
    ],
)
def test_legacy_encodings_are_read_or_asked_for_and_never_misread(name, encoding):
    data = CLEAN.replace("Quay", name).encode(encoding)
    assert read(data, encoding={"cp932": "Shift-JIS"}.get(encoding, encoding))["assets"][1]["name"] == name
    if name in ("表", "A橋"):  # one character is too little to go by
        assert refusal(data).field == "encoding"
    else:
        body = read(data)
        assert body["assets"][1]["name"] == name
        assert "`encoding`" in body["source"]["notes"][0]


def refusal(file, **options):
    with pytest.raises(Refusal) as caught:
        read(file, **options)
    return caught.value.faults[0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Крымский мост", "cp1251"), ("南京长江大桥", "gbk"), ("한강대교", "cp949"), ("Γέφυρα", "cp1253")],
)
def test_other_encodings_must_be_named(name, encoding):
    data = CLEAN.replace("Quay", name).encode(encoding)
    fault = refusal(data)
    assert (fault.field, "line 3" in fault.message) == ("encoding", True)
    assert read(data, encoding=encoding)["assets"][1]["name"] == name


@pytest.mark.parametrize(
    ("file", "point", "comma"),
    [
        ('id,load\na,"1,234"\n', 1234, 1.234),
        ('id,load,resistance.cov\na,"1,234",0.1\n', 1234, 1.234),
        ("id;load\na;1,234\n", 1234, 1.234),
        ("id;load\na;1.234\n", 1.234, 1234),
        ("id;load\na;310.125\nb;300,5\n", 310.125, 310125),
        ("id;load\na;1.5\nb;2,5\n", 1.5, "1.5"),
    ],
)
def test_a_number_that_may_be_two_needs_the_decimal_mark(file, point, comma):
    fault = refusal(file)
    assert (fault.field, "row 2, column 'load'" in fault.message) == ("decimal", True)
    assert [read(file, decimal=mark)["assets"][0]["load"] for mark in (".", "comma")] == [point, comma]


@pytest.mark.parametrize(
    ("file", "value"),
    [
        ("id,load\na,1.234\n", 1.234),
        ("id;load\na;1,234\nb;0,5\n", 1.234),
        ("id;load\na;1.234\nb;2.000,5\n", 1234),
        ("id;load\na;1,234\nb;0,234\n", 1.234),
    ],
)
def test_other_numbers_may_settle_it(file, value):
    assert read(file)["assets"][0]["load"] == value


@pytest.mark.parametrize("header", ["load,load", "load,LOAD "])
def test_a_repeated_header_needs_a_choice(header):
    file = f"id,{header}\na,1,2\n"
    fault = refusal(file)
    assert (fault.field, "columns B and C" in fault.message) == ("repeated_headers", True)
    assert [[*read(file, repeated_headers=which)["assets"][0].values()] for which in ("first", "last")] == [
        ["a", 1],
        ["a", 2],
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        *((f"x,,{cell},", "column 'resistance.mean': must be a number") for cell in NO_NUMBERS),
        ("x,,900,-0.1", "column 'resistance.cov': must be greater than 0"),
        ("x,,900,5,0.1", "has 5 cells, and the header has 4"),
        ("x,,900,5,", "has 5 cells"),
        ('x,"Mill Lane,900,0.1', "a quote that is never closed"),
        ("Source: the 2026 survey", "has no delimiter"),
        (",see the survey,,", "taken for a remark"),
        (",,kN,", "must be a number"),
        ("x," + "long" * 40_000 + ",,", "more than 131,072 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_row_fails_alone_by_its_row_and_column(line, cause):
    first, bad, last = answered(read(CLEAN.replace("B-18,Quay", f'{line}\nB-18,"Quay"')))
    assert [first.pf, last.pf] == [asset.pf for asset in answered(read(CLEAN))]
    assert (bad.pf, bad.error[:5]) == (None, "row 3")
    assert cause in bad.error


def test_a_last_row_of_totals_is_not_ranked():
    assert "totals" in answered(read(CLEAN + "Total,,2290.5,\n"))[-1].error
    assert answered(read(CLEAN + "B-19,Total,900,\n"))[-1].error is None


@pytest.mark.parametrize(
    ("file", "options", "field", "cause"),
    [
        ("", {}, "file", "is empty"),
        ("id,load\n", {}, "file", "no assets"),
        ("bridge,strength\na,1\n", {}, "file", "has no header"),
        (CLEAN, {"delimiter": ";"}, "file", "has no header"),
        ("id,resistance_mean\na,1\n", {}, "file", "did you mean 'resistance.mean'"),
        (",resistance,\nid,mean,cov\na,1,1\n", {}, "file", "nearly a path"),
        (b"\xd0\xcf\x11\xe0 and so on", {}, "file", "old XLS"),
        (CLEAN.replace("Ford", "Sèvres Süd").encode().replace(b"Quay", b"Qu\xe9"), {}, "encoding", "line 3"),
        (CLEAN.encode("utf-16")[:-1], {}, "file", "not utf-16 text"),
        (CLEAN, {"encoding": "rot13"}, "encoding", "is no encoding"),
        (CLEAN, {"decimal": "dot"}, "decimal", "point"),
        (CLEAN, {"template": []}, "template", "JSON object"),
        (CLEAN, {"query": "portfolio"}, "query", "another study"),
    ],
)
def test_refusals_name_their_field_and_cause(file, options, field, cause):
    fault = refusal(file, **options)
    assert fault.field == field
    assert cause in fault.message


@pytest.mark.parametrize(("limit", "most"), [("max_assets", 1), ("max_columns", 3), ("max_json_values", 11)])
def test_limits(limit, most):
    assert limit in refusal(CLEAN, settings=DEFAULT_SETTINGS.model_copy(update={limit: most})).message


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        ('a,",600,\nb,",950,\n', ['"', '"']),
        ('a,",600\nb,",950\n', ['"', '"']),
        ('a, " ,600,"1, 2"\nb,x,950,"\n', ['"', "x"]),
        ('a,",",600,\nb,"\nx\n",950,\n', [",", "x"]),
        ('a,", see\nnote",600,\nb,"""",950,\n', [", see\nnote", '"']),
    ],
)
def test_a_ditto_mark_swallows_no_line(lines, names):
    assets = read(f"id,name,load,note\n{lines}")["assets"]
    assert [(asset["name"], asset["load"]) for asset in assets] == list(zip(names, [600, 950], strict=True))


@pytest.mark.parametrize(("line", "field"), [('b,"', "load"), ('",600', "id"), ('b,""""', "load")])
def test_a_ditto_mark_in_a_cell_that_is_needed_fails_its_row(line, field):
    _, bad, last = answered(read(f"id,load\na,500\n{line}\nc,600\n"))
    assert ("ditto" in bad.error, bad.error_field, last.error) == (True, field, None)


def test_single_quotes_are_text_unless_asked_for():
    file = "id,name,load\na,'Mill Lane',1\n"
    assert [read(file, quote=quote)["assets"][0]["name"] for quote in (None, "single")] == ["'Mill Lane'", "Mill Lane"]


@pytest.mark.parametrize("name", ["Białystok", "Elbląg", "Źródło Wisły", "Veľký Šariš, Ťahanovce"])
def test_windows_1250_is_told_by_its_letters(name):
    assert read(SEMICOLONS.replace("Quay", name).encode("cp1250"))["assets"][1]["name"] == name


def test_where_windows_1252_stays_the_note_quotes_both_readings():
    body = read(SEMICOLONS.replace("Old Ford", "Süd 40 m").replace("Quay", "Přerov").encode("cp1250"))
    assert "'Pøerov' where windows-1250 gives 'Přerov'" in body["source"]["notes"][0]


@pytest.mark.parametrize(
    ("header", "cell", "warns"),
    [("Horizon", 5, True), ("load", 40, True), ("rate", 2, True), ("horizon", 5, False), ("Load", "", False)],
)
def test_a_header_that_may_be_the_registers_own_is_warned_of(header, cell, warns):
    found = read(f"id,resistance.mean,{header}\na,900,{cell}\n")["source"]["warnings"]
    assert [(each["code"], header in each["message"]) for each in found] == [("column_taken_for_field", True)] * warns


def test_a_row_that_may_be_a_total_is_ranked_with_a_warning():
    assets = answered(read("id,name,load\nSubtotal,,1\n,Total north,2\nSummit,Total,3\nTotal (3),,6\n"))
    assert [any(each.code == "total_suspected" for each in asset.warnings) for asset in assets] == [
        True,
        True,
        False,
        True,
    ]


def test_tabs_within_a_cell_are_kept():
    assert [asset["name"] for asset in read('id,name\na,x\ty\vz\nb,"x\ty"\n')["assets"]] == ["x\ty\vz", "x\ty"]


def test_a_source_that_belies_its_assets_is_refused():
    body = read(CLEAN)
    body["source"]["sheets"][0]["headers"].pop()
    with pytest.raises(Refusal, match=r"^source\.sheets: "):
        answered(body)

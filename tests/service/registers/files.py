"""One small register, and the ways in which to save it."""

import datetime
import io
import json
import zipfile

import openpyxl

from withstand.contract.parsing import parse
from withstand.queries import QUERIES
from withstand_service.registers.options import RegisterOptions
from withstand_service.registers.register import read_register
from withstand_service.settings import DEFAULT_SETTINGS

TEMPLATE = {
    "resistance": {"type": "normal", "mean": 900, "cov": 0.1},
    "load": {"type": "normal", "mean": 500, "std": 90},
}
CLEAN = "id,name,resistance.mean,resistance.cov\n0042,Old Ford,1310.5,0.12\nB-18,Quay,980,\n"
ASSETS = [
    {"id": "0042", "name": "Old Ford", "resistance.mean": 1310.5, "resistance.cov": 0.12},
    {"id": "B-18", "name": "Quay", "resistance.mean": 980, "resistance.cov": None},
]
ROWS = [list(ASSETS[0]), *(list(asset.values()) for asset in ASSETS)]
MAPPING = {"id": "Site", "columns": {"resistance.mean": "Capacity"}}
HEADER = ["Site", "Name", "Capacity"]


def upload(file, settings=DEFAULT_SETTINGS, template=TEMPLATE, mapping=None, **options):
    data, chosen = (
        file.encode() if isinstance(file, str) else file,
        parse(RegisterOptions, {"query": "beta", **options}),
    )
    return read_register(
        data, json.dumps(template).encode(), mapping and json.dumps(mapping).encode(), chosen, settings
    )


def read(file, *arguments, **options):
    return upload(file, *arguments, **options).body


def answered(body):
    """The answer's assets, in the order of the file."""
    portfolio = QUERIES["portfolio"]
    return sorted(portfolio.solve(portfolio.parse(body)).assets, key=lambda asset: asset.row)


def workbook(rows=ROWS, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def with_part(data, name, content):
    """A workbook with one of its parts replaced."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as new:
        for part in old.namelist():
            new.writestr(part, content if part.endswith(name) else old.read(part))
    return saved.getvalue()


def ods(rows=ROWS, more=""):
    """A row may be given as its XML. `more` follows the first sheet."""

    def cell(value):
        kind = {str: "string", datetime.date: "date", type(None): "void"}.get(type(value), "float")
        stored = {"date": f' o:date-value="{value}"', "float": f' o:value="{value}"'}.get(kind, "")
        return (
            f'<t:table-cell o:value-type="{kind}"{stored}><x:p>{value if kind == "string" else ""}</x:p></t:table-cell>'
        )

    lines = [row if isinstance(row, str) else f"<t:table-row>{''.join(map(cell, row))}</t:table-row>" for row in rows]
    hiding = '<o:styles><s:style s:name="off"><s:table-properties t:display="false"/></s:style></o:styles>'
    sheets = f'<o:spreadsheet><t:table t:name="First">{"".join(lines)}</t:table>{more}</o:spreadsheet>'
    return zipped({"content.xml": f"<o:document-content>{hiding}<o:body>{sheets}</o:body></o:document-content>"})


def zipped(parts):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return saved.getvalue()


def sheets(**rows):
    def add(first):
        for name, own in rows.items():
            sheet = first.parent.create_sheet(name)
            for row in own:
                sheet.append(row)

    return workbook([["Read me"], ["Capacities are in kN"]], add)

"""One small register, and the ways in which to save it."""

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

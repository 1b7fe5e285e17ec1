"""Tables out of JSON values, and the main table of each answer."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

from withstand.contract.refusal import join
from withstand_service.render.report import Json, Report
from withstand_service.render.text import number


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @classmethod
    def of_columns(cls, columns: Json) -> Self:
        """A column that does not apply is null, and is left out."""
        given = {name: values for name, values in columns.items() if values is not None}
        return cls(list(given), list(zip(*given.values(), strict=True)))

    @classmethod
    def of_records(cls, records: Iterable[Json], columns: Iterable[str] = ()) -> Self:
        listed = list(records)
        names = list(dict.fromkeys((*columns, *(name for record in listed for name in record))))
        return cls(names, [[record.get(name) for name in names] for record in listed])

    def beside(self, **constants: Any) -> "Table":
        """With more columns, each the same in every row."""
        values = tuple(constants.values())
        return Table([*self.columns, *constants], [(*row, *values) for row in self.rows])


def is_columns(value: Any) -> bool:
    """Whether this is an object of equally long lists, as a curve is."""
    if not isinstance(value, dict):
        return False
    given = [column for column in value.values() if column is not None]
    return all(isinstance(column, list) for column in given) and len({len(column) for column in given}) == 1


def scalars(value: Json, path: str = "") -> Iterator[tuple[str, Any]]:
    """The single values in an object and in the objects that it holds, by path."""
    for name, item in value.items():
        if isinstance(item, dict):
            yield from scalars(item, join(path, name))
        elif not isinstance(item, list):
            yield join(path, name), item


def headline(answer: Json) -> dict[str, Any]:
    """The numbers that an answer gives once, and their estimated error."""
    numbers = {path: value for path, value in scalars(answer) if not path.startswith(("accuracy.", "version"))}
    return {**numbers, "relative_error": answer["accuracy"]["relative_error"]}


def variable_table(form: Json) -> Table:
    rows = [
        (name, value, form["alpha"][name], form["partial_factors"].get(name))
        for name, value in form["design_point"].items()
    ]
    return Table(("variable", "design_point", "alpha", "partial_factor"), rows)


def hinge_place(hinge: Json) -> str:
    return f"{hinge['member']} at {hinge['node'] or number(hinge['position'], 3)}"


def mechanism_table(mechanisms: Sequence[Json]) -> Table:
    rows = [
        (rank, mechanism["beta"], mechanism["pf"], "; ".join(map(hinge_place, mechanism["hinges"])))
        for rank, mechanism in enumerate(mechanisms, 1)
    ]
    return Table(("mechanism", "beta", "pf", "hinges"), rows)


def hinge_table(hinges: Sequence[Json]) -> Table:
    records = ({"hinge": order, **hinge} for order, hinge in enumerate(hinges, 1))
    return Table.of_records(records, ("hinge", "member", "node", "position", "load_factor"))


def asset_table(assets: Sequence[Json]) -> Table:
    """The register's own columns come last; one that is named like a result gets the prefix `extra.`."""
    results = ("id", "row", "pf", "beta", "relative_error", "target_time", "next_inspection")
    extras = list(dict.fromkeys(name for asset in assets for name in asset["extra"] or ()))
    rows = [
        (
            *(asset[name] for name in results),
            warning_codes(asset["warnings"]),
            error_text(asset["error"]),
            *map((asset["extra"] or {}).get, extras),
        )
        for asset in assets
    ]
    columns = (*results, "warnings", "error")
    return Table([*columns, *(join("extra", name) if name in columns else name for name in extras)], rows)


def warning_codes(warnings: Sequence[Json]) -> str | None:
    return " ".join(dict.fromkeys(warning["code"] for warning in warnings)) if warnings else None


def error_text(error: Any) -> str | None:
    return None if error is None else str(error)


def main_table(report: Report) -> Table:
    """What a spreadsheet gets. Where its rows are parts of a whole, the whole's result stands beside each."""
    answer = report.answer
    whole = {"system_pf": answer.get("pf"), "system_beta": answer.get("beta")}
    match report.kind:
        case "portfolio":
            return asset_table(answer["assets"])
        case "design":
            found = {"vary": report.body["vary"], "value": answer["value"]}
            return Table.of_records([found | headline(answer["result"])])
        case "inspection-plan":
            return Table.of_columns(answer["inspections"])
        case "limit-state" if answer.get("components"):
            return Table.of_records(answer["components"]).beside(**whole)
        case "limit-state" if answer.get("form"):
            return variable_table(answer["form"]).beside(pf=answer["pf"], beta=answer["beta"])
        case "frame-collapse" if answer.get("mechanisms"):
            return mechanism_table(answer["mechanisms"]).beside(**whole, load_factor=answer["load_factor"])
        case "frame-collapse" if answer["hinges"]:
            return hinge_table(answer["hinges"])
        case "residual" if answer.get("distribution"):
            return Table.of_columns(answer["distribution"])
    columns = answer.get("curve") or answer.get("quantiles")
    return Table.of_columns(columns) if columns else Table.of_records([headline(answer)])

"""Tables out of an answer's parts, and the main table of each answer."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Self

from withstand.contract.answers import Answer, Caution, Result
from withstand.contract.refusal import join
from withstand.frame.answer import CollapseMechanism, FrameCollapseAnswer, Hinge, HingePlace
from withstand.limit_state.answer import FormResult, LimitStateAnswer
from withstand.load_history.answer import ResidualAnswer
from withstand.random_vibration.answer import InspectionPlanAnswer
from withstand.report.base import Json, Report, WithTarget
from withstand.report.text import index, number
from withstand.studies import DesignAnswer, PortfolioAnswer
from withstand.studies.assets import AssetResult

_MOST_ALPHAS = 3
_ASSET_RESULTS = ("id", "row", "pf", "beta", "relative_error", "target_time", "next_inspection")


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    repeated: int = 0
    """How many of the last columns were set `beside` the rows."""

    @classmethod
    def of_columns(cls, curve: Result) -> Self:
        """A column that does not apply is null, and is left out."""
        given = {name: values for name, values in curve if values is not None}
        return cls(list(given), list(zip(*given.values(), strict=True)))

    @classmethod
    def of_records(cls, records: Iterable[Json]) -> Self:
        listed = list(records)
        names = list(dict.fromkeys(name for record in listed for name in record))
        return cls(names, [[record.get(name) for name in names] for record in listed])

    def beside(self, **constants: Any) -> "Table":
        """With more columns, each the same in every row. An empty table gets a row to carry them."""
        values, rows = tuple(constants.values()), self.rows or [[None] * len(self.columns)]
        return Table([*self.columns, *constants], [(*row, *values) for row in rows], self.repeated + len(values))


def main_table(report: Report) -> Table:
    """What a spreadsheet gets. Where its rows are parts of a whole, the whole's result stands beside each."""
    match answer := report.answer:
        case PortfolioAnswer():
            return asset_table(answer.assets)
        case DesignAnswer():
            found = {"vary": report.body["vary"], "value": answer.value, "value_error": answer.value_error}
            return Table.of_records([found | _headline(answer.result) | dict(_scalars(answer.target, "target"))])
        case InspectionPlanAnswer():
            return Table.of_columns(answer.inspections)
        case LimitStateAnswer() if answer.components:
            return Table.of_records(map(dict, answer.components)).beside(system_pf=answer.pf, system_beta=answer.beta)
        case LimitStateAnswer() if answer.form:
            return variable_table(answer.form).beside(pf=answer.pf, beta=answer.beta)
        case FrameCollapseAnswer() if answer.mechanisms:
            whole = {"system_pf": answer.pf, "system_beta": answer.beta, "load_factor": answer.load_factor}
            return mechanism_table(answer.mechanisms).beside(**whole)
        case FrameCollapseAnswer() if answer.hinges and answer.pf is None:
            return hinge_table(answer.hinges)
        case ResidualAnswer() if columns := answer.distribution or answer.curve or answer.quantiles:
            return Table.of_columns(columns)
    if isinstance(answer, WithTarget) and answer.curve:
        return Table.of_columns(answer.curve)
    return Table.of_records([_headline(answer)])


def _headline(answer: Answer) -> dict[str, Any]:
    """The numbers that an answer gives once, and their estimated error."""
    numbers = {path: value for path, value in _scalars(answer, "") if not path.startswith(("accuracy.", "version"))}
    return numbers | {"relative_error": answer.accuracy.relative_error}


def _scalars(part: Result, path: str) -> Iterator[tuple[str, Any]]:
    """The single values in a part and in the parts that it holds, by path. An optional field that is null is none."""
    for name, field in type(part).model_fields.items():
        value = getattr(part, name)
        if isinstance(value, Result):
            yield from _scalars(value, join(path, name))
        elif not isinstance(value, list | dict) and (value is not None or field.is_required()):
            yield join(path, name), value


def variable_table(form: FormResult) -> Table:
    rows = [(name, value, form.alpha[name], form.partial_factors[name]) for name, value in form.design_point.items()]
    return Table(("variable", "design_point", "alpha", "partial_factor"), rows)


def mechanism_table(mechanisms: Sequence[CollapseMechanism]) -> Table:
    rows = [
        (rank, mechanism.beta, mechanism.pf, _weightiest(mechanism), "; ".join(map(_place, mechanism.hinges)))
        for rank, mechanism in enumerate(mechanisms, 1)
    ]
    return Table(("mechanism", "beta", "pf", "greatest_alphas", "hinges"), rows)


def _weightiest(mechanism: CollapseMechanism) -> str:
    ranked = sorted(mechanism.alpha.items(), key=lambda item: -abs(item[1] or 0))[:_MOST_ALPHAS]
    return ", ".join(f"{name} {index(alpha)}" for name, alpha in ranked if alpha)


def _place(hinge: HingePlace) -> str:
    return f"{hinge.member} at {hinge.node or number(hinge.position, 3)}"


def hinge_table(hinges: Sequence[Hinge]) -> Table:
    return Table.of_records({"hinge": order, **dict(hinge)} for order, hinge in enumerate(hinges, 1))


def asset_table(assets: Sequence[AssetResult]) -> Table:
    """The register's own columns come last; one that is named like another gets the prefix `extra.`."""
    extras, results = list(dict.fromkeys(name for asset in assets for name in asset.extra)), attrgetter(*_ASSET_RESULTS)
    rows = [
        (*results(asset), warning_codes(asset.warnings), asset.error, *map(asset.extra.get, extras)) for asset in assets
    ]
    columns = [*_ASSET_RESULTS, "warnings", "error"]
    for name in extras:
        columns.append(join("extra", name) if name in columns else name)
    return Table(columns, rows)


def warning_codes(warnings: Sequence[Caution]) -> str | None:
    return " ".join(dict.fromkeys(warning.code for warning in warnings)) if warnings else None

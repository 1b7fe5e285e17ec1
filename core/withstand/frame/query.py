"""The report of /frame-collapse."""

from collections.abc import Mapping, Sequence
from typing import Any

from withstand.frame.answer import CollapseMechanism, FrameCollapseAnswer, HingePlace
from withstand.frame.examples import FRAME_EXAMPLES
from withstand.frame.request import FrameCollapseRequest
from withstand.frame.solve import frame_collapse
from withstand.report.base import Report
from withstand.report.conclusion import Conclusion
from withstand.report.figures import MOST_ENTRIES, Action, Figure, Sketch, Spot
from withstand.report.tables import Table
from withstand.report.text import index, number, phrase

_MOST_ALPHAS = 3
_MOST_MECHANISMS_DRAWN = 3


class FrameReport(Report[FrameCollapseAnswer]):
    request_model, answer_model = FrameCollapseRequest, FrameCollapseAnswer
    solve, examples = frame_collapse, FRAME_EXAMPLES
    heading = "Plastic collapse of a frame"
    model = (
        "Rigid-plastic limit analysis of a plane frame, with small displacements and no buckling. Failure is a load "
        "factor of at most 1, on all loads together. Mechanisms are found by search, which does not prove that none "
        "is missing."
    )
    source = "Miyawaki (1982); Ditlevsen (1979) for the bounds"

    @property
    def estimated(self) -> str:
        return "the load factor" if self.answer.pf is None else "pf"

    def main_table(self) -> Table:
        answer = self.answer
        if answer.mechanisms:
            return self._mechanisms().beside(
                system_pf=answer.pf, system_beta=answer.beta, load_factor=answer.load_factor
            )
        return self._hinges() if answer.hinges and answer.pf is None else super().main_table()

    def parts(self) -> Mapping[str, Table | str]:
        return {"hinges": self._hinges(), "mechanisms": self._mechanisms().first(MOST_ENTRIES)}

    def finding(self) -> str:
        if (factor := self.answer.load_factor) is None:
            return f"{super().finding()} The mean loads cannot cause collapse.".lstrip()
        return f"{super().finding()} At the means, the load factor at collapse is {number(factor)}.".lstrip()

    def unjudged(self) -> Conclusion:
        if self.answer.load_factor is not None and self.answer.load_factor <= 1:
            return Conclusion("missed", "The frame cannot carry its mean loads", self.finding())
        return super().unjudged()

    def figure(self) -> Figure:
        members, collapses = self.body["members"], self.answer.load_factor is not None
        inclined = {node: given for node, given in self.body["supports"].items() if isinstance(given, Mapping)}
        terms: dict[Action, list[str]] = {}
        for load in self.body["loads"]:
            for part in filter(load.get, ("fx", "wx", "fy", "wy", "mz")):
                values = load[part] if isinstance(load[part], list | tuple) else [load[part]]
                written = " to ".join(phrase(value, exact=True).strip() for value in values)
                terms.setdefault(_action(load, part, values), []).append(written)
        yield Sketch(
            heading="Hinges at collapse under the mean loads" if collapses else "The mean loads cannot cause collapse",
            nodes=self.body["nodes"],
            members={name: member["nodes"] for name, member in members.items()},
            supports=self.body["supports"] | dict.fromkeys(inclined, "roller"),
            slopes={node: given.get("degrees", 0.0) for node, given in inclined.items()},
            pins=[
                Spot(name, member["nodes"].index(node))
                for name, member in members.items()
                for node in member.get("pinned") or ()
            ],
            loads={place: " + ".join(written).replace("+ -", "- ") for place, written in terms.items()},
            hinges=_spots(self.answer.hinges),
            mechanisms={
                f"{rank}: β = {index(mechanism.beta)}, pf = {number(mechanism.pf, 2)}": _spots(mechanism.hinges)
                for rank, mechanism in enumerate((self.answer.mechanisms or [])[:_MOST_MECHANISMS_DRAWN], 1)
            },
        )

    def _hinges(self) -> Table:
        return Table.of_records({"hinge": order, **dict(hinge)} for order, hinge in enumerate(self.answer.hinges, 1))

    def _mechanisms(self) -> Table:
        rows = [
            (rank, mechanism.beta, mechanism.pf, _alphas(mechanism), "; ".join(map(_place, mechanism.hinges)))
            for rank, mechanism in enumerate(self.answer.mechanisms or [], 1)
        ]
        columns = ("mechanism", "beta", "pf", "greatest_alphas", "hinges")
        if not self.body.get("sensitivities"):
            return Table(columns, rows)
        slopes = map(_slopes, self.answer.mechanisms or [])
        return Table((*columns, "beta_by_mean_and_std"), [(*row, own) for row, own in zip(rows, slopes, strict=True)])


def _action(load: Mapping[str, Any], part: str, values: Sequence[str | float]) -> Action:
    if "node" in load:
        return Action(load["node"], part, None, None)
    start, end = [load["position"]] * 2 if "position" in load else load.get("between", (0.0, 1.0))
    if len(values) == 1:
        return Action(load["member"], part, (start, end), None)
    greatest = max([abs(value) for value in values if not isinstance(value, str)], default=0.0) or 1.0
    first, last = (
        1.0 - 2 * value.lstrip().startswith("-") if isinstance(value, str) else value / greatest for value in values
    )
    return Action(load["member"], part, (start, end), (first, last))


def _spots(hinges: Sequence[HingePlace]) -> list[Spot]:
    return [Spot(hinge.member, hinge.position) for hinge in hinges]


def _weightiest(mechanism: CollapseMechanism) -> list[str]:
    alpha = {name: abs(value) for name, value in mechanism.alpha.items() if value}
    return sorted(alpha, key=lambda name: -alpha[name])[:_MOST_ALPHAS]


def _alphas(mechanism: CollapseMechanism) -> str:
    return ", ".join(f"{name} {index(mechanism.alpha[name])}" for name in _weightiest(mechanism))


def _slopes(mechanism: CollapseMechanism) -> str:
    known = mechanism.sensitivities or {}
    shown = {name: known[name] for name in _weightiest(mechanism) if name in known and known[name].mean is not None}
    return "; ".join(f"{name} {number(each.mean, 3)}, {number(each.std, 3)}" for name, each in shown.items())


def _place(hinge: HingePlace) -> str:
    return f"{hinge.member} at {hinge.node or number(hinge.position, 3)}"

"""The report of /beta for a limit state, or a system of them."""

from collections.abc import Mapping

from withstand.limit_state.answer import FormResult, LimitStateAnswer
from withstand.limit_state.examples import LIMIT_STATE_EXAMPLES
from withstand.limit_state.request import LimitStateRequest
from withstand.limit_state.solve import limit_state_beta
from withstand.report.base import Report
from withstand.report.figures import MOST_ENTRIES, Bars, Chances, Entry, Figure, Heading, Note, headline, share
from withstand.report.tables import Table


class LimitStateReport(Report[LimitStateAnswer]):
    request_model, answer_model = LimitStateRequest, LimitStateAnswer
    solve, examples = limit_state_beta, LIMIT_STATE_EXAMPLES
    marks = ("variables", "limit_state", "limit_states")
    heading = "Reliability of a limit state"
    model = (
        "Failure is a limit state of at most 0. The variables are joined by the Nataf model. The design point is the "
        "likeliest way to fail, by the first-order method (FORM); alpha is positive for a variable that resists."
    )
    source = "Hasofer and Lind (1974); Rackwitz and Fiessler (1978); Ditlevsen (1979) for a series system's bounds"

    def main_table(self) -> Table:
        answer = self.answer
        if answer.components:
            return Table.of_records(map(dict, answer.components)).beside(system_pf=answer.pf, system_beta=answer.beta)
        return _variables(answer.form).beside(pf=answer.pf, beta=answer.beta) if answer.form else super().main_table()

    def parts(self) -> Mapping[str, Table | str]:
        return {"form": _variables(self.answer.form)} if self.answer.form else {}

    def figure(self) -> Figure:
        answer, form, components = self.answer, self.answer.form, self.answer.components
        if components:
            likeliest = sorted(components, key=lambda part: -(1 if part.pf is None else part.pf))[:MOST_ENTRIES]
            entries = [Entry(part.name, part.pf, "grey") for part in likeliest]
            yield Heading(f"The system, beside its limit states{share(len(components), 'likeliest')}")
            yield Chances([headline("system", answer.pf, answer), *entries])
        if form:
            ranked = sorted(form.alpha.items(), key=lambda item: -abs(item[1] or 0))[:MOST_ENTRIES]
            entries = [Entry(name, alpha, "amber" if (alpha or 0) < 0 else "blue") for name, alpha in ranked]
            yield Heading(f"How much each variable matters at the design point{share(len(form.alpha), 'greatest')}")
            yield Bars(entries, "α: negative acts as a load, positive as a resistance", span=(-1.05, 1.05))
            if components or "form_misleading" in self.codes:
                yield Note("These describe the likeliest way to fail alone. Other variables may matter in other ways.")
        elif not components:
            yield Chances([headline("limit state", answer.pf, answer)])
            yield Note("There is no design point, and so no α to draw.")


def _variables(form: FormResult) -> Table:
    """Derived quantities follow them, with only a value."""
    values = form.design_point | (form.derived or {})
    rows = [(name, value, form.alpha.get(name), form.partial_factors.get(name)) for name, value in values.items()]
    columns = ("variable", "design_point", "alpha", "partial_factor")
    if form.sensitivities is None:
        return Table(columns, rows)
    slopes = {name: (each.mean, each.std) for name, each in form.sensitivities.items()}
    return Table((*columns, "beta_by_mean", "beta_by_std"), [(*row, *slopes.get(row[0], (None, None))) for row in rows])

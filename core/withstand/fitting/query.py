"""The report of /fit."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from withstand.fitting.answer import FitAnswer, Pasteable
from withstand.fitting.examples import FIT_EXAMPLES
from withstand.fitting.request import FitRequest
from withstand.fitting.solve import fit
from withstand.probability.arrays import Array, as_array
from withstand.probability.distributions import law_in
from withstand.report.base import Report
from withstand.report.conclusion import Conclusion
from withstand.report.figures import Chart, Figure, Line, Note, Panel
from withstand.report.tables import Table
from withstand.report.text import counted, number, phrase

_STRAIGHT_IN_LOGARITHMS = ("lognormal", "log_student", "weibull", "frechet")
_TICKS = (0.5, 0.99, 0.01, 0.9, 0.1, 0.999, 0.001, 0.9999, 1e-4, 0.95, 0.05, 0.8, 0.2)  # the first are kept first
_LEAST_TICK_GAP = 0.08  # of the axis
_MOST_DOTS = 400


class FitReport(Report[FitAnswer]):
    request_model, answer_model, solve, examples = FitRequest, FitAnswer, fit, FIT_EXAMPLES
    heading = "Distribution fitted to data"
    model = (
        "The values are independent, and come from one distribution. Each family is fitted by maximum likelihood, and "
        "ranked by Akaike's criterion; intervals come from the profile likelihood. A few tests are judged by Bayes's "
        "rule instead. The predictive distribution allows for what the data leave unknown of the parameters."
    )
    source = "Coles (2001); EN 1990 Annex D, and Raiffa and Schlaifer (1961), for a few tests"

    @property
    def estimated(self) -> str:
        return "the fit"

    def main_table(self) -> Table:
        return Table.of_columns(self.answer.plot) if self.answer.plot and self.answer.plot.x else self._candidates()

    def parts(self) -> Mapping[str, Table | str]:
        answer = self.answer
        parts: dict[str, Table | str] = {"distribution": phrase(answer.distribution), "maximum": phrase(answer.maximum)}
        if answer.posterior:
            return parts
        predictive = Table(("x", "cdf"), list(zip(answer.predictive["x"], answer.predictive["cdf"], strict=True)))
        return parts | {"candidates": self._candidates(), "predictive": predictive}

    def unjudged(self) -> Conclusion:
        answer, fitted = self.answer, _in_words(self.answer.distribution)
        if answer.characteristic and answer.design:
            values = f"the characteristic value is {number(answer.characteristic.x)}, and the design value"
            sentence = f"From {counted(answer.n, 'test')}, {values} {number(answer.design.x)}. The next is {fitted}."
            return Conclusion("plain", "Fitted", sentence)
        found = Conclusion("plain", "Fitted", f"The best fit to {counted(answer.n, 'value')} is {fitted}.")
        return found.adding("For a small pf use the predictive distribution, which has the wider tails.")

    def figure(self) -> Figure:
        """Probability paper: the axis of p is stretched so that the fit is a straight line."""
        plot, fitted = self.answer.plot, self.answer.distribution
        if not (plot and plot.x):
            yield Note("There is no plot: no value is exact, or the values are censored on both sides.")
            return
        law, in_logarithms = law_in(fitted), fitted["type"] in _STRAIGHT_IN_LOGARITHMS

        def placed(x: object) -> Array:
            return np.log(as_array(x)) if in_logarithms else as_array(x)

        scores = special.ndtri(as_array(plot.p))
        shown = np.arange(len(scores))
        if len(scores) > _MOST_DOTS:  # evenly in the score, which keeps the tails whole
            shown = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], _MOST_DOTS)))
        along, values = placed(plot.fitted)[shown], placed(plot.x)[shown]
        ends = placed(law.from_score(scores[[0, -1]] + [-0.3, 0.3]))
        ticks: dict[float, str] = {}
        for p, at in zip(_TICKS, placed(law.from_score(special.ndtri(_TICKS))).tolist(), strict=True):
            if ends[0] <= at <= ends[1] and all(abs(at - other) > _LEAST_TICK_GAP * np.ptp(ends) for other in ticks):
                ticks[at] = f"{p:g}"
        levels = np.linspace(min(ends[0], values[0]), max(ends[1], values[-1]), 6)
        labels = [f"{level:.3g}" for level in np.exp(levels)] if in_logarithms else []
        straight = np.linspace(ends[0], ends[1]).tolist()
        lines = [
            Line(straight, straight, fitted["type"], style="thin"),
            Line(along.tolist(), values.tolist(), "data", "amber", "dots"),
        ]
        value_ticks = {float(np.log(float(label))): number(float(label)) for label in labels}
        panel = Panel("value", lines, height=3.2, ticks=value_ticks)
        yield Chart(f"probability of a lower value, on {fitted['type']} paper", [panel], ticks=ticks)

    def _candidates(self) -> Table:
        if self.answer.candidates is None:
            return super().main_table()
        rows = [
            (phrase(one.distribution), one.log_likelihood, one.aic, one.anderson_darling, phrase(one.standard_errors))
            for one in self.answer.candidates
        ]
        return Table(("distribution", "log_likelihood", "aic", "anderson_darling", "standard_errors"), rows)


def _in_words(distribution: Pasteable) -> str:
    parameters = ", ".join(f"{name} {number(value)}" for name, value in distribution.items() if name != "type")
    return f"{distribution['type']} ({parameters})"

"""The function of /fit."""

from collections.abc import Iterator

from scipy import special

from withstand.contract.answers import Caution
from withstand.contract.progress import Progress, silent
from withstand.contract.query import guarded
from withstand.fitting.answer import FitAnswer, ProbabilityPlot
from withstand.fitting.conjugate import conjugate
from withstand.fitting.maximum_likelihood.method import maximum_likelihood
from withstand.fitting.observations import Observations
from withstand.fitting.request import DataSource, FitRequest
from withstand.probability.distributions import law_in


@guarded
def fit(request: FitRequest, /, *, progress: Progress = silent) -> FitAnswer:
    """The distribution that data come from, and that of the next value, in a form that any other query takes."""
    observations = Observations.of(request)
    if request.kind == "tests":
        fields = conjugate(request, observations)
    else:
        fields = maximum_likelihood(request, observations, progress)
    if (p := observations.plotting_positions()) is not None:
        fitted = law_in(fields["distribution"]).from_score(special.ndtri(p))
        fields["plot"] = ProbabilityPlot.model_validate({"x": observations.exact, "p": p, "fitted": fitted})
    fields["warnings"] += _of_the_file(request.source or DataSource())
    return FitAnswer(n=observations.count, **fields)


def _of_the_file(source: DataSource) -> Iterator[Caution]:
    if source.empty_cells:
        message = f"{source.empty_cells:,} empty cells were dropped; check that they hide no high or low values"
        yield Caution(code="cells_skipped", message=message)
    for note in source.notes:
        yield Caution(code="file_reading", message=note)

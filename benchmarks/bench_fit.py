"""/fit: the GEV's maximum beside SciPy's, a whole answer, and growth to a million values."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.harness import Row, against, answer, in_turns, megabytes, seconds
from withstand.contract.progress import silent
from withstand.fitting.maximum_likelihood.families import FAMILIES
from withstand.fitting.maximum_likelihood.likelihood import Fit
from withstand.fitting.observations import Observations
from withstand.probability.arrays import Array
from withstand.probability.tails import quiet


def _maxima(count: int, seed: int = 0) -> Array:
    return stats.genextreme.rvs(0.05, 3.9, 0.2, size=count, random_state=seed)


@quiet
def _log_likelihood(values: Array) -> float:
    fit = Fit.of(FAMILIES["gev"], Observations(np.sort(values), np.empty(0), np.empty(0)), 0.0, silent)
    return fit.peak - len(values) * math.log(fit.units.spread) if fit else -math.inf


def rows() -> Iterator[Row]:
    samples = [_maxima(65, seed) for seed in range(20)]
    for values in samples:
        if _log_likelihood(values) < stats.genextreme.logpdf(values, *stats.genextreme.fit(values)).sum() - 1e-9:
            raise SystemExit("SciPy found a likelier GEV")
    ours, theirs = in_turns(lambda: [*map(_log_likelihood, samples)], lambda: [*map(stats.genextreme.fit, samples)])
    yield Row("a GEV's maximum, 65 values", "`genextreme.fit`", against(ours / 20, theirs / 20), theirs / ours, 5)

    def work(count: int) -> partial[object]:
        return partial(answer, "fit", {"kind": "maxima", "data": _maxima(count).tolist(), "periods": [10, 100]})

    whole = seconds(work(65))
    yield Row("`/fit`, 65 maxima", "half a second", against(whole, 0.5), whole / 0.5, 1, True, megabytes(work(65)))
    large, small = in_turns(work(10**6), work(10**5))
    yield Row(
        "`/fit`, a million maxima", "100,000", against(large, small), large / small, 12, True, megabytes(work(10**6))
    )

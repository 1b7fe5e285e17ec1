"""/hazard with damage, against simulating the members and their loads."""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.harness import Row, against, answer, check, in_turns, megabytes, seconds
from withstand.contract.progress import silent
from withstand.lifetime.hazard_table.posterior import Posterior
from withstand.load_history.importance_sampling.sequences import CorrelatedLoads, LoadShifts, SequenceSampler
from withstand.load_history.model.loading import Loading
from withstand.probability.law import Constant
from withstand.rare_events.densities import Mixture

PF = 3.559122e-3
MEMBER: dict[str, Any] = {
    "resistance": {"type": "normal", "mean": 100, "cov": 0.1},
    "load": {"type": "gumbel", "mean": 30, "cov": 0.2},
    "deterioration": {"type": "exponential", "c": 0.01},
    "horizon": 100,
}
AGEING = MEMBER | {"rate": 1, "ageing": {"type": "power", "rate": 0.001}}
AGEING_PF = 1.148094799e-2  # the backward equation, by Chebyshev collocation and a Runge-Kutta method
TRAFFIC = {
    "resistance": {"type": "lognormal", "mean": 100, "cov": 0.1},
    "load": {"type": "lognormal", "mean": 20, "cov": 0.2},
    "ageing": {"type": "power", "rate": 0.003, "start": 20},
    "horizon": 100,
}
TRAFFIC_PF = 0.024193047  # Gauss rules with the mean damage, which millions of loads make all but exact
_BATCH = 20_000  # members at a time, which fit the processor's cache


def simulate(samples: int) -> float:
    rng, scale, failed = np.random.default_rng(0), 6 * math.sqrt(6) / math.pi, 0
    batches = math.ceil(samples / _BATCH)
    for _ in range(batches):
        resistance, standing = rng.normal(100, 10, _BATCH), np.ones(_BATCH, dtype=bool)
        for _ in range(100):
            load = rng.gumbel(30 - np.euler_gamma * scale, scale, _BATCH)
            standing &= load < resistance
            resistance *= np.exp(-1e-4 * load)
        failed += _BATCH - int(np.count_nonzero(standing))
    return failed / (batches * _BATCH)


def long_life(loads: int, outputs: int) -> dict[str, Any]:
    """The same damage in all, spread over more loads."""
    damage = {"type": "exponential", "c": 1 / loads}
    return MEMBER | {"deterioration": damage, "horizon": loads, "step": loads // outputs}


def traffic(daily: int) -> dict[str, Any]:
    """The same damage in all, spread over this many loads a day."""
    return TRAFFIC | {"rate": 365 * daily, "deterioration": {"type": "exponential", "c": 3e-5 / daily}}


def timed(body: dict[str, Any]) -> tuple[float, float]:
    """Seconds and megabytes, for an answer that meets its tolerance."""
    if warnings := answer("hazard", body).warnings:
        raise SystemExit(f"/hazard: {warnings}")
    return seconds(lambda: answer("hazard", body)), megabytes(lambda: answer("hazard", body))


def correlated_sampling(count: int, correlation: float = 0.8, size: int = 200) -> Row:
    """Drawing and weighing sequences of loads, against the general mixture about the same design points."""
    law, generator = Constant(1.0), np.random.default_rng(0)
    loading = Loading((law,), None, None, None, 0.0, count)
    asked = CorrelatedLoads(correlation, np.ones(1), 0, size)
    sampler = SequenceSampler(Posterior.of(law), loading, law, asked, 0.05, silent)
    shifts = LoadShifts(np.full(count, 1 / count), np.full(count, 4.0), np.zeros(count))
    factor = np.linalg.cholesky(correlation ** np.abs(np.subtract.outer(np.arange(count), np.arange(count))))
    mixture = Mixture(4.0 * factor, shifts.shares)

    def general() -> object:
        u = mixture.draw(generator, size)
        return factor @ u, mixture.log_weights(u)

    ours, theirs = in_turns(lambda: sampler.load_scores(generator, size, shifts), general)
    work = f"sampling {count:,} correlated loads"
    return Row(work, "the general mixture of `rare_events`", against(ours, theirs), theirs / ours, None)


def rows() -> Iterator[Row]:
    start = time.process_time()
    check("Monte Carlo", simulate(round((1 - PF) / PF / 0.01**2)), PF, 0.04)
    simulated = time.process_time() - start
    check("/hazard", answer("hazard", MEMBER).pf, PF, 1e-6)
    base, peak = timed(MEMBER)
    work, baseline = "`/hazard`, 100 damaging loads", "NumPy Monte Carlo to 1 %"
    yield Row(work, baseline, against(base, simulated), simulated / base, 3_000, megabytes=peak)

    check("/hazard with ageing", answer("hazard", AGEING).pf, AGEING_PF, 1e-6)
    ours, peak = timed(AGEING)
    work = "the same on the calendar clock, with ageing"
    yield Row(work, "the event clock", against(ours, base), ours / base, 10, at_most=True, megabytes=peak)

    check("/hazard under traffic", answer("hazard", traffic(100)).pf, TRAFFIC_PF, 1e-4)
    (fewer, _), (ours, peak) = (timed(traffic(daily)) for daily in (1, 100))
    work = "100 damaging loads a day for 100 years, with ageing"
    yield Row(work, "one a day", against(ours, fewer), ours / fewer, 2, at_most=True, megabytes=peak)

    ours, peak = timed(long_life(1_000_000, 100))
    work = "a million damaging loads, 100 output times"
    yield Row(work, "100 loads", against(ours, base), ours / base, 100, at_most=True, megabytes=peak)

    yield correlated_sampling(1_000)

    (fewer, _), (ours, peak) = (timed(long_life(loads, loads)) for loads in (10_000, 100_000))
    work = "100,000 damaging loads, an output time each"
    yield Row(work, "10,000", against(ours, fewer), ours / fewer, 10, at_most=True, megabytes=peak)

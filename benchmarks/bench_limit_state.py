"""Limit states beside OpenTURNS, which gets its own symbolic functions and a problem that is already built.

Our side is a whole request: validation, the formula's parsing, the solution with its checks, and the answer.
"""

import statistics
from collections.abc import Iterator
from typing import Any

import numpy as np
import openturns as ot

from benchmarks.harness import Row, against, answer, check, in_turns, megabytes
from tests.support.cases import case_named
from withstand.rare_events.sampling import Z_95

_COV = 0.05


def _marginal(given: dict[str, Any]) -> Any:
    if given["type"] == "uniform":
        return ot.Uniform(given["lower"], given["upper"])
    if given["type"] == "normal":
        return ot.Normal(given["mean"], given["std"])
    by_moments = {"lognormal": ot.LogNormalMuSigma, "gumbel": ot.GumbelMuSigma}[given["type"]]
    return by_moments(given["mean"], given["std"]).getDistribution()


def _event(body: dict[str, Any]) -> Any:
    law = ot.JointDistribution([_marginal(given) for given in body["variables"].values()])
    formula = body["limit_state"].replace("**", "^").replace("pi", "pi_")
    margin = ot.CompositeRandomVector(ot.SymbolicFunction(list(body["variables"]), [formula]), ot.RandomVector(law))
    return ot.ThresholdEvent(margin, ot.LessOrEqual(), 0.0)


def _their_form(event: Any) -> float:
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(event.getAntecedent().getDistribution().getMean())
    form = ot.FORM(solver, event)
    form.run()
    return float(form.getResult().getHasoferReliabilityIndex())


def _their_subset(event: Any, size: int, seed: int) -> float:
    ot.RandomGenerator.SetSeed(seed)
    subset = ot.SubsetSampling(event)
    subset.setBlockSize(100)
    subset.setMaximumOuterSampling(size // 100)
    subset.run()
    return float(subset.getResult().getProbabilityEstimate())


def _form_row(name: str) -> Row:
    case = case_named(f"{name}-form")
    body, event, reference = case["body"], _event(case["body"]), case["expect"][0]["value"]
    check(f"{name}, FORM", answer("beta", body).beta, reference, 1e-4)
    check(f"{name}, OpenTURNS's FORM", _their_form(event), reference, 1e-4)
    ours, theirs = in_turns(lambda: answer("beta", body), lambda: _their_form(event))
    peak = megabytes(lambda: answer("beta", body))
    return Row(
        f"FORM, {name.upper()}", "OpenTURNS, Abdo-Rackwitz", against(ours, theirs), theirs / ours, 5, megabytes=peak
    )


def _auto_row(name: str) -> Row:
    """Subset simulation gets the size at which its scatter over seeds meets the aim: its own estimate is too small."""
    case = case_named(name)
    body, event, reference = (
        {**case["body"], "tolerance": Z_95 * _COV},
        _event(case["body"]),
        case["expect"][0]["value"],
    )
    scatter = statistics.stdev(_their_subset(event, 2_000, seed) for seed in range(200)) / reference
    size = round(2_000 * (scatter / _COV) ** 2)
    our_pfs: list[float] = []
    their_pfs: list[float] = []
    ours, theirs = in_turns(  # each run with a new seed
        lambda: our_pfs.append(answer("beta", {**body, "seed": len(our_pfs)}).pf),
        lambda: their_pfs.append(_their_subset(event, size, len(their_pfs))),
        budget=6.0,
    )
    check(f"{name}, auto", statistics.mean(our_pfs), reference, 0.06)
    check(f"{name}, OpenTURNS's subset simulation", statistics.mean(their_pfs), reference, 0.15)
    peak = megabytes(lambda: answer("beta", body))
    work = f"`auto` to a 5 % coefficient of variation, {name.replace('rp', 'RP')}"
    return Row(work, "OpenTURNS, subset simulation", against(ours, theirs), theirs / ours, 20, megabytes=peak)


def _hand_written_row() -> Row:
    """RP53 fails so often that plain sampling is the method to beat. Ours also parses, and finds the design point."""
    case = case_named("rp53")
    body, reference = {**case["body"], "tolerance": Z_95 * _COV}, case["expect"][0]["value"]

    def by_hand() -> float:
        x1, x2 = np.random.default_rng(0).normal([[1.5], [2.5]], 1.0, (2, round((1 / reference - 1) / _COV**2)))
        return float(np.mean(np.sin(2.5 * x1) + 2 <= (x1**2 + 4) * (x2 - 1) / 20))

    check("rp53, by hand", by_hand(), reference, 3 * _COV)
    ours, theirs = in_turns(lambda: answer("beta", body), by_hand)
    work = "`auto` to a 5 % coefficient of variation, RP53"
    return Row(work, "hand-written Monte Carlo in NumPy", against(ours, theirs), ours / theirs, None, at_most=True)


def _planes_row() -> Row:
    """Why a series of planes has a sampler of its own. Written as one `min`, the same event goes to the general one."""
    body = {**case_named("series-of-five-at-beta-5")["body"], "tolerance": 0.01}
    as_one = {"limit_state": f"min({', '.join(body['limit_states'].values())})", "limit_states": None, "system": None}
    ours, general = in_turns(lambda: answer("beta", body), lambda: answer("beta", body | as_one))
    return Row("A series of five planes, to 1 %", "the general sampler", against(ours, general), general / ours, None)


def _memory_row() -> Row:
    def peak(samples: int) -> float:
        body = {**case_named("rp8")["body"], "method": "monte_carlo", "tolerance": 1e-6, "max_samples": samples}
        return megabytes(lambda: answer("beta", body))

    few, many = peak(200_000), peak(20_000_000)
    work, measured = "Monte Carlo, 20 million samples", f"{many:.1f} MB against {few:.1f} MB"
    return Row(work, "the memory for 200,000", measured, many / few, 2, at_most=True, megabytes=many)


def rows() -> Iterator[Row]:
    ot.TBB.SetThreadsNumber(1)
    yield from map(_form_row, ("rp8", "rp14"))
    yield from map(_auto_row, ("rp14", "rp53", "four-branch", "rp111"))
    yield _hand_written_row()
    yield _planes_row()
    yield _memory_row()

"""Valid but extreme models for Hypothesis, and what any answer to one must satisfy."""

import json
import os
import time
import warnings

import numpy as np
from hypothesis import strategies as st

from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES

FAMILIES = ["normal", "lognormal", "gamma", "gumbel", "gumbel_min", "weibull", "frechet"]


def powers(low, high):
    """Numbers from 10^low to 10^high."""
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


scales = powers(-12, 12)
covs = powers(-9, 0.69) | powers(-1.5, -0.3)


@st.composite
def distributions(draw, mean):
    """Any kind of distribution about a positive mean, a constant too."""
    kind, cov = draw(st.sampled_from([*FAMILIES, "exponential", "uniform", "beta", "constant"])), draw(covs)
    if kind == "constant":
        return mean
    if kind == "uniform":
        return {"type": kind, "lower": mean * (1 - cov), "upper": mean * (1 + cov)}
    if kind == "beta":
        below, above = draw(powers(0.05, 1)), draw(powers(0.05, 1))
        return {
            "type": kind,
            "mean": mean,
            "cov": cov,
            "lower": mean * (1 - below * cov),
            "upper": mean * (1 + above * cov),
        }
    fields = {"type": kind, "mean": mean} | ({} if kind == "exponential" else {"cov": cov})
    for side, sign in (("lower", -1), ("upper", 1)):
        if draw(st.integers(0, 4)) == 4:
            fields[side] = mean * (1 + sign * cov * draw(st.floats(0.1, 4)))
    return fields


class Slow(Exception):
    """What a route's time limit would raise."""


class LeftUnchecked(UserWarning):
    """The test run ends with a count of these."""


def sound_answer(query, body, tolerance, patience=2.0):
    """The answer, checked for nonsense; None if it is refused with a cause or runs out of patience.

    Only the quick profile does that: the long one waits for every model.
    """
    start = last = time.process_time()

    def progress(fraction):
        nonlocal last
        assert 0 <= fraction <= 1
        last = time.process_time()
        if last - start > patience and os.environ.get("HYPOTHESIS_PROFILE") != "long":
            raise Slow

    row = QUERIES[query]
    try:
        answer = row.solve(row.parse(body), progress=progress)
    except Refusal as refusal:
        assert all(fault.message for fault in refusal.faults)  # noqa: PT017
        return None
    except Slow:
        warnings.warn(f"a {query} model was left unchecked after {patience:g} s", LeftUnchecked, stacklevel=1)
        return None
    data = json.loads(json.dumps(answer.model_dump(), allow_nan=False))
    codes = {warning["code"] for warning in data["warnings"]}
    if data.get("pf") is not None:
        assert 0 <= data["pf"] <= 1
    if (data["accuracy"]["relative_error"] or 0) > tolerance:
        assert codes & {"tolerance_not_met", "not_converged"}
    if "pf" in (data.get("curve") or {}):
        pf = np.array(data["curve"]["pf"], dtype=float)
        pf = pf[~np.isnan(pf)] if "not_converged" in codes else pf
        assert np.all((pf >= 0) & (pf <= 1))
        assert np.all(np.diff(pf) >= 0)
    return answer

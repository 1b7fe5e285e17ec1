"""Whatever is called a mechanism must be one: samples are failed on its word alone."""

import numpy as np
import pytest

from tests.support.frames import likely_to_collapse, variable
from withstand import FrameCollapseRequest
from withstand.contract.progress import silent
from withstand.frame.limit_analysis.programme import LimitAnalysis
from withstand.frame.model.frame import Frame
from withstand.frame.model.mechanism import tangents

KINDS = {"nodal": {}, "spans": {"spans": True}, "combined": {"spans": True, "shapes": True}}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", [*KINDS, "random depths"])
@np.errstate(all="ignore")
def test_a_mechanism_bounds_the_load_factor_everywhere_and_meets_it_where_it_was_found(kind, seed):
    body = likely_to_collapse(seed, 1.5, **KINDS.get(kind, KINDS["combined"]))
    if kind == "random depths":
        body["variables"]["D"] = variable("lognormal", 1, 0.1)
        body["sections"]["a"]["depth"] = "0.3*D"
        next(reversed(body["members"].values())).update(section=None, sections=["a", "b"])
    frame = Frame.of(FrameCollapseRequest(**body), silent)
    points = frame.quantities.at(2 * np.random.default_rng(seed).standard_normal((frame.space.dimension, 8))).T
    programme, factors, mechanisms = LimitAnalysis(frame, silent), [], []
    for point in points:
        factors.append(programme.solve(point, 1e-7).lower)
        mechanisms += [mechanism := programme.mechanism(), *mechanism.siblings()]
        assert mechanism.load_factor(point) == pytest.approx(factors[-1], rel=1e-6)
    for point, factor in zip(points, factors, strict=True):
        bounds = np.array([mechanism.load_factor(point) for mechanism in mechanisms])
        margins = np.array([mechanism.margin(point[:, None])[0] for mechanism in mechanisms])
        assert bounds.min() >= factor * (1 - 1e-7)
        assert np.array_equal(margins < 0, bounds < 1)
        assert tangents(frame, mechanisms, np.tile(point, (len(mechanisms), 1)).T)[0] == pytest.approx(margins)

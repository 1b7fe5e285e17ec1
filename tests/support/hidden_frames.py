"""Frames whose failures no slope leads to, each with its probability by total probability or quadrature."""

from itertools import pairwise

import numpy as np
from scipy import integrate, stats

from tests.support.frames import chain, masked_sway, mast, normal

tail = stats.norm.sf
UNIT = {"type": "uniform", "lower": 0, "upper": 1}
STRENGTH = normal(100, 10)


def accidents(count, chance, size, spread=10):
    """A mast with a margin of 70 ± `spread`, less `size` ± 5 for each accident."""
    variables = {f"U{index}": UNIT for index in range(count)} | {f"A{index}": normal(size, 5) for index in range(count)}
    load = " + ".join(f"where(U{index} < {chance}, A{index}, 0)" for index in range(count))
    hits = np.arange(count + 1)
    pf = stats.binom.pmf(hits, count, chance) @ tail((70 - size * hits) / np.sqrt(spread**2 + 25 * hits))
    return mast(f"30 + {load}", "M", M=normal(100, spread), **variables), pf


def peak(formula, height, centre, width):
    """A mast with a margin of 70 ± 10, less a peak in a standard normal x, whose height is a function of x."""
    breaks = centre + width * np.array([-1e4, -100, -10, -1, 0, 1, 10, 100, 1e4])
    edges = np.unique(np.clip([-9, *breaks, 9], -9, 9))

    def fails(x):
        return stats.norm.pdf(x) * (tail((70 - height(x)) / 10) + tail((130 + height(x)) / 10))

    pf = sum(integrate.quad(fails, *pair, epsabs=0, epsrel=1e-6)[0] for pair in pairwise(edges))
    return mast(f"30 + {formula}", "M", M=STRENGTH, x=normal(0, 1)), pf


def bump(centre, width):
    formula = f"90*exp(-((x - {centre})/{width})^2)"
    return peak(formula, lambda x: 90 * np.exp(-(((x - centre) / width) ** 2)), centre, width)


def like_spans(count, loads_each=1, beta=4.8):
    """Each span fails alone, at w = 16·Mp/L²."""
    nodes = {f"n{index}": [4 * index, 0] for index in range(count + 1)}
    supports = dict.fromkeys(nodes, "roller") | {"n0": "fixed", f"n{count}": "fixed"}
    body = chain(nodes, supports, [], 100, variables={})
    for member in body["members"]:
        names = [f"{member}w{index}" for index in range(loads_each)]
        body["variables"] |= dict.fromkeys(names, normal(60 / loads_each, 40 / beta / loads_each**0.5))
        body["loads"].append({"member": member, "wy": f"-({' + '.join(names)})"})
    return body, -np.expm1(count * np.log1p(-tail(beta)))


def masked(body, pf):
    """With a mast at 99.6 % of its strength, which never fails, but sets the load factor wherever nothing does."""
    body["nodes"]["foot"], body["members"]["mast"] = [0, -4], {"nodes": ["n0", "foot"], "section": "mast"}
    body["sections"]["mast"] = {"plastic_moment": 100}
    body["loads"].append({"node": "foot", "fx": 24.9})
    return body, pf


def like_masts(count, beta=4.5):
    """The load and the strength of each are sums of three variables."""
    body = {"variables": {}, "nodes": {}, "supports": {}, "sections": {}, "members": {}, "loads": []}
    for index in range(count):
        foot, top, names = f"n{index}", f"top{index}", [f"x{index}_{part}" for part in range(6)]
        body["nodes"] |= {foot: [index, 0], top: [index, 1]}
        body["variables"] |= dict.fromkeys(names, normal(0, 40 / beta / 6**0.5))
        body["supports"][foot], body["members"][top] = "fixed", {"nodes": [foot, top], "section": top}
        body["sections"][top] = {"plastic_moment": " + ".join(["100", *names[:3]])}
        body["loads"].append({"node": top, "fx": " + ".join(["60", *names[3:]])})
    return body, -np.expm1(count * np.log1p(-tail(beta)))


def masked_impact():
    """An impact from either side, on a portal whose load factor is that of a mast which never fails."""
    body = masked_sway(1)
    body["variables"] = {"U": UNIT, "H": normal(0, 40)}
    body["loads"][1]["fx"] = "where(U < 1e-9, H, 0)"
    return body, 1e-9 * 2 * tail(2)


def peak_in_an_accident():
    body, pf = bump(2, 1e-3)
    body["variables"]["U"] = UNIT
    body["loads"][0]["fx"] = body["loads"][0]["fx"].replace("90*", "where(U < 1e-5, 90, 0)*")
    return body, 1e-5 * pf + tail(7)


HIDDEN = {
    "one accident": accidents(1, 1e-9, 80),
    "twelve accidents": accidents(12, 1e-8, 60),
    "two accidents at once": accidents(5, 1e-4, 30),
    "a lost strength": (mast(30, "M*where(U > 1 - 1e-8, 0.3, 1)", M=STRENGTH, U=UNIT), 0.5e-8 + tail(7)),
    "an accident within another": (
        mast("where(U < 1e-4, where(V < 1e-5, 120, 0), 0) + 30", "M", M=STRENGTH, U=UNIT, V=UNIT),
        1e-9 + tail(7),
    ),
    "an accident in one season": (
        mast("30 + (U < 0.2)*(V < 1e-8)*70", "M", M=STRENGTH, U=UNIT, V=UNIT),
        1e-9 + tail(7),
    ),
    "an accident alone": (mast("where(U < 1e-20, 200, 0)", 100, U=UNIT), 1e-20),
    "a masked impact": masked_impact(),
    "masked spans with many loads each": masked(*like_spans(40, 6)),
    "masked masts with many strengths each": masked(*like_masts(30)),
    "a narrow window": (
        mast("30 + where(abs(x - 3) < 1e-4, 120, 0)", "M", M=STRENGTH, x=normal(0, 1)),
        tail(3 - 1e-4) - tail(3 + 1e-4),
    ),
    "a bump": bump(3.5, 1e-4),
    "a bump at the median": bump(0, 1e-3),
    "a wide bump": bump(4, 1),
    "a resonance": peak("0.1/sqrt((x - 4)^2 + 1e-6)", lambda x: 0.1 / np.hypot(x - 4, 1e-3), 4, 1e-3),
    "a pole": peak("0.01/(x - 3)", lambda x: 0.01 / (x - 3), 3, 1e-4),
    "a peak in an accident": peak_in_an_accident(),
}

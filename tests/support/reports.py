"""Requests to render: every query's examples, and awkward ones. Each is answered and rendered once."""

from functools import cache

from tests.support.queries import ask
from withstand.queries import QUERIES
from withstand_service.render import render

NAMES = [
    "=HYPERLINK(A1)",
    "</svg><script>alert(1)</script>",
    "$\\frac{a$ & ]]>",
    "橋脚の基礎 北側 第三径間 橋脚の基礎 北側 第三径間",
    'bell\x07 nul\x00 \u202eback "q",\r\n;@x',
    "W" * 200,
]
STRENGTH = {"type": "normal", "mean": 100, "std": 8}
MEMBER = {"resistance": STRENGTH, "load": {"type": "normal", "mean": 70, "std": 6}, "horizon": 1}
"""Under one load its index is 30/√(8² + 6²) = 3."""


def storeys(count, bays=3):
    """A regular frame under wind and floor loads."""
    nodes = {
        f"{'ABCDEFGHIJK'[bay]}{floor}": [6 * bay, 3.5 * floor] for floor in range(count + 1) for bay in range(bays + 1)
    }
    names = list(nodes)
    columns = {f"c{top}": [foot, top] for foot, top in zip(names, names[bays + 1 :], strict=False)}
    beams = {
        f"b{left}": [left, right]
        for left, right in zip(names[bays + 1 :], names[bays + 2 :], strict=False)
        if right[0] != "A"
    }
    return {
        "variables": {
            name: {"type": "lognormal", "mean": mean, "cov": cov}
            for name, mean, cov in (("Mc", 600, 0.1), ("Mb", 300, 0.1), ("H", 30, 0.3), ("w", 45, 0.2))
        },
        "nodes": nodes,
        "supports": dict.fromkeys(names[: bays + 1], "fixed"),
        "sections": {"c": {"plastic_moment": "Mc"}, "b": {"plastic_moment": "Mb"}},
        "members": {name: {"nodes": ends, "section": name[0]} for name, ends in (columns | beams).items()},
        "loads": [{"node": f"A{floor + 1}", "fx": "H"} for floor in range(count)]
        + [{"member": name, "wy": "-w"} for name in beams],
    }


_GABLE = {
    "nodes": dict(zip(NAMES, [[0, 0], [0, 4], [5, 6], [10, 4], [10, 0], [13, 4]], strict=True)),
    "supports": {NAMES[0]: "fixed", NAMES[4]: "pinned", NAMES[5]: "roller"},
    "sections": {NAMES[1]: {"plastic_moment": 120}},
    "members": {
        NAMES[place]: {"nodes": [NAMES[first], NAMES[second]], "section": NAMES[1]}
        for place, (first, second) in enumerate([(0, 1), (1, 2), (2, 3), (3, 4), (3, 5)])
    },
    "loads": [
        {"node": NAMES[1], "fx": 20},
        {"node": NAMES[3], "mz": -15},
        {"member": NAMES[1], "wy": -8},
        {"member": NAMES[0], "wx": 3},
    ],
}
_MARGIN = {"variables": {"R": STRENGTH}, "limit_state": "R - 20"}
CRACK = {
    "time_unit": "year",
    "resistance": {"type": "normal", "mean": 3000, "cov": 0.1},
    "process": {"std": 10, "frequency": 0.15},
    "crack": {"depth": 1, "c": 2.5e-13, "m": 3, "critical_depth": 30},
    "pod": {"type": "exponential", "mean": 2},
    "horizon": 30,
    "target": {"pf": 1e-3},
}
_BOUNDED = {"resistance": {"type": "uniform", "lower": 90, "upper": 110}, "horizon": 3, "target": {"beta": 3}}

EXAMPLES = {
    f"{query.name}-{place}": (query.name, body)
    for query in QUERIES.values()
    for place, body in enumerate(query.examples.values(), 1)
}
AWKWARD = {
    "one-time": ("hazard", MEMBER | {"target": {"beta": 3.5}}),
    "cannot-fail": ("hazard", _BOUNDED | {"load": 50}),
    "must-fail": ("hazard", _BOUNDED | {"load": 500}),
    "far-tail": ("hazard", MEMBER | {"resistance": STRENGTH | {"mean": 400}, "horizon": 5, "target": {"beta": 3}}),
    "no-points": ("residual", MEMBER | {"history": [95], "horizon": 5}),
    "no-survivor": ("residual", _BOUNDED | {"load": 500}),
    "member-with-target": ("beta", {"resistance": STRENGTH, "load": 76, "target": {"beta": 3.5}}),
    "member-by-period": ("beta", MEMBER | {"horizon": 10, "target": {"beta": 2.5, "period": 2}}),
    "no-inspection-needed": ("inspection-plan", CRACK | {"horizon": 2}),
    "no-inspection-helps": ("inspection-plan", CRACK),
    "not-converged": ("beta", _MARGIN | {"limit_state": "1 + exp(R/100)", "method": "form"}),
    "no-failure-seen": ("beta", _MARGIN | {"method": "monte_carlo", "max_samples": 1000}),
    "named-limit-states": (
        "beta",
        {
            "variables": {"R": STRENGTH},
            "limit_states": {name: f"R - {76 - place}" for place, name in enumerate(NAMES)},
            "system": "series",
        },
    ),
    "sound-system": (
        "system",
        {"load": 5, "members": [{"resistance": _BOUNDED["resistance"], "count": 3}], "behaviour": "ductile"},
    ),
    "named-frame": ("frame-collapse", _GABLE),
    "unloaded-frame": ("frame-collapse", _GABLE | {"loads": [{"node": NAMES[0], "fy": -1}]}),
    "overloaded-frame": ("frame-collapse", storeys(1, 1) | {"loads": [{"node": "A1", "fx": 1000}]}),
    "concrete-frame": (
        "frame-collapse",
        {
            "variables": {"q": {"type": "gumbel", "mean": 14, "cov": 0.3}},
            "nodes": {"A": [0, 0], "B": [10, 0]},
            "supports": {"A": "fixed", "B": {"type": "roller", "degrees": 30}},
            "sections": {"s": {"sagging": 100, "hogging": 160}},
            "members": {"AB": {"nodes": ["A", "B"], "section": "s"}},
            "loads": [
                {"member": "AB", "wy": [0, "-q"], "between": [0, 0.5]},
                {"member": "AB", "position": 0.75, "fy": -40},
            ],
            "target": {"beta": 3},
            "sensitivities": True,
        },
    ),
    "ten-storeys": ("frame-collapse", storeys(10)),
    "named-assets": (
        "portfolio",
        {
            "query": "hazard",
            "template": MEMBER | {"target": {"beta": 2.95}},
            "assets": [{"id": name, "load.mean": 72 - place, NAMES[0]: name} for place, name in enumerate(NAMES)]
            + [{"id": "bad", "load.std": -1}],
        },
    ),
    "odd-ids": (
        "portfolio",
        {
            "query": "beta",
            "template": _BOUNDED | {"load": 95},
            "assets": [{"id": 123456789}, {"load": 50}, {"id": 1.5, "load": 500, "error": "x"}, {"id": "-"}] * 8,
        },
    ),
    "design-of-a-horizon": (
        "design",
        {
            "query": "hazard",
            "body": MEMBER | {"resistance": 88, "target": {"beta": 2.9}},
            "vary": "horizon",
            "between": [1, 100],
            "target": {"pf": 0.01},
        },
    ),
    "design-that-jumps": (
        "design",
        {
            "query": "beta",
            "body": {"resistance": 100, "load": 1},
            "vary": "load",
            "between": [1, 200],
            "target": {"beta": 3},
        },
    ),
    "no-good-asset": ("portfolio", {"query": "beta", "template": MEMBER, "assets": [{"id": "bad", "load.std": -1}]}),
}


@cache
def answered(name):
    """The query, the body and the answer."""
    query, body = (EXAMPLES | AWKWARD)[name]
    return query, body, ask(query, body)


def reported(name):
    query, body, answer = answered(name)
    return QUERIES[query].report(body, answer)


@cache
def rendered(name, format):
    return render(*answered(name), format).content.decode()

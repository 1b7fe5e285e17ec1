"""Bodies that run."""

from typing import Any

FRAME_EXAMPLES: dict[str, dict[str, Any]] = {
    "A portal under wind and weight": {
        "variables": {
            "M": {"type": "normal", "mean": 135, "cov": 0.1},
            "H": {"type": "normal", "mean": 50, "cov": 0.3},
            "V": {"type": "normal", "mean": 40, "cov": 0.3},
        },
        "nodes": {"A": [0, 0], "B": [0, 5], "C": [5, 5], "D": [10, 5], "E": [10, 0]},
        "supports": {"A": "fixed", "E": "fixed"},
        "sections": {"all": {"plastic_moment": "M"}},
        "members": {name: {"nodes": list(name), "section": "all"} for name in ("AB", "BC", "CD", "DE")},
        "loads": [{"node": "B", "fx": "H"}, {"node": "C", "fy": "-V"}],
    },
    "A steel shed under snow, and wind from either side": {
        "variables": {
            "fy": {"type": "lognormal", "mean": 300_000, "cov": 0.07},
            "snow": {"type": "gumbel", "mean": 5, "cov": 0.4},
            "wind": {"type": "normal", "mean": 0, "std": 4},
        },
        "nodes": {"A": [0, 0], "B": [0, 5], "C": [8, 6.5], "D": [16, 5], "E": [16, 0]},
        "supports": {"A": "fixed", "E": "fixed"},
        "sections": {
            name: {"shape": "i", **sizes, "yield_stress": "fy", "elastic_modulus": 210_000_000}
            for name, sizes in (
                ("column", {"width": 0.17, "depth": 0.36, "flange": 0.0127, "web": 0.008}),
                ("rafter", {"width": 0.16, "depth": 0.33, "flange": 0.0115, "web": 0.0075}),
            )
        },
        "members": {
            name: {"nodes": list(name), "section": section}
            for name, section in (("AB", "column"), ("BC", "rafter"), ("CD", "rafter"), ("DE", "column"))
        },
        "loads": [
            {"member": "BC", "wy": "-2.5 - snow"},
            {"member": "CD", "wy": "-2.5 - snow"},
            {"member": "AB", "wx": "wind"},
            {"member": "DE", "wx": "wind"},
        ],
        "interaction": "combined",
    },
}

"""Seeded first-passage models that mix every option."""

import math

import numpy as np


def _spread(random, mean, covs, families):
    kind, cov = str(random.choice(families)), float(random.choice(covs))
    if kind == "uniform":
        reach = min(1.7 * cov, 0.9)
        return {"type": kind, "lower": mean * (1 - reach), "upper": mean * (1 + reach)}
    return {"type": kind, "mean": mean} | ({} if kind == "exponential" else {"cov": cov})


def mixed_model(seed, crack):
    """`crack` is "none", "known" or "random". The pf at the last time is mostly between 1e-6 and 0.9."""
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    criterion = pick("range", "peak") if crack != "none" else "peak"
    mean = pick(0, 0, 25, -15) if criterion == "peak" else 0

    def stress(std, mean=0):
        return {"std": std, "frequency": pick(0.1, 0.2, 0.5), "bandwidth": pick(0.1, 0.4), "mean": mean}

    age = pick(0, 4, 10)
    body = {
        "time_unit": pick("year", "year", "day", "hour"),
        "crossing": pick("conditional", "poisson", "vanmarcke"),
        "barrier": pick("upper", "both"),
        "age": age,
        "times": [1, 5, 12],
    }
    unit = {"year": 31557600, "day": 86400, "hour": 3600}[body["time_unit"]]
    if pick(True, False, False):
        states = [(0.8, stress(7, mean)), (0.15, stress(10, mean + 2 * bool(mean))), (0.05, stress(13, mean))]
        body["sea_states"] = [{"fraction": fraction, "process": process} for fraction, process in states]
    else:
        body["process"] = pick(stress(10, mean), [stress(8, mean), stress(6)])
    if ageing := pick(
        None,
        None,
        {"type": "power", "rate": 0.012},
        {"type": "power", "rate": 0.001, "exponent": 2, "start": 6},
        {"type": "exponential", "rate": 0.015},
        {"type": "table", "age": [0, 3, 13], "factor": [0.9, 1.0, 0.8]},
    ):
        body["ageing"] = ageing
    episodes = [
        {"process": stress(22, mean / 5), "seconds": 30, "rate": 0.1},
        {"process": stress(11), "seconds": 0.3 * unit, "start": 2},
        {"process": stress(9, mean / 5), "seconds": 3.5 * unit, "start": 2.1},
        {"process": stress(25), "seconds": 10},
    ]
    body["episodes"] = [episode for episode in episodes if pick(True, False, False)]
    strength = abs(mean) + pick(100, 130, 170)
    if crack != "none":
        m, depth = pick(1.5, 2, 2.5, 3, 3, 4), 0.5
        growth = (math.log(6) if m == 2 else (6 ** (1 - m / 2) - 1) / (1 - m / 2)) * depth ** (1 - m / 2)
        c = growth / (age + 12) / (0.25 * unit * 56**m * math.gamma(1 + m / 2)) * pick(0.25, 0.5)
        body["crack"] = {"depth": depth, "c": c, "m": m, "criterion": criterion} | pick({}, {"critical_depth": 6})
        strength *= (2 if criterion == "peak" else 4) * pick(1.2, 2, 5 if "critical_depth" in body["crack"] else 2)
    families = ["normal", "lognormal", "weibull", "gamma", "gumbel", "gumbel_min"]
    body["resistance"] = pick(strength * 0.7, *[_spread(random, strength, [0.03, 0.1, 0.2], families)] * 5)
    if crack == "random":
        inputs = {
            "depth": _spread(random, depth, [0.2, 0.6], ["lognormal", "exponential", "weibull", "uniform"]),
            "c": _spread(random, c, [0.1, 0.5], ["lognormal", "lognormal", "gamma", "normal"]),
            "stress_factor": _spread(random, 1.0, [0.05, 0.2], ["lognormal", "normal"]),
        }
        first = pick(*inputs)
        body["crack"] |= {name: law for name, law in inputs.items() if name == first or pick(True, True, False)}
        inspections = [
            {"age": age / 2, "pod": {"type": "exponential", "mean": 1.5}},
            {"age": age / 4, "pod": {"type": "log_logistic", "x0": 1.2, "b": 2}},
            {"age": age, "pod": {"type": "lognormal", "median": 1, "sigma": 0.4}},
            {"age": age * 0.9, "depth": 0.9, "std": pick(0.1, 0.3)},
            {"age": age * 0.3, "depth": 0.6, "std": 0.15},
        ]
        body["inspections"] = [inspection for inspection in inspections if pick(True, False, False)]
    return body

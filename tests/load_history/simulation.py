"""The process itself, simulated member by member with SciPy's distributions: a method that shares no code with ours."""

import math

import numpy as np
from scipy import optimize, special, stats


def frozen(spec):
    kind = spec["type"]
    if kind == "uniform":
        return stats.uniform(spec["lower"], spec["upper"] - spec["lower"])
    mean = spec["mean"]
    cov = spec.get("cov") or spec.get("std", mean) / mean
    scale = cov * mean * math.sqrt(6) / math.pi
    if kind in ("weibull", "frechet"):
        family = stats.weibull_min if kind == "weibull" else stats.invweibull
        shape = optimize.brentq(lambda k: family.std(k) / family.mean(k) - cov, 0.5 if kind == "weibull" else 2.05, 300)
        return family(shape, scale=mean / family.mean(shape))
    if kind == "beta":
        width = spec["upper"] - spec["lower"]
        share = (mean - spec["lower"]) / width
        total = share * (1 - share) / (cov * mean / width) ** 2 - 1
        return stats.beta(share * total, (1 - share) * total, spec["lower"], width)
    return {
        "normal": lambda: stats.norm(mean, cov * mean),
        "lognormal": lambda: stats.lognorm(math.sqrt(math.log1p(cov**2)), scale=mean / math.hypot(1, cov)),
        "gamma": lambda: stats.gamma(cov**-2, scale=mean * cov**2),
        "gumbel": lambda: stats.gumbel_r(mean - np.euler_gamma * scale, scale),
        "gumbel_min": lambda: stats.gumbel_l(mean + np.euler_gamma * scale, scale),
        "exponential": lambda: stats.expon(scale=mean),
    }[kind]()


def quantile_function(spec):
    if not isinstance(spec, dict):
        return lambda p: np.full(np.shape(p), float(spec))
    law = frozen(spec)
    low, high = law.cdf(spec.get("lower", -np.inf)), law.cdf(spec.get("upper", np.inf))
    return lambda p: law.ppf(low + (high - low) * p)


def damage_factor(body, load):
    damage = body.get("deterioration")
    if damage is None:
        return 1.0
    if damage["type"] == "table":
        return np.interp(load, damage["load"], damage["factor"])
    resistance = body["resistance"]
    if isinstance(resistance, dict):
        resistance = resistance.get("mean") or (resistance["lower"] + resistance["upper"]) / 2
    relative = load / damage.get("reference", resistance)
    if damage["type"] == "exponential":
        return np.exp(-damage["c"] * relative)
    return special.ndtr((damage["xi"] - relative) / damage["c"])


def ageing_factor(body, age):
    ageing = body.get("ageing", {"type": "exponential", "rate": 0})
    if ageing["type"] == "table":
        return np.interp(age, ageing["age"], ageing["factor"])
    if ageing["type"] == "exponential":
        return np.exp(-ageing["rate"] * age)
    return np.maximum(0, 1 - ageing["rate"] * np.maximum(0, age - ageing.get("start", 0)) ** ageing.get("exponent", 1))


class Fleet:
    """Many members, taken through a body's history and then to its horizon."""

    def __init__(self, body, size, seed=0):
        self.body, self.size, self.rng = body, size, np.random.default_rng(seed)
        self.strength = quantile_function(body["resistance"])(self.rng.random(size))
        self.weights, self.age = np.ones(size), 0.0
        for entry in body.get("history", []):
            self._live(entry if isinstance(entry, dict) else {"type": "load", "value": entry})
        self.weights /= self.weights.sum()
        self.present = self.resistance()
        judgement = quantile_function(body.get("judgement", 1))(self.rng.random(size))
        self.needed = self._serve(body.get("horizon", 0), body.get("load_correlation", 0)) * np.maximum(judgement, 0)
        self.failed = self.met_a_load & (self.present <= self.needed)

    def resistance(self):
        return self.strength * ageing_factor(self.body, self.age)

    def mean(self, values, among=True):
        """A weighted mean and its standard error."""
        weights = self.weights * among
        weights = weights / weights.sum()
        mean = weights @ values
        return mean, math.sqrt(weights**2 @ (values - mean) ** 2)

    def _live(self, entry):
        if entry["type"] == "load":
            self.weights *= self.resistance() > max(entry["value"], 0)
            self.strength = self.strength * damage_factor(self.body, max(entry["value"], 0))
            self.age += "rate" not in self.body
        elif entry["type"] == "service":
            before = self.resistance()
            needed = self._serve(entry["duration"], 0)
            self.weights *= (before > needed) | ~self.met_a_load
        elif entry["type"] == "measurement":
            self.weights *= stats.norm.pdf(entry["value"], self.resistance(), entry["std"])
        elif entry["type"] == "repair":
            self.strength = self.strength * entry["factor"]
        else:
            self.age += entry["duration"]

    def _serve(self, duration, correlation):
        """Returns the resistance at the start that each member needed."""
        body, size, rate = self.body, self.size, self.body.get("rate")
        loads = [
            quantile_function(load) for load in (body["load"] if isinstance(body["load"], list) else [body["load"]])
        ]
        needed, damage, score = np.zeros(size), np.ones(size), self.rng.standard_normal(size)
        time, count = self.rng.exponential(1 / rate, size) if rate else np.zeros(size), 0
        self.met_a_load = time < duration
        while (comes := time < duration).any():
            load = np.maximum(loads[count % len(loads)](special.ndtr(score)), 0)
            factor = damage * ageing_factor(body, self.age + time) / ageing_factor(body, self.age)
            with np.errstate(all="ignore"):
                needed = np.where(comes, np.maximum(needed, np.where(factor > 0, load / factor, np.inf)), needed)
            damage = np.where(comes, damage * damage_factor(body, load), damage)
            time, count = time + (self.rng.exponential(1 / rate, size) if rate else 1), count + 1
            score = correlation * score + math.sqrt(1 - correlation**2) * self.rng.standard_normal(size)
        self.strength, self.age = self.strength * damage, self.age + duration
        return needed


def random_distribution(rng, mean, covs):
    kinds = [
        "normal",
        "lognormal",
        "gamma",
        "gumbel",
        "gumbel_min",
        "weibull",
        "frechet",
        "uniform",
        "beta",
        "constant",
    ]
    kind, cov = str(rng.choice(kinds)), rng.uniform(*covs)
    if kind == "constant":
        return mean
    if kind == "uniform":
        return {"type": kind, "lower": mean * (1 - 1.7 * cov), "upper": mean * (1 + 1.7 * cov)}
    spec = {"type": kind, "mean": mean, "cov": cov}
    if kind == "beta" or rng.random() < 0.15:
        spec["lower"] = mean * (1 - rng.uniform(1.3, 3) * cov)
    if kind == "beta" or rng.random() < 0.15:
        spec["upper"] = mean * (1 + rng.uniform(1.5, 4) * cov)
    return spec


def random_model(seed):
    """A body with a random choice of everything, and a pf that a simulation can see."""
    rng = np.random.default_rng(seed)

    def one_of(*options):
        return options[rng.integers(len(options))]

    body = {
        "resistance": random_distribution(rng, 100.0, (0.05, 0.25)),
        "load": random_distribution(rng, rng.uniform(35, 60), (0.1, 0.5)),
        "horizon": int(rng.integers(2, 15)),
        "deterioration": one_of(
            None,
            {"type": "exponential", "c": 10 ** rng.uniform(-2.5, -0.9)},
            {"type": "threshold", "xi": rng.uniform(0.8, 1.2), "c": rng.uniform(0.05, 0.3)},
            {"type": "table", "load": [30, 60, 100], "factor": [1, rng.uniform(0.9, 1), rng.uniform(0.5, 0.9)]},
        ),
        "ageing": one_of(
            None,
            None,
            {"type": "exponential", "rate": rng.uniform(0, 0.02)},
            {"type": "power", "rate": rng.uniform(0, 0.01), "exponent": one_of(0.5, 1, 1.3), "start": one_of(0, 3.5)},
            {"type": "table", "age": [0, 4.5, 20], "factor": [one_of(1, 0.9), 1, rng.uniform(0.6, 1)]},
        ),
        "rate": one_of(None, rng.uniform(0.2, 1.5)),
        "history": [
            one_of(
                rng.uniform(40, 80),
                {"type": "service", "duration": int(rng.integers(1, 5))},
                {"type": "idle", "duration": int(rng.integers(1, 5))},
                {"type": "measurement", "value": rng.uniform(85, 105), "std": rng.uniform(3, 10)},
                {"type": "repair", "factor": rng.uniform(0.95, 1.2)},
            )
            for _ in range(rng.integers(0, 4))
        ],
    }
    return {field: value for field, value in body.items() if value is not None}

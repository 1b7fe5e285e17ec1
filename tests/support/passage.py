"""First passage by brute force: the formulas as written, on `scipy.stats`, sharing no code with the product.

It reads stresses that are given by `std` and `frequency`, and distributions that are not truncated.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import optimize, special, stats

SECONDS = {"second": 1, "hour": 3600, "day": 86400, "year": 31557600}


def native(spec):
    kind, place = spec["type"], {"loc": spec.get("location", spec.get("shift", 0)), "scale": spec.get("scale")}
    if kind == "triangular":
        width = spec["upper"] - spec["lower"]
        return stats.triang((spec["mode"] - spec["lower"]) / width, spec["lower"], width)
    if kind == "student":
        return stats.t(spec["dof"], **place)
    family = {
        "gev": stats.genextreme,
        "gpd": stats.genpareto,
        "frechet": stats.invweibull,
        "weibull": stats.weibull_min,
    }
    return family[kind](-spec["shape"] if kind == "gev" else spec["shape"], **place)


def frozen(spec):
    if spec["type"] == "uniform":
        return stats.uniform(spec["lower"], spec["upper"] - spec["lower"])
    if "mean" not in spec:
        return native(spec)
    mean, cov = spec["mean"], spec.get("cov", 1.0)
    spread = mean * cov * math.sqrt(6) / math.pi
    if spec["type"] == "weibull":
        shape = optimize.brentq(lambda k: math.gamma(1 + 2 / k) / math.gamma(1 + 1 / k) ** 2 - 1 - cov**2, 0.3, 500)
        return stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))
    return {
        "normal": lambda: stats.norm(mean, mean * cov),
        "lognormal": lambda: stats.lognorm(math.sqrt(math.log1p(cov**2)), scale=mean / math.hypot(1, cov)),
        "gamma": lambda: stats.gamma(cov**-2, scale=mean * cov**2),
        "exponential": lambda: stats.expon(scale=mean),
        "gumbel": lambda: stats.gumbel_r(mean - np.euler_gamma * spread, spread),
        "gumbel_min": lambda: stats.gumbel_l(mean + np.euler_gamma * spread, spread),
    }[spec["type"]]()


def at_scores(spec, scores, positive=False):
    if not isinstance(spec, dict):
        return np.full(len(scores), float(spec))
    law = frozen(spec)
    cut = law.cdf(0) if positive else 0.0
    below, above = special.ndtr(scores) * (1 - cut), special.ndtr(-scores) * (1 - cut)
    return np.where(scores < 0, law.ppf(cut + below), law.isf(above))


def parts(process):
    return process if isinstance(process, list) else [process]


@dataclass
class Histories:
    """Members whose inputs are known, in a column."""

    body: dict
    resistance: np.ndarray
    depth: np.ndarray = None
    c: np.ndarray = None
    factor: np.ndarray = None

    def __post_init__(self):
        self.crack, self.age = self.body.get("crack"), self.body.get("age", 0)
        self.unit, self.episodes = SECONDS[self.body["time_unit"]], self.body.get("episodes", [])
        self.both, self.rule = self.body.get("barrier") == "both", self.body.get("crossing", "conditional")
        self.life = np.inf
        if self.crack:
            m, self.geometry = self.crack["m"], self.crack.get("geometry", 1.1215)
            size = 2 * math.sqrt(2 * math.pi) * self.factor * self.geometry
            cycles = sum(share * nu * std**m for share, _, std, nu, _ in self.states())
            self.speed = self.unit * self.c * size**m * cycles * math.gamma(1 + m / 2)
            self.life = self.age_at(self.crack.get("critical_depth", np.inf))

    def states(self, added=()):
        """The fraction, mean, std, frequency and bandwidth of each sea state."""
        states = self.body.get("sea_states") or [{"fraction": 1, "process": self.body["process"]}]
        for state in states:
            every = [*parts(state["process"]), *added]
            l0 = sum(p["std"] ** 2 for p in every)
            l1 = sum(p["std"] ** 2 * p["frequency"] * math.sqrt(1 - p.get("bandwidth", 0) ** 2) for p in every)
            l2 = sum((p["std"] * p["frequency"]) ** 2 for p in every)
            mean = 0 if self.crack and self.crack.get("criterion") != "peak" else sum(p.get("mean", 0) for p in every)
            share = state["fraction"] / sum(one["fraction"] for one in states)
            yield share, mean, math.sqrt(l0), math.sqrt(l2 / l0), math.sqrt(max(1 - l1**2 / l0 / l2, 0))

    def age_at(self, depth):
        p = 1 - self.crack["m"] / 2
        return ((depth**p - self.depth**p) / p if p else np.log(depth / self.depth)) / self.speed

    def depth_at(self, age):
        p = 1 - self.crack["m"] / 2
        if not p:
            return self.depth * np.exp(self.speed * age)
        return np.maximum(self.depth**p + p * self.speed * age, 0) ** (1 / p)

    def ageing(self, age):
        g = self.body.get("ageing", {"type": "exponential", "rate": 0})
        if g["type"] == "table":
            return np.interp(age, g["age"], g["factor"])
        if g["type"] == "power":
            return np.maximum(1 - g["rate"] * np.maximum(age - g.get("start", 0), 0) ** g.get("exponent", 1), 0)
        return np.exp(-g["rate"] * age)

    def barrier(self, age):
        barrier = self.resistance * self.ageing(age)
        if not self.crack:
            return barrier
        doubling = 1 if self.crack.get("criterion") == "peak" else 2
        return barrier / (doubling * self.factor * self.geometry * np.sqrt(np.pi * self.depth_at(age)))

    def per_second(self, barrier, added=()):
        total = 0.0
        for share, mean, std, nu, delta in self.states(added):
            u, v = (barrier - mean) / std, (barrier + mean) / std if self.both else np.inf
            r = np.minimum(u, v)
            up, down = nu * np.exp(-(u**2) / 2), nu * np.exp(-(v**2) / 2)
            if self.rule == "conditional":
                rate = (up + down) / (special.ndtr(u) - special.ndtr(-v))
            elif self.rule == "poisson":
                rate = np.where(u > 0, up, nu) + down
            else:
                w = np.exp((r**2 - u**2) / 2) + np.exp((r**2 - v**2) / 2)
                rate = (up + down) * np.expm1(-math.sqrt(2 * math.pi) * delta**1.2 * r / w) / np.expm1(-(r**2) / 2)
            is_lost = (barrier <= 0) | ((r <= 0) & (self.both or self.rule == "vanmarcke"))
            total = total + share * np.where(is_lost, np.inf, rate)
        return total

    def rate(self, age, acting):
        barrier = self.barrier(age)
        rate = self.unit * self.per_second(barrier, acting)
        for one in self.episodes:
            if "rate" in one:
                rate = rate - one["rate"] * np.expm1(-self.blow(barrier, one))
        return rate

    def blow(self, barrier, episode):
        return episode["seconds"] * self.per_second(barrier, parts(episode["process"]))

    def first_instant(self):
        barrier, outside = self.barrier(0.0), 0.0
        for share, mean, std, _, _ in self.states():
            outside += share * (
                special.ndtr((mean - barrier) / std) + self.both * special.ndtr(-(mean + barrier) / std)
            )
        return np.where(np.isinf(self.per_second(barrier)), np.inf, -np.log1p(-np.minimum(outside, 1)))

    def hazard(self, start, end, panels):
        """∫h between two ages, on panels that are even in time and on as many that are even in ln depth."""
        windows = [
            (self.age + one["start"], self.age + one["start"] + one["seconds"] / self.unit, parts(one["process"]))
            for one in self.episodes
            if "start" in one
        ]
        g = self.body.get("ageing", {})
        marks = [start, end, g.get("start", 0), *g.get("age", []), *(edge for one in windows for edge in one[:2])]
        nodes, weights = np.polynomial.legendre.leggauss(4)
        total = np.zeros_like(self.resistance)
        for first, last in pairwise(np.unique(np.clip(marks, start, end))):
            acting = [part for opens, closes, added in windows if opens <= first < closes for part in added]
            shares = np.linspace(0, 1, panels + 1)
            edges = np.tile(first + (last - first) * shares, (len(total), 1))
            if self.crack:
                ages = self.age_at(self.depth_at(first) ** (1 - shares) * self.depth_at(last) ** shares)
                edges = np.sort(np.hstack([edges, np.nan_to_num(ages).clip(first, last)]))
            for low, high in pairwise(edges.T[..., None]):
                rates = self.rate(low + (high - low) * (nodes + 1) / 2, acting)
                total += np.nan_to_num(rates @ weights[:, None] * (high - low) / 2, nan=0.0, posinf=np.inf)
            for edge in (first, last):
                total[np.isinf(self.per_second(self.barrier(edge), acting))] = np.inf
        return np.where(self.life <= end, np.inf, total)

    def likelihood(self):
        weight = np.ones_like(self.resistance)
        for one in self.body.get("inspections", []):
            depth, pod = self.depth_at(one["age"]), one.get("pod", {"type": None})
            if pod["type"] == "exponential":
                weight *= np.exp(-depth / pod["mean"])
            elif pod["type"] == "log_logistic":
                weight *= 1 / (1 + (depth / pod["x0"]) ** pod["b"])
            elif pod["type"] == "lognormal":
                weight *= special.ndtr(-np.log(depth / pod["median"]) / pod["sigma"])
            else:
                weight *= np.exp(-((depth - one["depth"]) ** 2) / (2 * one["std"] ** 2))
        return weight

    def fates(self, panels):
        """L now, and H from now until each time, as (members, times)."""
        ages = self.age + np.array([0.0, *self.body["times"]])
        first = self.first_instant()
        coming = np.cumsum(np.hstack([self.hazard(start, end, panels) for start, end in pairwise(ages)]), axis=1)
        if not self.age:
            return np.ones_like(first), first + coming
        return np.exp(-first - self.hazard(0.0, self.age, panels)), coming

    def curve(self, weights, panels):
        """The columns of the answer, and the terms that add up to pf."""
        alive, hazard = self.fates(panels)
        present = weights[:, None] * alive * self.likelihood()
        present /= present.sum()
        ages = self.age + np.array(self.body["times"], dtype=float)
        survivors, aged = present * np.exp(-hazard), self.resistance * self.ageing(ages)
        mean = (survivors * aged).sum(axis=0) / survivors.sum(axis=0)
        failed = -present * np.expm1(-hazard)
        columns = {
            "pf": failed.sum(axis=0),
            "residual_mean": mean,
            "residual_std": np.sqrt((survivors * (aged - mean) ** 2).sum(axis=0) / survivors.sum(axis=0)),
        }
        for one in self.episodes:
            if one.keys() == {"process", "seconds"}:
                struck = hazard + self.blow(self.barrier(ages), one)
                columns["pf_if_struck"] = -(present * np.expm1(-struck)).sum(axis=0)
        return columns, failed, present


def known_members(body, resistances):
    crack = body.get("crack", {})
    inputs = [np.full((len(resistances), 1), float(crack.get(name, 1))) for name in ("depth", "c", "stress_factor")]
    return Histories(body, np.asarray(resistances, dtype=float)[:, None], *inputs)


@np.errstate(all="ignore")
def by_quadrature(body, nodes=2001, panels=24, scores=(-12, 8)):
    """For constant crack inputs: the trapezoid rule in the resistance's normal score."""
    scores = np.linspace(*scores, nodes if isinstance(body["resistance"], dict) else 1)
    members = known_members(body, at_scores(body["resistance"], scores))
    return members.curve(np.exp(-(scores**2) / 2), panels)[0]


@np.errstate(all="ignore")
def by_simulation(body, power=14, panels=6, seed=0):
    """Importance sampling at 2^power Sobol points, from normals fitted by pilot runs. Also pf's standard error."""
    crack, centres, spreads = body["crack"], np.zeros((1, 4)), np.full((1, 4), 2.2)
    laws = [body["resistance"], crack["depth"], crack["c"], crack.get("stress_factor", 1)]
    for run, size in enumerate([power - 3, power - 3, power]):
        unit = special.ndtri(stats.qmc.Sobol(4, seed=3 * seed + run).random_base2(size).clip(1e-12, 1 - 1e-12))
        own = np.arange(len(unit)) * len(centres) // len(unit)
        scores = centres[own] + spreads[own] * unit
        densities = np.exp(-(((scores[:, None] - centres) / spreads) ** 2).sum(axis=2) / 2) / spreads.prod(axis=1)
        weights = np.exp(-(scores**2).sum(axis=1) / 2) / (densities @ np.bincount(own))
        inputs = [at_scores(law, scores[:, axis], axis > 0)[:, None] for axis, law in enumerate(laws)]
        columns, failed, present = Histories(body, *inputs).curve(weights, panels)
        shares = np.nan_to_num(np.hstack([present, failed / failed.sum(axis=0)])).T ** 0.7
        shares = shares[shares.any(axis=1)] / shares.sum(axis=1)[shares.any(axis=1), None]
        centres = shares @ scores
        spreads = np.sqrt(np.maximum(shares @ scores**2 - centres**2, 0) + (shares**2).sum(axis=1)[:, None]) * 1.1
        centres, spreads = np.vstack([centres, np.zeros(4)]), np.vstack([spreads, np.full(4, 2.2)])
    return columns, np.linalg.norm(failed - present * columns["pf"], axis=0)

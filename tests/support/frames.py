"""Frames to try, and a plain limit analysis that shares no code with the product's."""

import highspy
import numpy as np
from scipy import sparse, special, stats

from withstand import frame_collapse

HELD = {"fixed": ["x", "y", "rotation"], "pinned": ["x", "y"], "roller": ["y"]}


def collapse(body, **changes):
    return frame_collapse(body | changes)


def variable(kind, mean, cov):
    return {"type": kind, "mean": mean, "cov": cov}


def chain(nodes, supports, loads, section, **more):
    """Members from each node to the next, named after their nodes, all of one section."""
    members = {a + b: {"nodes": [a, b], "section": "s"} for a, b in zip(nodes, list(nodes)[1:], strict=False)}
    section = section if isinstance(section, dict) else {"plastic_moment": section}
    return {"nodes": nodes, "supports": supports, "sections": {"s": section}, "members": members, "loads": loads} | more


def portal(across, down, section, height=5, span=10, **more):
    nodes = {"A": [0, 0], "B": [0, height], "C": [span / 2, height], "D": [span, height], "E": [span, 0]}
    loads = [{"node": "B", "fx": across}, {"node": "C", "fy": f"-({down})"}]
    return chain(nodes, {"A": "fixed", "E": "fixed"}, loads, section, **more)


def rectangle(width, depth, yield_stress, elastic_modulus=2e8):
    return {"shape": "rectangle", "width": width, "depth": depth} | {
        "yield_stress": yield_stress,
        "elastic_modulus": elastic_modulus,
    }


def building(storeys, bays):
    """A regular frame under gravity and wind, with a random strength for every column and beam."""
    variables = {"G": variable("normal", 130, 0.1), "Q": variable("gumbel", 60, 0.3)}
    variables["W"] = variable("gumbel", 150 * bays / storeys, 0.3)
    nodes = {f"n{row}_{line}": [6 * line, 3.5 * row] for row in range(storeys + 1) for line in range(bays + 1)}
    members, loads = {}, []
    for row in range(1, storeys + 1):
        size = 1 - 0.5 * row / storeys
        loads.append({"node": f"n{row}_0", "fx": f"{row / storeys}*W"})
        for line in range(bays + 1):
            variables[name := f"C{row}_{line}"] = variable("lognormal", 600 * size, 0.1)
            members[name] = {"nodes": [f"n{row - 1}_{line}", f"n{row}_{line}"], "section": name}
        for line in range(bays):
            variables[name := f"B{row}_{line}"] = variable("lognormal", 200 + 260 * size, 0.1)
            nodes[middle := f"m{row}_{line}"] = [6 * line + 3, 3.5 * row]
            members[name + "a"] = {"nodes": [f"n{row}_{line}", middle], "section": name}
            members[name + "b"] = {"nodes": [middle, f"n{row}_{line + 1}"], "section": name}
            loads.append({"node": middle, "fy": "-(G + Q)"})
    sections = {name: {"plastic_moment": name} for name in variables if name[0] in "BC"}
    supports = {f"n0_{line}": "fixed" for line in range(bays + 1)}
    body = {"nodes": nodes, "supports": supports, "sections": sections, "members": members, "loads": loads}
    return body | {"variables": variables}


def random_frame(seed, *, spans=False, shapes=False, variables=False):
    """A crooked frame of up to two storeys and two bays, with mixed supports, a pin, a couple and tapered members."""
    random = np.random.default_rng(seed)
    storeys, bays = random.integers(1, 3, 2)
    nodes = {
        f"n{row}{line}": (np.array([6 * line, 4 * row]) + random.uniform(-0.8, 0.8, 2)).tolist()
        for row in range(storeys + 1)
        for line in range(bays + 1)
    }
    pairs = [(f"n{row}{line}", f"n{row + 1}{line}") for row in range(storeys) for line in range(bays + 1)]
    pull = (lambda name, size: f"{size}*{name}") if variables else (lambda name, size: size)
    loads = [{"node": f"n{row + 1}0", "fx": pull("H", random.uniform(5, 30))} for row in range(storeys)]
    if spans:
        loads.append({"member": "n00n10", "wx": pull("H", random.uniform(-6, 12))})
    for row, line in np.ndindex(storeys, bays):
        left, right, weight = f"n{row + 1}{line}", f"n{row + 1}{line + 1}", "PQ"[(row + line) % 2]
        if spans:
            pairs.append((left, right))
            loads.append({"member": left + right, "wy": pull(weight, -random.uniform(8, 25))})
        else:
            middle = np.add(nodes[left], nodes[right]) / 2 + random.uniform(-1, 1, 2)
            nodes[name := f"m{row}{line}"] = middle.tolist()
            pairs += [(left, name), (name, right)]
            loads.append({"node": name, "fy": pull(weight, -random.uniform(20, 70))})
    if random.random() < 0.3:
        loads.append({"node": f"n{storeys}{bays}", "mz": random.uniform(-40, 40)})
    sections = {}
    for name in "abc":
        if not shapes:
            sections[name] = {
                "plastic_moment": pull(f"M{name}", random.uniform(80, 200)),
                "ei": random.uniform(1, 4) * 1e5,
            }
            continue
        sections[name] = rectangle(0.03, random.uniform(0.22, 0.32), pull(f"M{name}", 2.5e5))
        if random.random() < 0.5:
            sections[name] |= {"shape": "i", "width": 0.13, "flange": 0.012, "web": 0.007}
    members = {a + b: {"nodes": [a, b], "section": str(random.choice(list("abc")))} for a, b in pairs}
    if not shapes and random.random() < 0.5:
        members["".join(pairs[-1])] = {"nodes": list(pairs[-1]), "sections": ["a", "b"]}
    if random.random() < 0.3:
        members["".join(pairs[-1])]["pinned"] = [pairs[-1][1]]
    supports = {f"n0{line}": str(random.choice(["fixed", "pinned"])) for line in range(bays + 1)} | {"n00": "fixed"}
    body = {"nodes": nodes, "supports": supports, "sections": sections, "members": members, "loads": loads}
    if variables:
        body["variables"] = {f"M{name}": variable("lognormal", 1, random.uniform(0.05, 0.2)) for name in "abc"} | {
            "H": variable("normal", 1, random.choice([0.3, 1.5])),
            "P": variable("gumbel", 1, 0.25),
            "Q": variable("lognormal", 1, 0.3),
        }
    return body | ({"interaction": "combined"} if shapes else {})


def with_loads_times(body, factor):
    def times(part, value):
        return value if part in ("node", "member") else f"{factor}*({value})"

    return body | {"loads": [{part: times(part, value) for part, value in load.items()} for load in body["loads"]]}


def values_at(body, scores):
    """Independent variables at columns of normal scores, by SciPy's distributions."""
    values = {}
    for (name, given), score in zip(body["variables"].items(), scores, strict=True):
        mean = given["mean"]
        std = given.get("std") or given["cov"] * mean
        if given["type"] == "normal":
            values[name] = mean + std * score
        elif given["type"] == "lognormal":
            sigma = np.sqrt(np.log1p((std / mean) ** 2))
            values[name] = mean * np.exp(sigma * score - sigma**2 / 2)
        else:
            assert given["type"] == "gumbel"
            scale = std * np.sqrt(6) / np.pi
            values[name] = stats.gumbel_r.isf(special.ndtr(-score), mean - np.euler_gamma * scale, scale)
    return values


class PlainAnalysis:
    """One warm-started linear programme for each sample, with the moment alone yielding a section.

    A member's unknowns are the forces in x and y and the couple that its first node puts on it, and then its moment
    at evenly spaced `stations`, which must be more than its two ends if it is loaded.
    """

    def __init__(self, body, stations=2):
        self.body, self.stations = body, np.linspace(0, 1, stations)
        self.rows, self.entries, self.loads, self.moments = {}, [], [], []
        for index, (name, member) in enumerate(body["members"].items()):
            self._add_member(name, member, index * (stations + 2))
        for load in body["loads"]:
            for part, freedom in zip(("fx", "fy", "mz"), HELD["fixed"], strict=True):
                if part in load:
                    self._add_load((load["node"], freedom), -1, load[part])
        self.factor = len(body["members"]) * (stations + 2)
        rows, columns, values = zip(*self.entries, strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(self.rows), self.factor + 1))
        self.highs, free = highspy.Highs(), np.full(self.factor + 1, np.inf)
        for option, value in {"output_flag": False, "presolve": "off", "simplex_scale_strategy": 0}.items():
            self.highs.setOptionValue(option, value)
        self.highs.addVars(len(free), -free, free)
        self.highs.changeColCost(self.factor, -1.0)
        self.highs.changeColBounds(self.factor, 0, 1e6)
        zeros = np.zeros(len(self.rows))
        self.highs.addRows(len(zeros), zeros, zeros, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def _row(self, key):
        support = self.body["supports"].get(key[0], [])
        held = HELD[support] if isinstance(support, str) else support
        return None if key[1] in held else self.rows.setdefault(key, len(self.rows))

    def _add(self, key, column, value):
        if value and (row := self._row(key)) is not None:
            self.entries.append((row, column, value))

    def _add_load(self, key, factor, formula):
        if factor and (row := self._row(key)) is not None:
            self.loads.append((row, factor, formula))

    def _add_member(self, name, member, column):
        first, second = member["nodes"]
        dx, dy = np.subtract(self.body["nodes"][second], self.body["nodes"][first])
        length, last = np.hypot(dx, dy), column + 1 + len(self.stations)
        spread = [load for load in self.body["loads"] if load.get("member") == name]
        for axis, freedom in enumerate("xy"):
            self._add((first, freedom), column + axis, 1)
            self._add((second, freedom), column + axis, -1)
            for load in spread:
                self._add_load((second, freedom), -length, load.get("w" + freedom, 0))
        self._add((first, "rotation"), column + 2, -1)
        self._add((second, "rotation"), last, 1)
        sections = [self.body["sections"][key] for key in member.get("sections") or [member["section"]] * 2]
        for station, z in enumerate(self.stations):
            is_pin = {0: first, 1: second}.get(z) in member.get("pinned", [])
            self.moments.append((column + 2 + station, (1 - z) * (not is_pin), z * (not is_pin), *sections))
            if station:  # the balance of moments on the part up to this station
                key = (None, (name, station))
                for offset, value in ((2 + station, -1), (2, 1), (0, -z * dy), (1, z * dx)):
                    self._add(key, column + offset, value)
                for load in spread:
                    self._add_load(key, z * z * length * dx / 2, load.get("wy", 0))
                    self._add_load(key, -z * z * length * dy / 2, load.get("wx", 0))

    def load_factors(self, values=None, count=1):
        def at(formula):
            return np.broadcast_to(eval(str(formula), {"abs": abs}, values or {}), count)

        def strength(section):
            return np.maximum(at(section["plastic_moment"]), 0)

        limits = np.array([a * strength(first) + b * strength(second) for _, a, b, first, second in self.moments])
        columns, loads = np.array([moment[0] for moment in self.moments], dtype=np.int32), {}
        for row, factor, formula in self.loads:
            loads[row] = loads.get(row, 0) + factor * at(formula)
        factors, highs = [], self.highs
        for limit, column in zip(limits.T.copy(), np.transpose(list(loads.values())).tolist(), strict=True):
            highs.changeColsBounds(len(columns), columns, -limit, limit)
            for row, load in zip(loads, column, strict=True):
                highs.changeCoeff(row, self.factor, load)
            highs.run()
            assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            factors.append(-highs.getObjectiveValue())
        return np.array(factors)

    def pf(self, samples, widen=1.4, repeats=8):
        """From scrambled Sobol points of a widened normal; with its 95 % half-width over itself."""
        dimension, means = len(self.body["variables"]), []
        for seed in range(repeats):
            u = widen * special.ndtri(stats.qmc.Sobol(dimension, rng=seed).random(samples // repeats).T)
            weights = widen**dimension * np.exp(np.square(u).sum(axis=0) * (widen**-2 - 1) / 2)
            means.append(np.mean(weights * (self.load_factors(values_at(self.body, u), u.shape[1]) <= 1)))
        return np.mean(means), stats.t.ppf(0.975, repeats - 1) * stats.sem(means) / np.mean(means)


def likely_to_collapse(seed, load_factor, **kinds):
    """A random frame with variables, its loads scaled to this load factor at the means."""
    body = random_frame(seed, variables=True, **kinds)
    at_means = collapse(body, variables=dict.fromkeys(body["variables"], 1)).load_factor
    return with_loads_times(body, at_means / load_factor)


def masked_sway(gusts):
    """A portal beside a mast that is always at 99.6 % of its strength. Only many gusts together make the portal sway,
    by a margin of 80 ± 30 to either side."""
    variables = {f"H{index}": normal(0, 30 / gusts**0.5) for index in range(gusts)}
    body = portal(0, 0, 100, variables=variables)
    body["nodes"] |= {"F": [10, -4]}
    body["members"]["EF"] = {"nodes": ["E", "F"], "section": "s"}
    return body | {"loads": [{"node": "F", "fx": 24.9}, *({"node": "B", "fx": name} for name in variables)]}


def mast(load, strength, /, **variables):
    """A cantilever of unit height, which collapses when its load, either way, reaches its strength."""
    return chain({"A": [0, 0], "B": [0, 1]}, {"A": "fixed"}, [{"node": "B", "fx": load}], strength, variables=variables)


def normal(mean, std):
    return {"type": "normal", "mean": mean, "std": std}

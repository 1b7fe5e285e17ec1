"""Systems solved by other means: by breaking sampled members one by one, and by recursions in many digits."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
from scipy import optimize, special, stats


def variable(kind, mean, cov):
    return {"type": kind, "mean": mean, "cov": cov}


def member(resistance, share=1, count=1):
    return {"resistance": resistance, "share": share, "count": count}


def frozen(given):
    """The same distribution, as SciPy has it."""
    if given["type"] == "uniform":
        return stats.uniform(given["lower"], given["upper"] - given["lower"])
    mean, cov = given["mean"], given["cov"]
    match given["type"]:
        case "normal":
            return stats.norm(mean, mean * cov)
        case "lognormal":
            return stats.lognorm(math.sqrt(math.log1p(cov**2)), scale=mean / math.hypot(1, cov))
        case "gumbel":
            scale = mean * cov * math.sqrt(6) / math.pi
            return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
    shape = optimize.brentq(lambda k: math.gamma(1 + 2 / k) / math.gamma(1 + 1 / k) ** 2 - 1 - cov**2, 0.2, 500)
    return stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))


def _sample(given, scores):
    return frozen(given).ppf(special.ndtr(scores)) if isinstance(given, dict) else np.full(scores.shape, float(given))


def counted(body, samples, seed=0):
    """The share of sampled systems that fail, for each behaviour."""
    generator, rho = np.random.default_rng(seed), body.get("correlation", 0)
    common, load = (
        generator.standard_normal((samples, 1)),
        _sample(body["load"], generator.standard_normal((samples, 1))),
    )
    scores = (
        math.sqrt(rho) * common + math.sqrt(1 - rho) * generator.standard_normal((samples, each["count"]))
        for each in body["members"]
    )
    strengths = np.hstack([_sample(each["resistance"], own) for each, own in zip(body["members"], scores, strict=True)])
    shares = np.concatenate([[each["share"]] * each["count"] for each in body["members"]])
    force, standing = load * shares.sum(), np.ones(strengths.shape, dtype=bool)
    for _ in shares:
        standing &= strengths * (standing @ shares)[:, None] > force * shares
    return {
        "series": np.mean((strengths <= load * shares).any(axis=1)),
        "brittle": np.mean(~standing.any(axis=1)),
        "ductile": np.mean(strengths.sum(axis=1) <= force[:, 0]),
    }


def daniels(below):
    """ln D by Daniels's own recursion, which cancels, from the chance of lying below each level."""
    bits = 1330  # 400 digits, as whole numbers
    one = 1 << bits
    above, found = [one - int(Fraction(chance) * one) for chance in below], one
    terms = []  # D_j·C(k, j)·(1 - b_(j+1))^(k - j), carried from each k to the next
    for k in range(1, len(below) + 1):
        terms = [(term * above[j] >> bits) * k // (k - j) for j, term in enumerate([*terms, found])]
        found = one - sum(terms)
    return math.log(found) - bits * math.log(2)


def over_failed_sets(members, load):
    """The chance that unlike brittle members collapse under a known load: 1 less that of coming to rest anywhere."""
    laws = [(frozen(each["resistance"]), each["share"]) for each in members for _ in range(each["count"])]
    total, reach = sum(share for _, share in laws), {}
    with mpmath.workdps(120):
        above = {}
        for size in range(len(laws) + 1):
            for failed in map(frozenset, itertools.combinations(range(len(laws)), size)):
                rests = (
                    reach[part] * mpmath.fprod(above[part][i] for i in failed - part) for part in reach if part < failed
                )
                reach[failed] = 1 - mpmath.fsum(rests)
                left = sum(share for i, (_, share) in enumerate(laws) if i not in failed) or 1
                above[failed] = [1 - mpmath.mpf(law.cdf(share * load * total / left)) for law, share in laws]
        return float(reach[failed])

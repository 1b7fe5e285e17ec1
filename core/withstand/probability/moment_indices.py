"""Second-moment reliability indices of a resistance against an independent load."""

import numpy as np

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.tails import quiet


@quiet
def normal_index(mean: Values, std: Values, load_mean: Values, load_std: Values) -> Array:
    """(μR - μQ)/√(σR² + σQ²)."""
    return as_array((mean - load_mean) / np.hypot(std, load_std))


@quiet
def lognormal_index(mean: Values, std: Values, load_mean: Values, load_std: Values) -> Array:
    """ln(μR/μQ)/√(VR² + VQ²), with V a coefficient of variation."""
    return as_array((np.log(mean) - np.log(load_mean)) / np.hypot(np.divide(std, mean), np.divide(load_std, load_mean)))

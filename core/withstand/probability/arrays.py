"""Names for the arrays that kernels take and return."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Values = Array | float


def as_array(values: Any) -> Array:
    """Floats as an array; also gives a type to what SciPy returns."""
    return np.asarray(values, dtype=float)

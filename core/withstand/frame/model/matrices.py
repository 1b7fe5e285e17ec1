"""Matrices that are sparse when large, and dense while SciPy's bookkeeping would cost more than the arithmetic."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from withstand.probability.arrays import Array, Indices, as_array

Matrix: TypeAlias = Array | sparse.csc_array
_MOST_DENSE_ENTRIES = 10_000  # at which the two take about as long
_AT_ONCE = 256  # members or points, so that the largest frame's arrays stay within tens of megabytes
DIGITS = 9
"""The decimals that decide an order. Later ones vary with the machine, so ties go by the order of the request."""
_TIED = 1e-6  # of the greatest value, where only a name hangs on it


def assemble(values: Array, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Matrix:
    """From entries that are all at different places."""
    if shape[0] * shape[1] > _MOST_DENSE_ENTRIES:
        return sparse.csc_array((values, (rows, columns)), shape=shape)
    matrix = np.zeros(shape)
    matrix[rows, columns] = values
    return matrix


def batches(items: Indices) -> Iterator[Indices]:
    return (items[start : start + _AT_ONCE] for start in range(0, len(items), _AT_ONCE))


def first_greatest(values: Array) -> int:
    """Of values that differ by rounding alone, the first counts as the greatest."""
    return int(np.isclose(values, values.max(), rtol=_TIED, atol=0.0).argmax())


def solver(values: Array, rows: Indices, columns: Indices, size: int) -> Callable[[Array], Array]:
    """Factorises a square matrix, and gives the function that solves with it."""
    matrix = assemble(values, rows, columns, (size, size))
    if isinstance(matrix, np.ndarray):
        factors, pivots, zero_pivot = lapack.dgetrf(matrix, overwrite_a=True)
        if zero_pivot:
            raise np.linalg.LinAlgError("the matrix is singular")

        def by_columns(known: Array) -> Array:
            """With several at once, OpenBLAS rounds otherwise for each number of threads."""
            columns = [lapack.dgetrs(factors, pivots, column)[0] for column in known.reshape(size, -1).T]
            return as_array(columns).T.reshape(known.shape)

        return by_columns
    try:
        solve = splu(matrix).solve
    except RuntimeError as error:
        raise np.linalg.LinAlgError("the matrix is singular") from error
    return lambda known: as_array(solve(known))

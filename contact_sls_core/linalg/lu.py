"""LU factors of small matrices, for which a call into LAPACK costs more than the work."""

import numpy as np

from ..base.arrays import Array
from ..runtime.kernels import inner


@inner
def factor(matrix: Array, pivots: Array) -> None:
    """Overwrite the square ``matrix`` with its LU factors, with partial pivoting.

    The diagonal of ``U`` is stored inverted. A singular matrix gives solutions that are not finite.
    """
    size = np.uintp(len(pivots))  # unsigned indices need no check for a count from the end
    for j in range(size):
        best, largest, after = j, abs(matrix[j, j]), np.uintp(j + 1)
        for i in range(after, size):
            if abs(matrix[i, j]) > largest:
                best, largest = i, abs(matrix[i, j])
        pivots[j] = best
        for k in range(len(pivots) if best != j else 0):
            matrix[j, k], matrix[best, k] = matrix[best, k], matrix[j, k]
        inverse = matrix[j, j] = 1.0 / matrix[j, j]
        for i in range(after, size):
            if matrix[i, j] != 0.0:
                multiple = matrix[i, j] = matrix[i, j] * inverse
                for k in range(after, size):
                    matrix[i, k] -= multiple * matrix[j, k]


@inner
def solve(factored: Array, pivots: Array, vector: Array) -> None:
    """Overwrite ``vector`` with the solution of the factored system."""
    size = len(pivots)
    for i in range(size):
        entry = vector[pivots[i]]
        vector[pivots[i]] = vector[i]
        for k in range(i):
            entry -= factored[i, k] * vector[k]
        vector[i] = entry
    for i in range(size - 1, -1, -1):
        entry = vector[i]
        for k in range(np.uintp(i + 1), np.uintp(size)):
            entry -= factored[i, k] * vector[k]
        vector[i] = entry * factored[i, i]

"""Cholesky factors of small matrices, for which a call into LAPACK costs more than the work."""

import math

import numpy as np

from ..base.arrays import Array
from ..runtime.kernels import inner


@inner
def factor(matrix: Array, size: int) -> None:
    """Overwrite the lower triangle of the leading block with its Cholesky factor ``L``.

    The diagonal of ``L`` is stored inverted. If a pivot is lost to rounding, solutions are zero in
    its direction, as interior-point methods need.
    """
    for j in range(size):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        scale = 1.0 / math.sqrt(pivot) if pivot > 1e-15 * matrix[j, j] else 0.0
        matrix[j, j] = scale
        for i in range(j + 1, size):
            entry = matrix[i, j]
            for k in range(j):
                entry -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = entry * scale


@inner
def solve(factored: Array, vector: Array, size: int) -> None:
    """Overwrite ``vector`` with ``(L L')^-1 vector``."""
    for i in range(size):
        entry = vector[i]
        for k in range(i):
            entry -= factored[i, k] * vector[k]
        vector[i] = entry * factored[i, i]
    for i in range(size - 1, -1, -1):
        entry = vector[i]
        for k in range(i + 1, size):
            entry -= factored[k, i] * vector[k]
        vector[i] = entry * factored[i, i]


@inner
def solve_columns(factored: Array, matrix: Array) -> None:
    """Apply `solve` to every column of ``matrix``, in place."""
    size, columns = matrix.shape
    for i in range(size):
        for j in range(columns):
            entry = matrix[i, j]
            for k in range(i):
                entry -= factored[i, k] * matrix[k, j]
            matrix[i, j] = entry * factored[i, i]
    for i in range(size - 1, -1, -1):
        for j in range(columns):
            entry = matrix[i, j]
            for k in range(i + 1, size):
                entry -= factored[k, i] * matrix[k, j]
            matrix[i, j] = entry * factored[i, i]


@inner
def factor_envelope(matrix: Array, starts: Array) -> None:
    """Do what `factor` does, for a matrix whose row ``i`` is zero before column ``starts[i]``.

    ``starts`` is unsigned. The factor keeps those zeros, so they are neither read nor written.
    """
    for i in range(np.uintp(len(starts))):
        first, pivot = starts[i], matrix[i, i]
        for j in range(first, i):
            entry = matrix[i, j]
            for k in range(max(first, starts[j]), j):
                entry -= matrix[i, k] * matrix[j, k]
            entry = matrix[i, j] = entry * matrix[j, j]
            pivot -= entry * entry
        matrix[i, i] = 1.0 / math.sqrt(pivot) if pivot > 1e-15 * matrix[i, i] else 0.0


@inner
def solve_envelope(factored: Array, starts: Array, vector: Array) -> None:
    """Do what `solve` does, with the result of `factor_envelope`."""
    size = np.uintp(len(starts))
    for i in range(size):
        entry = vector[i]
        for k in range(starts[i], i):
            entry -= factored[i, k] * vector[k]
        vector[i] = entry * factored[i, i]
    for done in range(size):
        row = size - done - np.uintp(1)
        entry = vector[row] = vector[row] * factored[row, row]
        for k in range(starts[row], row):
            vector[k] -= factored[row, k] * entry

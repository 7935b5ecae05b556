"""Products of small matrices, blocked so that the partial sums stay in registers."""

from numba import uint64 as unsigned  # such an index needs no check for wrapping round

from ..arrays import Array
from ..contact.vectors import Vec, along
from ..kernels import inner


@inner
def add_product(
    out: Array, factor: float, a: Array, b: Array, shape: tuple[int, int, int], lower: bool
) -> None:
    """``out[:rows, :columns] += factor * a[:depth, :rows].T @ b[:depth, :columns]``.

    ``shape`` is ``(rows, columns, depth)``. With ``lower``, only the lower triangle is valid.
    """
    rows, columns, depth = shape
    for i in range(0, rows - 2, 3):
        last = min(i + 3, columns) if lower else columns
        for j in range(0, last - 2, 3):
            _add_block(out, factor, a, b, i, j, depth)
        for j in range(last - last % 3, last):
            for row in range(i, i + 3):
                _add_entry(out, factor, a, b, row, j, depth)
    for row in range(rows - rows % 3, rows):
        for j in range(min(row + 1, columns) if lower else columns):
            _add_entry(out, factor, a, b, row, j, depth)


@inner
def _add_entry(out: Array, factor: float, a: Array, b: Array, i: int, j: int, depth: int) -> None:
    total = 0.0
    for k in range(depth):
        total += a[k, i] * b[k, j]
    out[i, j] += factor * total


@inner
def _add_block(out: Array, factor: float, a: Array, b: Array, i: int, j: int, depth: int) -> None:
    first = second = third = (0.0, 0.0, 0.0)
    row, column = unsigned(i), unsigned(j)
    for k in range(unsigned(depth)):
        left, right = _three(a, k, row), _three(b, k, column)
        first = along(first, left[0], right)
        second = along(second, left[1], right)
        third = along(third, left[2], right)
    for offset in range(3):
        out[i, j + offset] += factor * first[offset]
        out[i + 1, j + offset] += factor * second[offset]
        out[i + 2, j + offset] += factor * third[offset]


@inner
def _three(matrix: Array, row: int, column: int) -> Vec:
    return matrix[row, column], matrix[row, column + unsigned(1)], matrix[row, column + unsigned(2)]


@inner
def mirror(matrix: Array, size: int) -> None:
    """Copy the lower triangle over the upper."""
    for i in range(size):
        for j in range(i):
            matrix[j, i] = matrix[i, j]

"""Products of small matrices, for which a call into BLAS costs more than the work.

Numba vectorises only long loops, so the innermost tile is written with LLVM's vector type.
"""

from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..base.arrays import Array
from ..runtime.kernels import inner

_TILE = 4


@cast(Any, intrinsic)
def _tile_product(_: Any, a: Any, b: Any, i: Any, j: Any, depth: Any) -> Any:
    """Return the entries of ``a[:depth, i:i+4].T @ b[:depth, j:j+4]``, row by row.

    The rows of ``b`` must be contiguous.
    """
    result = types.UniTuple(types.float64, _TILE * _TILE)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, lane = ir.VectorType(ir.DoubleType(), _TILE), ir.IntType(32)
        left, right = (
            context.make_array(kind)(context, builder, v)
            for kind, v in zip((a, b), values, strict=False)
        )
        sums = [cgutils.alloca_once_value(builder, lanes([0.0] * _TILE)) for _ in range(_TILE)]
        with cgutils.for_range(builder, values[4]) as loop:
            start = cgutils.get_item_pointer(context, builder, b, right, [loop.index, values[3]])
            row = builder.load(builder.bitcast(start, lanes.as_pointer()), align=8)
            for offset, total in enumerate(sums):
                column = builder.add(values[2], values[2].type(offset))
                entry = builder.load(
                    cgutils.get_item_pointer(context, builder, a, left, [loop.index, column])
                )
                spread = lanes(ir.Undefined)
                for index in range(_TILE):
                    spread = builder.insert_element(spread, entry, lane(index))
                term = builder.fmul(spread, row, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        entries = [
            builder.extract_element(builder.load(t), lane(c)) for t in sums for c in range(_TILE)
        ]
        return context.make_tuple(builder, result, entries)

    return result(a, b, types.intp, types.intp, types.intp), generate


@inner
def add_product(
    out: Array, factor: float, a: Array, b: Array, shape: tuple[int, int, int], lower: bool
) -> None:
    """Add ``factor * a[:depth, :rows].T @ b[:depth, :columns]`` to ``out[:rows, :columns]``.

    ``shape`` is ``(rows, columns, depth)``. With ``lower``, only the lower triangle is valid.
    """
    rows, columns, depth = shape
    if min(rows, columns) < _TILE:
        for i in range(rows):
            for j in range(columns):
                for k in range(depth):
                    out[i, j] += factor * a[k, i] * b[k, j]
        return
    for top in range(0, rows, _TILE):
        for left in range(0, min(top + _TILE, columns) if lower else columns, _TILE):
            # The last tile moves back to fit, and skips what its neighbour has done.
            i, j = max(min(top, rows - _TILE), 0), max(min(left, columns - _TILE), 0)
            tile = _tile_product(a, b, i, j, depth)
            for row in range(_TILE):
                for column in range(_TILE):
                    new = i + row >= top and j + column >= left
                    out[i + row, j + column] += factor * tile[_TILE * row + column] if new else 0.0


@inner
def divide(factored: Array, matrix: Array, out: Array, scratch: Array) -> None:
    """Write ``(L L')^-1 matrix`` to ``out``, where ``L`` comes from `cholesky.factor`.

    This takes two products with ``L^-1``. ``scratch`` must be at least twice as tall as ``out``,
    and at least as wide as the longer side of ``out``.
    """
    size, columns = out.shape
    inverse, half = scratch[:size], scratch[size:]
    for j in range(size):  # row j holds column j of L^-1
        for i in range(size):
            entry = 1.0 * (i == j)
            for k in range(j, i):
                entry -= factored[i, k] * inverse[j, k]
            inverse[j, i] = entry * factored[i, i]
        for column in range(columns):
            half[j, column] = out[j, column] = 0.0
    add_product(half, 1.0, inverse, matrix, (size, columns, size), False)
    add_product(out, 1.0, inverse.T, half, (size, columns, size), False)


@inner
def mirror(matrix: Array, size: int) -> None:
    """Copy the lower triangle over the upper."""
    for i in range(size):
        for j in range(i):
            matrix[j, i] = matrix[i, j]

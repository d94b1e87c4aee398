"""A compiled dense layer, for playing without torch and on one thread.

A row's result does not depend on the other rows, so a move is the same in a batch and alone.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from teamspiel.games.core.kernels import kernel

Floats = NDArray[np.float32]

BLOCK = 64
"""A layer's number of units is a multiple of this."""
_ROWS = 6
_VECTOR = ir.VectorType(ir.FloatType(), BLOCK)


def dense(inputs: Floats, weights: Floats, start: Floats, *, rectify: bool = True) -> Floats:
    """[rows, units] `inputs @ weights + start`, where `start` has a row for each run of rows."""
    outputs = np.empty((len(inputs), weights.shape[1]), np.float32)
    _dense(inputs, weights, start, outputs, 0.0 if rectify else -np.inf)
    return outputs


def _tile(rows: int) -> Callable[..., None]:
    """Makes the code for so many rows of one block of units, whose sums stay in registers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arrays = zip(signature.args[:4], values, strict=False)
        inputs, weights, start, outputs = (
            context.make_array(kind)(context, builder, value) for kind, value in arrays
        )
        floor, run, first, unit = values[4:]

        def entry(array: Any, row: Any, column: Any) -> Any:
            width = builder.extract_value(array.shape, 1)
            return builder.gep(array.data, [builder.add(builder.mul(row, width), column)])

        def block(array: Any, row: Any) -> Any:
            return builder.bitcast(entry(array, row, unit), _VECTOR.as_pointer())

        def repeated(number: Any) -> Any:
            vector = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
            return builder.shuffle_vector(
                vector, vector, ir.VectorType(ir.IntType(32), BLOCK)(None)
            )

        sums = {}
        for row in (builder.add(first, first.type(offset)) for offset in range(rows)):
            begun = builder.load(block(start, builder.udiv(row, run)), align=4)
            sums[row] = cgutils.alloca_once_value(builder, begun)
        with cgutils.for_range(builder, builder.extract_value(inputs.shape, 1)) as loop:
            weight = builder.load(block(weights, loop.index), align=4)
            for row, total in sums.items():
                number = repeated(builder.load(entry(inputs, row, loop.index)))
                product = builder.fmul(number, weight, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for row, total in sums.items():
            value, least = builder.load(total), repeated(floor)
            value = builder.select(builder.fcmp_ordered("<", value, least), least, value)
            builder.store(value, block(outputs, row), align=4)

    def typed(
        typing_context: Any, x: Any, w: Any, s: Any, y: Any, f: Any, n: Any, r: Any, u: Any
    ) -> Any:
        if any(array.layout != "C" or array.dtype != numba.float32 for array in (x, w, s, y)):
            return None
        return numba.void(x, w, s, y, numba.float32, *[numba.intp] * 3), generate

    return cast(Callable[..., None], intrinsic(typed))


_many_rows, _one_row = _tile(_ROWS), _tile(1)


@kernel
def _dense(inputs: Floats, weights: Floats, start: Floats, outputs: Floats, floor: float) -> None:
    rows = len(inputs)
    run, whole = rows // max(len(start), 1), rows - rows % _ROWS
    for unit in range(0, weights.shape[1], BLOCK):
        for row in range(0, whole, _ROWS):
            _many_rows(inputs, weights, start, outputs, floor, run, row, unit)
        for row in range(whole, rows):
            _one_row(inputs, weights, start, outputs, floor, run, row, unit)

"""The heart of a layer: a few rows times a few columns, summed in vector registers.

Numba's loops keep such sums in memory, and BLAS rearranges the weights at every call, which
for layers this small takes nearly as long as the product. So this one loop is written in
LLVM's own terms. LLVM splits its vectors into those of whatever processor it runs on.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

#: The tile. Its sums fill 12 of the 16 registers of AVX2, and 24 of the 32 of ARM.
ROWS, COLUMNS = 6, 16
_INDEX, _VECTOR = ir.IntType(64), ir.VectorType(ir.FloatType(), COLUMNS)
_FUSED = ["contract"]


def in_blocks(weight: np.ndarray) -> np.ndarray:
    """Turn (n_outputs, n_inputs) into (n_blocks, n_inputs, `COLUMNS`), padded with zeros."""
    padded = np.pad(weight, [(0, -len(weight) % COLUMNS), (0, 0)])
    blocks = padded.reshape(-1, COLUMNS, weight.shape[1]).swapaxes(1, 2)
    # On the bounds of the cache's lines, or each vector would straddle two.
    room = np.empty(blocks.size + COLUMNS, np.float32)
    first = -room.ctypes.data % (COLUMNS * room.itemsize) // room.itemsize
    room[first : first + blocks.size] = blocks.ravel()
    return room[first : first + blocks.size].reshape(blocks.shape)


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    x, first, step, blocks, block, out = arguments
    x, blocks, out = (
        context.make_array(signature.args[k])(context, builder, array)
        for k, array in ((0, x), (3, blocks), (5, out))
    )
    n_blocks, n_inputs, _ = cgutils.unpack_tuple(builder, blocks.shape)

    def vector_at(array: Any, row: Any, length: Any, column: Any) -> Any:
        vectors = builder.bitcast(array.data, _VECTOR.as_pointer())
        return builder.gep(vectors, [builder.add(builder.mul(row, length), column)])

    def repeated(value: Any) -> Any:
        vector = builder.insert_element(_VECTOR(None), value, _INDEX(0))
        zeros = ir.VectorType(ir.IntType(32), COLUMNS)(None)
        return builder.shuffle_vector(vector, vector, zeros)

    sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(ROWS)]
    starts = [builder.add(first, builder.mul(step, _INDEX(row))) for row in range(ROWS)]
    with cgutils.for_range(builder, n_inputs) as loop:
        weights = builder.load(vector_at(blocks, block, n_inputs, loop.index), align=4)
        for start, total in zip(starts, sums, strict=True):
            value = builder.load(builder.gep(x.data, [builder.add(start, loop.index)]))
            product = builder.fmul(repeated(value), weights, flags=_FUSED)
            builder.store(builder.fadd(builder.load(total), product, flags=_FUSED), total)
    for row, total in enumerate(sums):
        place = vector_at(out, _INDEX(row), n_blocks, block)
        builder.store(builder.load(total), place, align=4)


@intrinsic
def multiply_tile(
    typing: Any, x: Any, first: Any, step: Any, blocks: Any, block: Any, out: Any
) -> Any:
    """Multiply `ROWS` runs of `x` by one of the `blocks`, from within a kernel.

    The runs start at `first` and are `step` apart. The result goes to that block's columns
    of `out`, of shape (`ROWS`, n_blocks * `COLUMNS`). All arrays are contiguous float32.
    """
    return types.void(x, types.int64, types.int64, blocks, types.int64, out), _emit

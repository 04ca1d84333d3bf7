"""The heart of every layer: a few rows times a few columns, summed in vector registers.

Numba's loops keep such sums in memory, and BLAS rearranges the weights at every call, which
for layers this small takes nearly as long as the product. So this one loop is written in
LLVM's own terms. LLVM splits its vectors into those of whatever processor it runs on.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic

_FEATURES = config.CPU_FEATURES  # type: ignore[attr-defined]
_FEATURES = codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES
#: The tile. Its sums fill 12 registers of AVX2 or AVX-512, or 24 of the 32 of ARM.
ROWS = 12 if "+avx512f" in _FEATURES else 6
COLUMNS = 16
_INDEX, _VECTOR = ir.IntType(64), ir.VectorType(ir.FloatType(), COLUMNS)
_FUSED = ["contract"]


def aligned_zeros(*shape: int) -> np.ndarray:
    """Return float32 on the bounds of the cache's lines, so no vector straddles two."""
    room = np.zeros(math.prod(shape) + COLUMNS, np.float32)
    first = -room.ctypes.data % (COLUMNS * room.itemsize) // room.itemsize
    return room[first : first + len(room) - COLUMNS].reshape(shape)


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    x, first, step, blocks, out = arguments
    x, blocks, out = (
        context.make_array(signature.args[k])(context, builder, array)
        for k, array in ((0, x), (3, blocks), (4, out))
    )
    n_blocks, n_inputs, _ = cgutils.unpack_tuple(builder, blocks.shape)

    def vector_at(array: Any, row: Any, length: Any, column: Any) -> Any:
        vectors = builder.bitcast(array.data, _VECTOR.as_pointer())
        return builder.gep(vectors, [builder.add(builder.mul(row, length), column)])

    def repeated(value: Any) -> Any:
        vector = builder.insert_element(_VECTOR(None), value, _INDEX(0))
        zeros = ir.VectorType(ir.IntType(32), COLUMNS)(None)
        return builder.shuffle_vector(vector, vector, zeros)

    sums = [cgutils.alloca_once(builder, _VECTOR) for _ in range(ROWS)]
    starts = [builder.add(first, builder.mul(step, _INDEX(row))) for row in range(ROWS)]
    with cgutils.for_range(builder, n_blocks) as block:
        for total in sums:
            builder.store(_VECTOR(None), total)
        with cgutils.for_range(builder, n_inputs) as loop:
            place = vector_at(blocks, block.index, n_inputs, loop.index)
            weights = builder.load(place, align=4)
            for start, total in zip(starts, sums, strict=True):
                value = builder.load(builder.gep(x.data, [builder.add(start, loop.index)]))
                product = builder.fmul(repeated(value), weights, flags=_FUSED)
                added = builder.fadd(builder.load(total), product, flags=_FUSED)
                builder.store(added, total)
        for row, total in enumerate(sums):
            place = vector_at(out, _INDEX(row), n_blocks, block.index)
            builder.store(builder.load(total), place, align=4)


def _row_product(typing: Any, x: Any, first: Any, step: Any, blocks: Any, out: Any) -> Any:
    """Multiply `ROWS` runs of `x` by a matrix, from within a kernel.

    The runs start at `first` and are `step` apart, and nothing checks their bounds. The
    matrix comes in `blocks`, of shape (n_blocks, n_inputs, `COLUMNS`), and `out` has shape
    (`ROWS`, n_blocks * `COLUMNS`). All arrays are contiguous float32.
    """
    if not all(
        array.dtype == types.float32 and array.layout == "C" for array in (x, blocks, out)
    ):
        return None  # Numba then refuses the call
    return types.void(x, types.int64, types.int64, blocks, out), _emit


multiply_rows: Any = intrinsic(_row_product)

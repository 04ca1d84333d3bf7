"""A layer's convolution, on float32 of shape (n_windows, n_steps, width).

Its heart is a few rows times a few columns, summed in vector registers. Numba's loops keep
such sums in memory, and BLAS rearranges the weights at every call, which for layers this
small takes nearly as long as the product. So that one loop is written in LLVM's own terms.
LLVM splits its vectors into those of whatever processor it runs on.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .._dsp import kernel

# The tile. Its sums fill 12 of the 16 registers of AVX2, and 24 of the 32 of ARM.
_ROWS, _COLUMNS = 6, 16
_INDEX, _VECTOR = ir.IntType(64), ir.VectorType(ir.FloatType(), _COLUMNS)
_FUSED = ["contract"]


def _in_blocks(weight: np.ndarray) -> np.ndarray:
    """Turn (n_outputs, n_inputs) into (n_blocks, n_inputs, `_COLUMNS`), with zeros."""
    padded = np.pad(weight, [(0, -len(weight) % _COLUMNS), (0, 0)])
    blocks = padded.reshape(-1, _COLUMNS, weight.shape[1]).swapaxes(1, 2)
    # On the bounds of the cache's lines, or each vector would straddle two.
    room = np.empty(blocks.size + _COLUMNS, np.float32)
    first = -room.ctypes.data % (_COLUMNS * room.itemsize) // room.itemsize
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
        zeros = ir.VectorType(ir.IntType(32), _COLUMNS)(None)
        return builder.shuffle_vector(vector, vector, zeros)

    sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(_ROWS)]
    starts = [builder.add(first, builder.mul(step, _INDEX(row))) for row in range(_ROWS)]
    with cgutils.for_range(builder, n_inputs) as loop:
        weights = builder.load(vector_at(blocks, block, n_inputs, loop.index), align=4)
        for start, total in zip(starts, sums, strict=True):
            value = builder.load(builder.gep(x.data, [builder.add(start, loop.index)]))
            product = builder.fmul(repeated(value), weights, flags=_FUSED)
            builder.store(builder.fadd(builder.load(total), product, flags=_FUSED), total)
    for row, total in enumerate(sums):
        place = vector_at(out, _INDEX(row), n_blocks, block)
        builder.store(builder.load(total), place, align=4)


def _tile_product(
    typing: Any, x: Any, first: Any, step: Any, blocks: Any, block: Any, out: Any
) -> Any:
    """Multiply `_ROWS` runs of `x` by one of the `blocks`, from within a kernel.

    The runs start at `first` and are `step` apart. The result goes to that block's columns
    of `out`, of shape (`_ROWS`, n_blocks * `_COLUMNS`). All arrays are contiguous float32.
    """
    if not all(
        array.dtype == types.float32 and array.layout == "C" for array in (x, blocks, out)
    ):
        return None  # Numba then refuses the call
    return types.void(x, types.int64, types.int64, blocks, types.int64, out), _emit


_multiply_tile: Any = intrinsic(_tile_product)


@kernel
def _convolve(
    x: np.ndarray,
    blocks: np.ndarray,
    bias: np.ndarray,
    step: int,
    rectify: bool,
    adds: bool,
    out: np.ndarray,
) -> None:
    n_steps, span = out.shape[1], blocks.shape[1]
    floor = np.float32(0 if rectify else -np.inf)
    # Allocated here, as a short lead's layer takes less time than two calls of NumPy.
    # The tiles read past the end.
    padded = np.zeros(x.shape[1] + (_ROWS + 1) * span, np.float32)
    tile = np.empty((_ROWS, len(blocks) * _COLUMNS), np.float32)
    for window in range(len(x)):
        # With channels last, the inputs of each output lie side by side.
        for i in range(x.shape[1]):
            padded[np.uint64((span - step) // 2 + i)] = x[window, i]
        for first in range(0, n_steps, _ROWS):
            for block in range(len(blocks)):
                _multiply_tile(padded, first * step, step, blocks, block, tile)
            for row in range(min(_ROWS, n_steps - first)):
                at = np.uint64(first + row)
                for i in range(len(bias)):
                    value = max(tile[row, i] + bias[i], floor)
                    out[window, at, i] = out[window, at, i] + value if adds else value


class Convolution:
    """A layer, from weights of shape (n_outputs, n_taps * n_inputs)."""

    def __init__(self, weight: np.ndarray, bias: np.ndarray, stride: int) -> None:
        self._blocks, self._bias = _in_blocks(weight), bias.astype(np.float32)
        self._stride = stride

    def __call__(self, x: np.ndarray, rectify: bool, onto: np.ndarray | None) -> np.ndarray:
        """Do as `Layers.conv`. Edges are padded with zeros."""
        (n_windows, n_steps, n_inputs), adds = x.shape, onto is not None
        shape = n_windows, n_steps // self._stride, len(self._bias)
        out = np.empty(shape, np.float32) if onto is None else onto.reshape(shape)
        flat = np.ascontiguousarray(x, np.float32).reshape(n_windows, -1)
        step = self._stride * n_inputs
        _convolve(flat, self._blocks, self._bias, step, rectify, adds, out)
        return out if onto is None else onto

"""Kernels for the layers, on float32 of shape (n_windows, n_steps, width)."""

import numpy as np

from .._dsp import kernel
from .product import COLUMNS, ROWS, multiply_tile


@kernel
def _convolve(
    x: np.ndarray,
    blocks: np.ndarray,
    bias: np.ndarray,
    floor: np.float32,
    adds: bool,
    padded: np.ndarray,
    tile: np.ndarray,
    out: np.ndarray,
) -> None:
    n_steps, span = out.shape[1], blocks.shape[1]
    step = x.shape[1] // n_steps
    for window in range(len(x)):
        # With channels last, the inputs of each output lie side by side.
        for i in range(x.shape[1]):
            padded[np.uint64((span - step) // 2 + i)] = x[window, i]
        for first in range(0, n_steps, ROWS):
            for block in range(len(blocks)):
                multiply_tile(padded, first * step, step, blocks, block, tile)
            for row in range(min(ROWS, n_steps - first)):
                at = np.uint64(first + row)
                for i in range(len(bias)):
                    value = max(tile[row, i] + bias[i], floor)
                    out[window, at, i] = out[window, at, i] + value if adds else value


def convolve(
    x: np.ndarray,
    blocks: np.ndarray,
    bias: np.ndarray,
    stride: int,
    rectify: bool,
    onto: np.ndarray | None,
) -> np.ndarray:
    """Do as `Layers.conv`, with weights from `in_blocks`. Edges are padded with zeros."""
    shape = (len(x), x.shape[1] // stride, len(bias))
    out = np.empty(shape, np.float32) if onto is None else onto.reshape(shape)
    flat = np.ascontiguousarray(x, np.float32).reshape(len(x), -1)
    padded = np.zeros(flat.shape[1] + (ROWS + 1) * blocks.shape[1], np.float32)
    tile, floor = np.empty((ROWS, len(blocks) * COLUMNS), "f4"), 0 if rectify else -np.inf
    _convolve(flat, blocks, bias, np.float32(floor), onto is not None, padded, tile, out)
    return out if onto is None else onto


@kernel
def subtract_maxima(scores: np.ndarray, tops: np.ndarray) -> None:
    """Subtract from each column of each matrix its maximum, which `tops` is raised to."""
    for k in range(len(scores)):
        for j in range(scores.shape[1]):
            for i in range(scores.shape[2]):
                tops[k, i] = max(tops[k, i], scores[k, j, i])
        for j in range(scores.shape[1]):
            for i in range(scores.shape[2]):
                # The floor keeps out subnormal numbers, which slow a product manyfold.
                scores[k, j, i] = max(scores[k, j, i] - tops[k, i], np.float32(-40))

"""A layer's convolution, on float32 of shape (n_windows, n_steps, width)."""

import numpy as np

from .._dsp import kernel
from .tiles import COLUMNS, ROWS, aligned_zeros, multiply_rows


def _in_blocks(weight: np.ndarray) -> np.ndarray:
    """Turn (n_outputs, n_inputs) into (n_blocks, n_inputs, `COLUMNS`), with zeros."""
    padded = np.pad(weight, [(0, -len(weight) % COLUMNS), (0, 0)])
    blocks = aligned_zeros(len(padded) // COLUMNS, weight.shape[1], COLUMNS)
    blocks[:] = padded.reshape(-1, COLUMNS, weight.shape[1]).swapaxes(1, 2)
    return blocks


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
    n_steps, span, width = out.shape[1], blocks.shape[1], len(blocks) * COLUMNS
    floor = np.float32(0 if rectify else -np.inf)
    # Allocated here, as a short lead's layer takes less time than two calls of NumPy.
    # The tiles read past the end.
    padded = np.empty(x.shape[1] + (ROWS + 1) * span, np.float32)
    tile = np.empty(ROWS * width, np.float32)
    for i in range(len(padded)):  # `np.zeros` would be one more function to compile
        padded[i] = 0
    for window in range(len(x)):
        # With channels last, the inputs of each output lie side by side.
        for i in range(x.shape[1]):
            padded[np.uint64((span - step) // 2 + i)] = x[window, i]
        for first in range(0, n_steps, ROWS):
            multiply_rows(padded, first * step, step, blocks, tile)
            for row in range(min(ROWS, n_steps - first)):
                at = np.uint64(first + row)
                for i in range(len(bias)):
                    value = max(tile[np.uint64(row * width + i)] + bias[i], floor)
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

"""Attention, a few queries at a time, so that their scores never leave the cache."""

import math

import numpy as np

from .._dsp import ordered_kernel
from .tiles import COLUMNS, ROWS, aligned_zeros, multiply_rows

# In octaves below a query's highest score. It keeps out subnormal numbers, which slow a
# product manyfold, and must stay under the 127 octaves of a float32.
_DEEPEST = np.float32(58)
# Taylor's series of 2 ** x, highest power first. Within ±0.5 it is good to 2e-7.
_SERIES = np.array([math.log(2) ** k / math.factorial(k) for k in range(6, -1, -1)], "f4")


@ordered_kernel
def _mix(
    heads: np.ndarray,
    scale: np.float32,
    queries: np.ndarray,
    keys: np.ndarray,
    values: np.ndarray,
    scores: np.ndarray,
    tile: np.ndarray,
    out: np.ndarray,
) -> None:
    """Do as `attend`. The arrays from `queries` to `tile` are to work in."""
    n_steps, width = out.shape[1], out.shape[3]
    for k in range(len(out) * out.shape[2]):
        window, head = np.uint64(k // out.shape[2]), np.uint64(k % out.shape[2])
        for step in range(n_steps):
            for i in range(width):
                queries[step, i] = heads[window, step, 0, head, i] * scale
                keys[step // COLUMNS, i, step % COLUMNS] = heads[window, step, 1, head, i]
                values[i // COLUMNS, step, i % COLUMNS] = heads[window, step, 2, head, i]
        for first in range(0, n_steps, ROWS):
            multiply_rows(queries, first * width, width, keys, scores)
            for row in range(ROWS):
                # As bits, in the order of the floats, so that it vectorises.
                highest = np.int32(-(2**31))
                for i in range(n_steps):
                    own = np.float32(scores[row, i]).view(np.int32)
                    highest = max(highest, np.int32(own ^ ((own >> 31) & 0x7FFFFFFF)))
                top = np.int32(highest ^ ((highest >> 31) & 0x7FFFFFFF)).view(np.float32)
                for i in range(scores.shape[1]):
                    # Written out, since `np.exp` would be a call for each score.
                    depth = min(abs(top - scores[row, i]), _DEEPEST)
                    whole, weight = np.int32(depth + np.float32(0.5)), np.float32(0)
                    for j in range(len(_SERIES)):
                        weight = weight * (np.float32(whole) - depth) + _SERIES[j]
                    power = np.int32((127 - whole) << 23).view(np.float32)  # 2 ** -whole
                    scores[row, i] = weight * power
            multiply_rows(scores, 0, scores.shape[1], values, tile)
            for row in range(min(ROWS, n_steps - first)):
                at, share = np.uint64(first + row), np.float32(1) / tile[row, width]
                for i in range(width):
                    out[window, at, head, i] = tile[row, i] * share


def attend(heads: np.ndarray) -> np.ndarray:
    """Do as `Layers._attend`."""
    n_windows, n_steps, _, n_heads, width = heads.shape
    keys = aligned_zeros(-(-n_steps // COLUMNS), width, COLUMNS)
    values = aligned_zeros(width // COLUMNS + 1, n_steps, COLUMNS)
    # A column of ones sums the weights, in an order that is the same on every processor.
    values[-1, :, width % COLUMNS] = 1
    scores, tile = (aligned_zeros(ROWS, len(x) * COLUMNS) for x in (keys, values))
    queries = np.zeros((n_steps + ROWS, width), np.float32)
    scale = np.float32(width**-0.5 / math.log(2))  # scores are in octaves
    out = np.empty((n_windows, n_steps, n_heads, width), np.float32)
    _mix(heads, scale, queries, keys, values, scores, tile, out)
    return out

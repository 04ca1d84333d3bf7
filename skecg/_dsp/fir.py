"""Finite impulse response filtering."""

from functools import lru_cache

import numpy as np

from .edges import mirror
from .jit import kernel

_TAPS_AT_ONCE = 6  # a fixed count is unrolled, so that the loop around it vectorises


@kernel
def blur(values: np.ndarray) -> None:
    """Average each value of a 3-D array with half of its neighbours on the last axis."""
    last = values.shape[2] - 1
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            before = values[i, j, 0]
            for k in range(last + 1):
                here, after = values[i, j, k], values[i, j, min(k + 1, last)]
                values[i, j, k], before = (before + after) / 4 + here / 2, here


@kernel
def correlate(
    x: np.ndarray, taps: np.ndarray, step: int, adds: bool, out: np.ndarray
) -> None:
    """Write ``sum(taps[k] * x[i + k * step])`` to each ``out[i]``, or add it."""
    last, zero = len(taps) - 1, taps[0] - taps[0]  # a literal would make the sums float64
    for first in range(0, len(taps), _TAPS_AT_ONCE):
        for i in range(len(out)):
            total = out[i] if adds | (first > 0) else zero
            for k in range(_TAPS_AT_ONCE):
                at = np.uint64(min(first + k, last))
                tap = taps[at] if first + k <= last else zero
                total += tap * x[np.uint64(i) + at * np.uint64(step)]
            out[i] = total


def centred_filter(x: np.ndarray, taps: np.ndarray, step: int = 1) -> np.ndarray:
    """Filter the last axis of float64 without delay by symmetric taps, `step` apart."""
    reach = len(taps) // 2 * step
    padded = mirror(x, reach, reach)
    out = np.empty(padded.shape)
    # All rows as one. What spills from each into the next is cropped.
    correlate(padded.ravel(), taps, step, False, out.ravel()[: out.size - 2 * reach])
    return out[..., : x.shape[-1]]


@lru_cache(maxsize=64)
def hann_taps(width: float) -> np.ndarray:
    """Return an odd, smooth averaging window about `width` samples long."""
    taps = np.hanning(2 * int(width / 2) + 3)[1:-1]
    return taps / taps.sum()

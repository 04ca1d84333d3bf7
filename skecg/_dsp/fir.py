"""Finite impulse response filtering."""

from functools import lru_cache

import numpy as np

from .edges import mirror
from .jit import kernel

_TAPS_AT_ONCE = 6  # as `correlate` writes them out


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
        # Chosen outside the loop, as a load under a condition vectorises only with AVX-512.
        t0 = taps[first]
        t1 = taps[first + 1] if first + 1 <= last else zero
        t2 = taps[first + 2] if first + 2 <= last else zero
        t3 = taps[first + 3] if first + 3 <= last else zero
        t4 = taps[first + 4] if first + 4 <= last else zero
        t5 = taps[first + 5] if first + 5 <= last else zero
        at0 = np.uint64(first * step)
        at1 = np.uint64(min(first + 1, last) * step)
        at2 = np.uint64(min(first + 2, last) * step)
        at3 = np.uint64(min(first + 3, last) * step)
        at4 = np.uint64(min(first + 4, last) * step)
        at5 = np.uint64(min(first + 5, last) * step)
        keeps = adds | (first > 0)
        for k in range(len(out)):
            i, before = np.uint64(k), out[k]
            total = (before if keeps else zero) + t0 * x[i + at0] + t1 * x[i + at1]
            total += t2 * x[i + at2] + t3 * x[i + at3]
            out[k] = total + t4 * x[i + at4] + t5 * x[i + at5]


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

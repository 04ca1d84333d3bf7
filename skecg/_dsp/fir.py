"""Finite impulse response filtering, and the mirrored edges that it needs."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .jit import kernel

# Outputs are finished a tile at a time, while they are in the first-level cache.
_TILE = 1024


def mirror(x: np.ndarray, before: int, after: int) -> np.ndarray:
    """Extend the last axis with its mirror images."""
    n_times = x.shape[-1]
    if max(before, after) > n_times:
        return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(before, after)], mode="symmetric")
    head, tail = x[..., :before], x[..., n_times - after :]
    return np.concatenate([head[..., ::-1], x, tail[..., ::-1]], axis=-1)


def blurred(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """Average each value with half of both its neighbours: a window of two places."""
    padded = mirror(values.swapaxes(axis, -1), 1, 1)
    mean = (padded[..., :-2] + padded[..., 2:]) / 4 + padded[..., 1:-1] / 2
    return mean.swapaxes(axis, -1)


@kernel
def add_correlation(x: np.ndarray, taps: np.ndarray, step: int, out: np.ndarray) -> None:
    """Add ``sum(taps[k] * x[i + k * step])`` to each ``out[i]``."""
    first, stop = 0, len(taps)
    while first < stop - 1 and taps[first] == 0:  # biorthogonal filters are padded
        first += 1
    while stop > first + 1 and taps[stop - 1] == 0:
        stop -= 1
    group = np.zeros(6, taps.dtype)
    for start in range(0, len(out), _TILE):
        tile = out[start : start + _TILE]
        for k in range(first, stop, 6):
            # Up to six taps a pass. Slices in place of index sums spare the checks that
            # would stop the loops from vectorising.
            last = min(stop - k, 6) - 1
            for j in range(6):
                group[j] = taps[k + j] if j <= last else 0
            t0, t1, t2, t3, t4, t5 = (
                group[0],
                group[1],
                group[2],
                group[3],
                group[4],
                group[5],
            )
            x0 = x[start + k * step :]
            x1, x2 = x0[min(1, last) * step :], x0[min(2, last) * step :]
            if last < 3:
                for i in range(len(tile)):
                    tile[i] += t0 * x0[i] + t1 * x1[i] + t2 * x2[i]
            else:
                x3, x4, x5 = x0[3 * step :], x0[min(4, last) * step :], x0[last * step :]
                for i in range(len(tile)):
                    tile[i] += (
                        t0 * x0[i]
                        + t1 * x1[i]
                        + t2 * x2[i]
                        + t3 * x3[i]
                        + t4 * x4[i]
                        + t5 * x5[i]
                    )


def centred_filter(x: np.ndarray, taps: np.ndarray, step: int = 1) -> np.ndarray:
    """Filter a lead without delay by symmetric taps, `step` samples apart."""
    reach = len(taps) // 2 * step
    out = np.zeros(len(x), x.dtype)
    add_correlation(mirror(x, reach, reach), taps.astype(x.dtype), step, out)
    return out


@lru_cache(maxsize=64)
def hann_taps(width: float) -> np.ndarray:
    """Return an odd, smooth averaging window about `width` samples long."""
    taps = np.hanning(2 * int(width / 2) + 3)[1:-1]
    return taps / taps.sum()

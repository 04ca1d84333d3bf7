"""Sum up a recording of any length in cells, a block at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import spans

#: Maps a block of shape (n_leads, n_times) and the starts of its cells to a value for each.
Reducer = Callable[[np.ndarray, np.ndarray], np.ndarray]


def in_cells(signal: Any, width: int, *reducers: Reducer) -> np.ndarray:
    """Reduce every `width` samples of an array or a `Lazy`, in each of some ways."""
    parts = []
    for span in spans(signal, width):
        block, starts = signal[:, span], np.arange(0, span.stop - span.start, width)
        parts.append([reduce(block, starts) for reduce in reducers])
    return np.concatenate(parts, axis=-1)


def lows(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the lowest sample that is there."""
    return np.fmin.reduceat(x, starts, axis=1)


def highs(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the highest sample that is there."""
    return np.fmax.reduceat(x, starts, axis=1)


def means(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the mean, or NaN beside a gap."""
    return np.add.reduceat(x, starts, 1, np.float64) / np.diff(starts, append=x.shape[1])


def swings(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the mean distance from the mean, which wander raises."""
    levels = means(x, starts).repeat(np.diff(starts, append=x.shape[1]), axis=1)
    return means(np.abs(x - levels), starts)


def steps(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the mean step between samples, which hiss and hum raise."""
    return means(np.abs(np.diff(x, prepend=x[:, :1])), starts)

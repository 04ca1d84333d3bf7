"""Bring windows of any unit and drift to the scale that the networks work on."""

from functools import lru_cache

import numpy as np

#: The networks' sampling rate, in Hz.
NETWORK_FS = 360
#: Content below this frequency, in Hz, is drift and says nothing of the ECG's size.
_DRIFT_HZ = 0.3
#: Drift is cut down to this fraction of the rest. It is not removed, because a clean
#: ECG seen through a window has some content there too.
_DRIFT_LIMIT = 0.15
_SLOW_HZ = 0.5  # the high-pass that the training targets have passed


def _cosines(orders: np.ndarray, n_times: int) -> np.ndarray:
    phase = np.pi * (np.arange(n_times) + 0.5) / n_times
    return np.sqrt(2 / n_times) * np.cos(np.outer(orders, phase))


@lru_cache(maxsize=8)
def _drift_basis(n_times: int) -> np.ndarray:
    return _cosines(np.arange(1, int(2 * _DRIFT_HZ * n_times / NETWORK_FS) + 1), n_times)


@lru_cache(maxsize=8)
def _slow_basis(n_times: int) -> np.ndarray:
    """Return the cosines up to three times the cut-off, plain and times the gain."""
    at_cutoff = 2 * _SLOW_HZ * n_times / NETWORK_FS
    orders = np.arange(1, int(3 * at_cutoff) + 1)
    basis, gains = _cosines(orders, n_times), 1 / (1 + (orders / at_cutoff) ** 8)
    return np.array([basis, gains[:, None] * basis], np.float32)


def _through(
    windows: np.ndarray, analysis: np.ndarray, synthesis: np.ndarray
) -> np.ndarray:
    # A product for each window, as one for all would round by their number.
    return (windows[:, None] @ analysis.T @ synthesis)[:, 0]


def standardize(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return windows of about unit variance, and the scale of each.

    `windows` has shape (n_windows, n_times) and the scales (n_windows, 1). A flat
    window has scale 0.
    """
    centred = windows - windows.mean(axis=-1, keepdims=True, dtype=np.float64)
    # The mean's rounding error is all that a flat window has left, and has no scale.
    centred[(windows == windows[:, :1]).all(axis=-1)] = 0
    basis = _drift_basis(windows.shape[-1])
    drift = _through(centred, basis, basis)
    rest = centred - drift
    scale = rest.std(axis=-1, keepdims=True)
    limit = _DRIFT_LIMIT * scale
    tiny = np.finfo(np.float64).tiny
    kept = limit / np.maximum(drift.std(axis=-1, keepdims=True), limit + tiny)
    return ((rest + kept * drift) / (scale + tiny)).astype(np.float32), scale


def slow_part(windows: np.ndarray) -> np.ndarray:
    """Return what a zero-phase, fourth-order high-pass at 0.5 Hz takes out of windows."""
    basis = _slow_basis(windows.shape[-1])
    return _through(windows, *basis)


@lru_cache(maxsize=8)
def _ramp(n_times: int, dtype: np.dtype) -> np.ndarray:
    """Return weights that decide for a symmetric window, where rounding would otherwise."""
    return np.linspace(1, 1.1, n_times, dtype=dtype)


def polarity(fast: np.ndarray) -> np.ndarray:
    """Return the sign that makes the tallest peaks of each window point up.

    An inverted lead then gives the inverted result, for one run of the network.
    """
    skew = (fast * fast * fast * _ramp(fast.shape[-1], fast.dtype)).sum(axis=1)
    return np.where(skew < 0, -1, 1).astype(fast.dtype)[:, None]

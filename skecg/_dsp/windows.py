"""Bring windows of any unit and drift to the scale that the network works on."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

#: The network's sampling rate, in Hz.
NETWORK_FS = 360
#: Content below this frequency, in Hz, is drift and says nothing of the ECG's size.
_DRIFT_HZ = 0.3
#: Drift is cut down to this fraction of the rest. It is not removed, because a clean
#: ECG seen through a window has some content there too.
_DRIFT_LIMIT = 0.15


@lru_cache(maxsize=8)
def _drift_basis(n_times: int) -> np.ndarray:
    orders = np.arange(1, int(2 * _DRIFT_HZ * n_times / NETWORK_FS) + 1)
    phase = np.pi * (np.arange(n_times) + 0.5) / n_times
    return np.sqrt(2 / n_times) * np.cos(np.outer(orders, phase))


def standardize(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return windows of about unit variance, and the scale of each.

    `windows` has shape (n_windows, n_times) and the scales (n_windows, 1). A flat
    window has scale 0.
    """
    centred = windows - windows.mean(axis=-1, keepdims=True, dtype=np.float64)
    basis = _drift_basis(windows.shape[-1])
    drift = centred @ basis.T @ basis
    rest = centred - drift
    scale = rest.std(axis=-1, keepdims=True)
    limit = _DRIFT_LIMIT * scale
    tiny = np.finfo(np.float64).tiny
    kept = limit / np.maximum(drift.std(axis=-1, keepdims=True), limit + tiny)
    return ((rest + kept * drift) / (scale + tiny)).astype(np.float32), scale

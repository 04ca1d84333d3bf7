"""Estimate a lead's SNR over time, with a small network."""

from functools import cache
from pathlib import Path

import numpy as np

from .._dsp.edges import mirror
from .._dsp.network.layers import STRIDE, Network
from .._dsp.network.scaling import NETWORK_FS, slow_part, upright
from .._dsp.network.weights import read_arrays
from .._dsp.one_thread import one_blas_thread
from .._dsp.resampling import resample

WINDOW, _OVERLAP = 3584, 512  # samples at the network's rate
DECIBELS = 10.0  # in a unit of the network's output
_WINDOWS_AT_ONCE = 16


@cache
def _network() -> Network:
    return Network(read_arrays(Path(__file__).with_name("weights.npz")))


def prepare(windows: np.ndarray) -> np.ndarray:
    """Return windows without wander, on a scale that a brief artefact does not change."""
    centred = windows - windows.mean(axis=1, keepdims=True)
    centred = (centred / (np.abs(centred).max(axis=1, keepdims=True) + 1e-300)).astype(
        np.float32
    )
    fast = centred - slow_part(centred)
    n_parts = max(fast.shape[1] // 512, 1)
    parts = fast[:, : fast.shape[1] // n_parts * n_parts].reshape(len(fast), n_parts, -1)
    sizes = np.median(parts.std(axis=2), axis=1, keepdims=True)
    scaled = np.arcsinh(fast / (2 * sizes + 1e-6))
    return 2 * upright(scaled) * scaled


@one_blas_thread()
def estimate_snr(leads: np.ndarray, fs: float) -> tuple[np.ndarray, float]:
    """Return the SNR in dB of finite leads at even steps, and the samples in a step."""
    x = resample(leads - leads[:, :1], fs, NETWORK_FS)
    x = mirror(x, 0, -x.shape[1] % STRIDE)
    n_times = x.shape[1]
    length = n_times if n_times <= WINDOW + _OVERLAP else WINDOW
    count = max(-(-(n_times - _OVERLAP) // max(length - _OVERLAP, 1)), 1)
    starts = np.linspace(0, n_times - length, count).astype(int) // STRIDE
    steps = np.arange(length // STRIDE)
    weight = np.minimum(steps + 1, steps[::-1] + 1) ** 2.0
    total, weights = np.zeros((2, len(x), n_times // STRIDE))
    places = np.array([(row, start) for row in range(len(x)) for start in starts])
    for group in np.array_split(places, -(-len(places) // _WINDOWS_AT_ONCE)):
        windows = np.array([x[row, start * STRIDE :][:length] for row, start in group])
        for (row, start), snr in zip(
            group, _network().grade(prepare(windows)), strict=True
        ):
            total[row, start + steps] += weight * snr
            weights[row, start + steps] += weight
    return DECIBELS * total / weights, STRIDE * fs / NETWORK_FS

"""Zero-phase Butterworth filters."""

from functools import lru_cache

import numpy as np
from scipy import signal

from .edges import mirror
from .jit import ordered_kernel


@lru_cache(maxsize=256)
def _section_pairs(order: int, cutoff: float, kind: str, fs: float) -> np.ndarray:
    sections = signal.butter(order, cutoff, kind, fs=fs, output="sos")
    passing = [[1, 0, 0, 1, 0, 0]] * (len(sections) % 2)
    return np.vstack([sections, *passing]).reshape(-1, 12)


def settling_samples(cutoff: float, fs: float, order: int = 4, decay: float = 25) -> int:
    """Return the samples over which the filter's response falls by `decay` nepers."""
    nearest_edge = min(cutoff, fs / 2 - cutoff)
    rate = 2 * np.pi * nearest_edge * np.sin(np.pi / (2 * order))
    return int(decay * fs / rate) + 3 * order


@ordered_kernel
def _run_pair(leads: np.ndarray, sections: np.ndarray, first: int, stop: int) -> None:
    """Run two second-order sections in place, from sample `first` towards `stop`.

    Two at once hide each other's latency, and in direct form I only the last term of each
    waits for the sample before.
    """
    b0, b1, b2, a1, a2 = sections[0], sections[1], sections[2], sections[4], sections[5]
    d0, d1, d2, c1, c2 = sections[6], sections[7], sections[8], sections[10], sections[11]
    for row in range(leads.shape[0]):
        x1 = x2 = y1 = y2 = z1 = z2 = 0.0
        for i in range(first, stop, 1 if first < stop else -1):
            x = leads[row, np.uint64(i)]
            y = (b2 * x2 + b1 * x1 + b0 * x - a2 * y2) - a1 * y1
            z = (d2 * y2 + d1 * y1 + d0 * y - c2 * z2) - c1 * z1
            x1, x2, y1, y2, z1, z2 = x, x1, y, y1, z, z1
            leads[row, np.uint64(i)] = z


def butterworth(
    x: np.ndarray, cutoff: float, kind: str, fs: float, order: int = 4
) -> np.ndarray:
    """Run a "highpass" or "lowpass" filter both ways along the last axis."""
    n_times = x.shape[-1]
    # Mirrored edges, because the usual point reflection turns a record that ends on a
    # QRS complex into a step of twice its height.
    # A slow filter need not settle fully there: the mirror image is a guess in any case.
    rough = settling_samples(cutoff, fs, order, decay=5)
    edge = min(max(rough, min(settling_samples(cutoff, fs, order), 512)), 4 * n_times)
    rows = x.reshape(-1, n_times)
    extended = np.ascontiguousarray(mirror(rows, edge, edge), np.float64)
    level = extended[:, :edge].sum(axis=1, keepdims=True) / edge
    extended -= level
    width = extended.shape[1]
    for first, stop in ((0, width), (width - 1, edge - 1)):
        for pair in _section_pairs(order, cutoff, kind, fs):
            _run_pair(extended, pair, first, stop)
    filtered = extended[:, edge : edge + n_times]
    filtered = filtered + level if kind == "lowpass" else filtered
    return filtered.astype(x.dtype).reshape(x.shape)

"""Find what is plainly wrong with a lead."""

import numpy as np
from scipy import signal

from .._dsp import is_flat, runs

# These were chosen on the tuning data. The quantised tip of a wave can be level for some
# 30 ms, but it gets there by small steps.
_SHORTEST_CLIP, _LONG_CLIP = 0.03, 0.2  # s
_STEEP = 2.0  # of the lead's range in a second; the least slope into a clipped stretch
_CLIP_REACH = 0.1  # s; the wave that was clipped is spoilt too


def flat_and_clipped(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of a finite lead's flat stretches, and of those at its range's ends."""
    flat, clipped = is_flat(x, fs), np.zeros(len(x), bool)
    low, high = x.min(), x.max()
    level = runs(x[1:] == x[:-1]) + np.array([0, 1])
    level = level[level[:, 1] - level[:, 0] >= max(_SHORTEST_CLIP * fs, 3)]
    reach, lag = round(_CLIP_REACH * fs), max(round(_SHORTEST_CLIP * fs), 1)
    held = x[level[:, 0]]
    for start, stop in level[(held == low) | (held == high)]:
        shores = x.take([start - lag, stop - 1 + lag], mode="clip")
        slope = np.abs(shores - x[start]).max() * fs / lag
        if slope * (4 if stop - start > _LONG_CLIP * fs else 1) > _STEEP * (high - low):
            clipped[max(start - reach, 0) : stop + reach] = True
    return flat | (low == high), clipped & ~flat


def spectrum(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies from 0.7 Hz up, and the share of a stretch's power at each."""
    hertz, power = signal.welch(
        x / (np.ptp(x) or 1), fs, nperseg=min(len(x), round(2 * fs))
    )
    power = power[hertz >= 0.7]
    return hertz[hertz >= 0.7], power / (power.sum() or 1)

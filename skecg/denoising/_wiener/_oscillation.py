"""Notice a second rhythm in the residual that beat templates leave.

Flutter or fibrillation can go on beside even beats, under a pacemaker or in heart block.
It keeps to one frequency for seconds, which motion seldom does.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

# These were chosen on the tuning data: vfdb 418-430 with even spikes added, against
# the stress test's and the field noise.
_WORKING_FS, _FRAME = 32.0, 4.0  # Hz, s
_RHYTHM_HZ, _PEAK_WIDTH, _BACKGROUND_HZ = (3.0, 9.0), 1.5, (0.7, 14.0)  # Hz
_LEAST_SHARE, _FULL_SHARE = 0.35, 0.5  # of the background, within the width of one peak


@lru_cache(maxsize=16)
def _spectrum_model(length: int, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix to the background's bins, and those of each possible peak.

    A bin's real and imaginary part are side by side.
    """
    hertz = fft.rfftfreq(length, 1 / fs)
    is_background = (hertz >= _BACKGROUND_HZ[0]) & (hertz <= _BACKGROUND_HZ[1])
    analysis = fft.rfft(np.diag(np.hanning(length)))[:, is_background]
    centres = hertz[(hertz >= _RHYTHM_HZ[0]) & (hertz <= _RHYTHM_HZ[1])]
    peaks = np.abs(hertz[is_background, None] - centres) <= _PEAK_WIDTH / 2
    return analysis.astype("c8", order="C").view("f4"), peaks.repeat(2, axis=0).astype("f4")


def oscillation(residual: np.ndarray, fs: float, times: np.ndarray) -> np.ndarray:
    """Return from 0 to 1 how surely each lead oscillates, at each of some samples."""
    factor = round(fs / _WORKING_FS)
    n_blocks = residual.shape[-1] // factor
    blocks = residual[..., : n_blocks * factor].reshape(*residual.shape[:-1], -1, factor)
    slow = blocks @ np.ones(factor, residual.dtype)
    length = min(round(_FRAME * fs / factor), n_blocks)
    count = -(-2 * (n_blocks - length) // length) + 1
    starts = np.linspace(0, n_blocks - length, count).astype(int)
    analysis, peaks = _spectrum_model(length, fs / factor)
    power = np.square(slow.take(starts[:, None] + np.arange(length), axis=-1) @ analysis)
    shares = (power @ peaks).max(axis=-1) / (power.sum(axis=-1) + 1e-20)
    padded = np.concatenate([shares[..., :1], shares, shares[..., -1:]], axis=-1)
    lasting = (padded[..., :-2] + padded[..., 1:-1] + padded[..., 2:]) / 3
    sure = ((lasting - _LEAST_SHARE) / (_FULL_SHARE - _LEAST_SHARE)).clip(0, 1)
    places = np.interp(times, (starts + length / 2) * factor, np.arange(count))
    left, right = (sure.take(k(places).astype(int), axis=-1) for k in (np.floor, np.ceil))
    return left + (places % 1).astype(sure.dtype) * (right - left)

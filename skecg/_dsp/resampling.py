"""Change the sampling rate of signals, and of the masks of their gaps."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import signal


@lru_cache(maxsize=64)
def rate_ratio(fs: float, target_fs: float) -> Fraction:
    """Return target_fs / fs as the simplest fraction within a part in ten million."""
    exact = Fraction(float(target_fs)) / Fraction(float(fs))
    for largest in (100, 1000, 10_000, 100_000):
        ratio = exact.limit_denominator(largest)
        if abs(ratio / exact - 1) < 1e-7:
            break
    return ratio


def resampled_length(n_times: int, fs: float, target_fs: float) -> int:
    """Return the length of what `resample` makes of `n_times` samples."""
    return -(-n_times * rate_ratio(fs, target_fs) // 1)


@lru_cache(maxsize=16)
def _resampling_taps(up: int, down: int) -> np.ndarray:
    fastest = max(up, down)
    taps = signal.firwin(32 * fastest + 1, 1 / fastest, window=("kaiser", 7.0))
    # Equal sums in every phase keep an offset from turning into a ripple.
    phases = np.arange(len(taps)) % up
    return taps / (up * np.bincount(phases, taps)[phases])


def resample(x: np.ndarray, fs: float, target_fs: float) -> np.ndarray:
    """Resample the last axis, keeping the time of the first sample."""
    ratio = rate_ratio(fs, target_fs)
    if ratio == 1:
        return x
    up, down = ratio.numerator, ratio.denominator
    taps = _resampling_taps(up, down).astype(x.dtype)
    return signal.resample_poly(x, up, down, axis=-1, window=taps, padtype="symmetric")


def resample_mask(mask: np.ndarray, fs: float, target_fs: float) -> np.ndarray:
    """Carry a mask to another rate, losing none of its true samples."""
    n_times, ratio = mask.shape[-1], rate_ratio(fs, target_fs)
    centres = np.arange(resampled_length(n_times, fs, target_fs)) / float(ratio)
    firsts = np.round(centres) if ratio >= 1 else np.ceil(centres - 0.5 / float(ratio))
    return np.logical_or.reduceat(mask, firsts.clip(0, n_times - 1).astype(int), axis=-1)

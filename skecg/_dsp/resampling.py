"""Change the sampling rate of signals, and of the masks of their gaps."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import signal

from .edges import mirror_into
from .jit import kernel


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
    ratio = rate_ratio(fs, target_fs)
    return -(-n_times * ratio.numerator // ratio.denominator)


@lru_cache(maxsize=16)
def _phases(up: int, down: int) -> np.ndarray:
    """Return the taps for an output that lies each of `up` fractions past an input."""
    fastest = max(up, down)
    taps = signal.firwin(32 * fastest + 1, 1 / fastest, window=("kaiser", 7.0))
    reach = 16 * fastest // up + 1
    reach += -reach % 8  # for a whole number of vectors
    places = np.arange(up)[:, None] - np.arange(1 - reach, reach + 1) * up + 16 * fastest
    phases = np.where(
        (places >= 0) & (places < len(taps)), taps.take(places, mode="clip"), 0
    )
    # Equal sums in every phase keep an offset from turning into a ripple.
    return phases / phases.sum(axis=1, keepdims=True)


@kernel
def _polyphase(rows: np.ndarray, phases: np.ndarray, down: int, out: np.ndarray) -> None:
    """Do as SciPy's `resample_poly` with mirrored ends, in a fraction of its time."""
    (up, n_taps), zero = phases.shape, phases[0, 0] - phases[0, 0]
    padded = np.empty(rows.shape[1] + n_taps, rows.dtype)
    for row in range(len(rows)):
        mirror_into(rows[row], n_taps // 2 - 1, padded)
        for k in range(out.shape[1]):
            first, phase = divmod(np.uint64(k * down), np.uint64(up))
            total = zero
            for i in range(n_taps):
                total += phases[phase, i] * padded[first + np.uint64(i)]
            out[row, k] = total


def resample(x: np.ndarray, fs: float, target_fs: float) -> np.ndarray:
    """Resample the last axis of floats, keeping the time of the first sample."""
    ratio = rate_ratio(fs, target_fs)
    if ratio == 1:
        return x
    phases = _phases(ratio.numerator, ratio.denominator).astype(x.dtype, copy=False)
    out = np.empty((*x.shape[:-1], resampled_length(x.shape[-1], fs, target_fs)), x.dtype)
    if out.size:
        rows = np.ascontiguousarray(x).reshape(-1, x.shape[-1])
        _polyphase(rows, phases, ratio.denominator, out.reshape(len(rows), -1))
    return out


def resample_mask(mask: np.ndarray, fs: float, target_fs: float) -> np.ndarray:
    """Carry a mask to another rate, losing none of its true samples."""
    n_times, ratio = mask.shape[-1], rate_ratio(fs, target_fs)
    centres = np.arange(resampled_length(n_times, fs, target_fs)) / float(ratio)
    firsts = np.round(centres) if ratio >= 1 else np.ceil(centres - 0.5 / float(ratio))
    return np.logical_or.reduceat(mask, firsts.clip(0, n_times - 1).astype(int), axis=-1)

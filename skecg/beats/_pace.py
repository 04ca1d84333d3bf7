"""Notice a heart that beats too fast for the methods that expect a human adult's."""

import warnings
from collections.abc import Iterable

import numpy as np

from .._dsp.resampling import resample
from ._qrs import LOWEST_FS, find_qrs

# Slowed so many times, an infant's tachycardia looks like an adult's rhythm, and so does
# the heart of a mouse or a shrew.
_SLOWINGS = (3.0, 6.0)
_SECONDS, _SECONDS_APART, _MOST_STRETCHES = 3.0, 30.0, 4  # what is looked at
_TOO_FAST = 240  # beats a minute; from here `detect_beats` misses some
_PEAKED = 4.0  # the kurtosis of the slopes; a sine has 1.5, noise 3 and an ECG about 20
_EVEN = 0.06  # of an interval; noise has no such rhythm
_HUM = 0.05  # s; the harmonics of mains hum can make it sharp


def _is_peaked(x: np.ndarray, interval: float, fs: float) -> bool:
    # In most stretches, since a few human beats among even noise make the whole peaked.
    lag, length = round(fs / 500) + 1, round(2 * interval * fs)
    slopes = x[lag:] - x[:-lag]
    squares = np.square(slopes / np.abs(slopes).max())[: len(slopes) // length * length]
    squares = squares.reshape(-1, length)
    return np.mean((squares**2).mean(axis=1) > _PEAKED * squares.mean(axis=1) ** 2) > 0.5


def _fast_rate(x: np.ndarray, fs: float) -> float | None:
    """Return the rate of a stretch's beats, if they are even, sharp and too fast."""
    if len(x) < fs or not np.isfinite(x).all():
        return None
    if fs < (least := min(_SLOWINGS) * LOWEST_FS):
        x, fs = resample(x, fs, fs * np.ceil(least / fs)), fs * np.ceil(least / fs)
    for slowing in (factor for factor in _SLOWINGS if fs >= factor * LOWEST_FS):
        intervals = np.diff(find_qrs(x, fs / slowing)) / fs
        if len(intervals) < 0.8 * _TOO_FAST / 60 * len(x) / fs:
            continue
        usual = float(np.median(intervals))
        is_even = np.median(np.abs(intervals - usual)) < _EVEN * usual
        if is_even and _HUM < usual < 60 / _TOO_FAST and _is_peaked(x, usual, fs):
            return 60 / usual
    return None


def check_pace(leads: list[np.ndarray], fs: float, starts: Iterable[int] = ()) -> None:
    """Warn of a fast heart in a few stretches of some leads, or at the first's `starts`."""
    n_times, length = sum(map(len, leads)), round(_SECONDS * fs)
    count = min(max(int(n_times / (_SECONDS_APART * fs)), 1), _MOST_STRETCHES)
    shares = np.arange(count) * len(leads) / count
    places = [(leads[int(k)], int(k % 1 * (len(leads[int(k)]) - length))) for k in shares]
    for lead, start in [*places, *((leads[0], start) for start in starts)]:
        if rate := _fast_rate(lead[max(start, 0) :][:length].astype(np.float64), fs):
            warnings.warn(
                f"This heart seems to beat {rate:.0f} times a minute, and skecg expects "
                f"a human adult's. Pass heart_rate={round(rate / 10) * 10}.",
                stacklevel=4,
            )
            return

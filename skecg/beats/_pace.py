"""Notice a heart that beats far faster than a human one can."""

import warnings

import numpy as np

from ._qrs import LOWEST_FS, find_qrs

# A mouse's heart, slowed so many times, looks human. So do a rat's and a shrew's.
_SLOWING, _SECONDS = 6.0, 3.0
_TOO_FAST = 320  # beats a minute; ventricular flutter ends about here, and is not peaked
_PEAKED = 4.0  # the kurtosis of the slopes; a sine has 1.5, noise 3 and an ECG about 20
_EVEN = 0.06  # of an interval; noise has no such rhythm


def check_pace(lead: np.ndarray, fs: float) -> None:
    """Warn if the start of a lead has even, sharp beats at over 320 a minute."""
    x = lead[: round(_SECONDS * fs)].astype(np.float64)
    if fs < _SLOWING * LOWEST_FS or len(x) < fs or not np.isfinite(x).all():
        return
    intervals = np.diff(find_qrs(x, fs / _SLOWING)) / fs
    if len(intervals) < 0.9 * _TOO_FAST / 60 * len(x) / fs:
        return
    usual, lag = np.median(intervals), round(fs / 500) + 1
    slopes = x[lag:] - x[:-lag]
    # In most stretches, since a few human beats among even noise make the whole peaked.
    length = round(2 * usual * fs)
    squares = np.square(slopes / np.abs(slopes).max())[: len(slopes) // length * length]
    squares = squares.reshape(-1, length)
    is_peaked = (
        np.mean((squares**2).mean(axis=1) > _PEAKED * squares.mean(axis=1) ** 2) > 0.5
    )
    is_hum = usual < 0.05  # its harmonics can make it sharp
    if is_peaked and not is_hum and np.median(np.abs(intervals - usual)) < _EVEN * usual:
        warnings.warn(
            f"This heart seems to beat {60 / usual:.0f} times a minute, and skecg expects "
            f"a human adult's. Pass heart_rate={round(6 / usual) * 10}.",
            stacklevel=4,
        )

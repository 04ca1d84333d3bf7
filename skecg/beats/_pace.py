"""Notice a heart that beats too fast for the methods that expect a human adult's."""

from collections.abc import Iterable

import numpy as np
from scipy import ndimage, signal

from .._arrays import warn
from .._dsp import resample
from ._qrs import LOWEST_FS, find_qrs

# Slowed so many times, an infant's tachycardia looks like an adult's rhythm, and so does
# the heart of a mouse or a shrew.
_SLOWINGS = (3.0, 6.0)
_SECONDS, _SECONDS_APART, _MOST_STRETCHES = 3.0, 30.0, 4  # what is looked at
# These were chosen on tuning records that were played at 220 to 600 beats a minute, against
# false alarms in the same databases as they are.
_TOO_FAST = 240  # beats a minute; from here `detect_beats` misses some
_LEAST_FOUND = 0.8  # of the beats at that rate, that must be found
_LEAST_KURTOSIS = 4.0  # of the slopes; a sine has 1.5, noise 3 and an ECG about 20
_RR_TOLERANCE = 0.15  # of an interval; breathing varies a rhythm by less
_LEAST_CORRELATION = 0.5  # of one beat with the next; noise between beats has less
_SHORTEST_RR = 0.05  # s; the harmonics of mains hum can make it sharp
# By judgement. Bends over so many s that are under this share of the beats' are no beats.
_BEND, _RESTING = 0.01, 0.3
_LONG_RR, _SHORT_RR = 2.0, 0.5  # s; intervals that call for a closer look
_RUN, _ERRATIC_CHANGE = 5, 1.0  # intervals, and the sum of their logarithms' changes
_MOST_SUSPECTS = 3  # of either kind


def _detail(interval: float, fs: float) -> int:
    """Return the samples within which a beat has no detail, but hum and hiss have."""
    return max(round(interval * fs / 25), 1)


def _is_peaked(x: np.ndarray, interval: float, fs: float) -> bool:
    # In most stretches, since a few human beats among even noise make the whole peaked.
    lag, length = _detail(interval, fs), round(2 * interval * fs)
    slopes = x[lag:] - x[:-lag]
    squares = np.square(slopes / np.abs(slopes).max())[: len(slopes) // length * length]
    squares = squares.reshape(-1, length)
    is_peaked = (squares**2).mean(axis=1) > _LEAST_KURTOSIS * squares.mean(axis=1) ** 2
    return is_peaked.mean() > 0.5


def _are_alike(x: np.ndarray, beats: np.ndarray, interval: float, fs: float) -> bool:
    reach = round(interval * fs / 2)
    windows = signal.detrend(x.take(beats[:, None] + np.arange(-reach, reach), mode="clip"))
    windows /= np.linalg.norm(windows, axis=1, keepdims=True) + 1e-300
    # Of three in four, as atrial flutter has waves that are alike between its complexes.
    return np.quantile((windows[1:] * windows[:-1]).sum(axis=1), 0.25) > _LEAST_CORRELATION


def _has_rests(x: np.ndarray, fs: float) -> bool:
    """Say whether many spans that would each hold a fast beat have nothing sharp."""
    lag, length = max(round(_BEND * fs), 1), round(1.2 * 60 / _TOO_FAST * fs)
    bends = np.abs(x[2 * lag :] - 2 * x[lag:-lag] + x[: -2 * lag])
    tops = np.sort(
        np.maximum.reduceat(bends, np.arange(0, len(bends) - length + 1, length))
    )
    return tops[len(tops) // 3] < _RESTING * tops[-len(tops) // 4]


def _fast_rate(x: np.ndarray, fs: float) -> float | None:
    """Return the rate of a stretch's beats, if they are even, sharp, alike and too fast."""
    if len(x) < fs or not np.isfinite(x).all() or _has_rests(x, fs):
        return None
    if fs < (least := min(_SLOWINGS) * LOWEST_FS):
        x, fs = resample(x, fs, fs * np.ceil(least / fs)), fs * np.ceil(least / fs)
    for slowing in (factor for factor in _SLOWINGS if fs >= factor * LOWEST_FS):
        beats = find_qrs(x, fs / slowing)
        intervals = np.diff(beats) / fs
        if len(intervals) < _LEAST_FOUND * _TOO_FAST / 60 * len(x) / fs:
            continue
        usual = float(np.median(intervals))
        is_even = np.median(np.abs(intervals - usual)) < _RR_TOLERANCE * usual
        if is_even and _SHORTEST_RR < usual < 60 / _TOO_FAST:
            smooth = ndimage.uniform_filter1d(x, _detail(usual, fs))
            if _is_peaked(smooth, usual, fs) and _are_alike(smooth, beats, usual, fs):
                return 60 / usual
    return None


def _suspect_starts(bounds: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """Return where beats may have been too fast to find: pauses and erratic runs."""
    longest = np.argsort(intervals)[-_MOST_SUSPECTS:]
    # The detector catches every second or third of them.
    is_quick = np.minimum(intervals[1:], intervals[:-1]) < _SHORT_RR
    jumps = np.append(is_quick * np.abs(np.diff(np.log(intervals))), np.zeros(_RUN))
    runs = np.convolve(jumps, np.ones(_RUN), "valid")
    worst = np.argsort(runs)[-_MOST_SUSPECTS:]
    return bounds[
        [*longest[intervals[longest] > _LONG_RR], *worst[runs[worst] > _ERRATIC_CHANGE] + 1]
    ]


def check_found_beats(lead: np.ndarray, beats: np.ndarray, fs: float) -> None:
    """Do as `check_pace`, unless the beats that were found are plainly all there are."""
    bounds = np.concatenate([[0], beats, [len(lead)]])
    intervals = np.diff(bounds).clip(1) / fs
    if intervals.max() > _LONG_RR or intervals[1:-1].min(initial=np.inf) < _SHORT_RR:
        starts = np.sort(_suspect_starts(bounds, intervals))
        check_pace([lead], fs, starts[np.diff(starts, prepend=0) > _SECONDS / 2 * fs])


def check_pace(leads: list[np.ndarray], fs: float, starts: Iterable[int] = ()) -> None:
    """Warn of a fast heart in a few stretches of some leads, or at the first's `starts`."""
    n_times, length = sum(map(len, leads)), round(_SECONDS * fs)
    count = min(max(int(n_times / (_SECONDS_APART * fs)), 1), _MOST_STRETCHES)
    shares = np.arange(count) * len(leads) / count
    places = [(leads[int(k)], int(k % 1 * (len(leads[int(k)]) - length))) for k in shares]
    for lead, start in [*places, *((leads[0], start) for start in starts)]:
        if rate := _fast_rate(lead[max(start, 0) :][:length].astype(np.float64), fs):
            warn(
                f"This heart seems to beat {rate:.0f} times a minute, and skecg expects "
                f"a human adult's. Pass heart_rate={round(rate / 10) * 10}, unless those "
                "beats are pulses of interference."
            )
            return

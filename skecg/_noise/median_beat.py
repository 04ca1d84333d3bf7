"""Take the heartbeat out of a regular rhythm, which leaves the noise."""

import numpy as np

from .._dsp.gaps import bridge_by_lines

_BEFORE = 0.35  # of an interval; a beat starts there, between the T and the P wave
# A complex changes from beat to beat by more than most noise, so none of it is kept.
_QRS_REACH = 0.05  # s
_EVEN = 0.15  # of the median interval; an ectopic beat or fibrillation strays further
_FEWEST_BEATS = 6  # for a median that holds little noise
_ALIKE = 0.35  # of the usual complex's energy; an ectopic one differs from it by more


def is_regular(beats: np.ndarray, n_times: int) -> bool:
    """Say whether beats fill a strip of `n_times` samples at even intervals."""
    if len(beats) < _FEWEST_BEATS:
        return False
    intervals = np.diff(beats)
    usual = np.median(intervals)
    reaches_ends = max(beats[0], n_times - beats[-1]) < 1.5 * usual
    return bool(reaches_ends and np.abs(intervals - usual).max() <= _EVEN * usual)


def less_median_beat(
    x: np.ndarray, fs: float, beats: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return a regular strip without its median beat, and that beat's standard deviation.

    Only the part from the first of `beats` to the last is sound.
    """
    usual = np.median(np.diff(beats))
    before, length = round(_BEFORE * usual), round(usual)
    windows = x.take(beats[:, None] + np.arange(length) - before, mode="clip")
    beat = np.median(windows - np.median(windows, axis=1, keepdims=True), axis=0)
    beat -= np.linspace(beat[0], beat[-1], length)  # so that beats join without a step
    rest, reach = x.astype(np.float64), round(_QRS_REACH * fs)
    for mark in beats:
        first = max(mark - before, 0)
        part = rest[first : mark - before + length]
        part -= beat[first - mark + before :][: len(part)]
        rest[max(mark - reach, 0) : mark + reach + 1] = np.nan
    return bridge_by_lines(rest), float(beat.std())


def are_alike(leads: np.ndarray, fs: float, beats: np.ndarray) -> bool:
    """Say whether all the complexes of some leads have one shape.

    A ventricular beat can fall on time, so even intervals do not settle that.
    """
    reach = round(2 * _QRS_REACH * fs)
    times = beats[:, None] + np.arange(-reach, reach)
    complexes = leads.take(times, axis=1, mode="clip")
    complexes -= complexes.mean(axis=-1, keepdims=True)
    usual = np.median(complexes, axis=1, keepdims=True)
    distances = np.square(complexes - usual).sum(axis=(0, 2))
    return bool(distances.max() <= _ALIKE * np.square(usual).sum())

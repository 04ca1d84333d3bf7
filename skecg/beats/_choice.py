"""Say which peaks are beats, by their heights and by the rhythm.

The peaks of many leads come in one array, lead after lead, and `rows` has the lead of each.
The constants were chosen on DS1 of the MIT-BIH database.
"""

import numpy as np

from .._dsp import kernel, running_median

_INTERVALS_AROUND, _MOST_SEARCHES = 6, 3
# Heights relative to the beats around:
_THRESHOLD = 0.3  # taken at once
_SEARCHBACK_THRESHOLD = 0.21  # taken only where the rhythm lacks a beat
_WEAK_HEIGHT = 0.64  # dropped where the rhythm has no room for one
_T_SECONDS, _T_HEIGHT = 0.32, 0.71  # a T wave is within this time of a beat, and lower
_LONG_INTERVAL = 1.33  # times the usual interval
_SHORT_PAIR = 1.38  # two intervals that add up to less have a false beat between them
_RR_TOLERANCE, _REGULAR_RUN = 0.12, 6  # the most that each of so many intervals changes


def are_regular(peaks: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Mark the peaks in an even rhythm."""
    if len(peaks) < _REGULAR_RUN + 2:
        return np.zeros(len(peaks), bool)
    intervals = peaks[1:] - peaks[:-1]
    is_even = np.abs(intervals[1:] - intervals[:-1]) <= _RR_TOLERANCE * intervals[1:]
    is_even &= rows[2:] == rows[:-2]
    starts_run = np.convolve(is_even, np.ones(_REGULAR_RUN), "valid") == _REGULAR_RUN
    return np.convolve(starts_run, np.ones(_REGULAR_RUN + 2)) > 0


def _are_tall(times: np.ndarray, heights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Mark the tall peaks, but for the much lower of two that are close."""
    taken = heights > _THRESHOLD
    (tall,) = taken.nonzero()
    before, after = tall[:-1], tall[1:]
    is_close = (times[after] - times[before] < _T_SECONDS) & (rows[after] == rows[before])
    for one, other in ((before, after), (after, before)):
        taken[one[is_close & (heights[one] < _T_HEIGHT * heights[other])]] = False
    return taken


@kernel
def _drop_extra_beats(
    times: np.ndarray,
    heights: np.ndarray,
    beats: np.ndarray,
    usual: np.ndarray,
    taken: np.ndarray,
) -> None:
    before = beats[0]
    for k in range(1, len(usual)):
        beat, after = beats[k], beats[k + 1]
        is_weak = heights[beat] < _WEAK_HEIGHT * min(heights[before], heights[after])
        is_crowded = times[after] - times[before] < _SHORT_PAIR * usual[k]
        if is_weak & is_crowded & (usual[k - 1] > 0):
            taken[beat] = False
        else:
            before = beat


@kernel
def _search_back(
    times: np.ndarray,
    heights: np.ndarray,
    beats: np.ndarray,
    usual: np.ndarray,
    taken: np.ndarray,
) -> None:
    for k in range(len(usual)):
        start, stop = times[beats[k]], times[beats[k + 1]]
        if stop - start >= _LONG_INTERVAL * usual[k]:
            best, highest = beats[k], _SEARCHBACK_THRESHOLD
            clear = max(_T_SECONDS, 0.5 * usual[k])
            for i in range(beats[k] + 1, beats[k + 1]):
                fits = (times[i] - start > clear) & (stop - times[i] > _T_SECONDS)
                if fits & (heights[i] > highest):
                    best, highest = i, heights[i]
            taken[best] = True


def _usual_intervals(times: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the usual interval after each beat but the last.

    It is NaN, and so decides nothing, at the end of a lead and in one of under three beats.
    """
    labels = rows[1:] + rows[:-1]  # one that spans two leads has a label of its own
    usual = running_median(times[1:] - times[:-1], _INTERVALS_AROUND, labels)
    usual[(rows[1:] != rows[:-1]) | (np.bincount(rows)[rows[1:]] < 3)] = np.nan
    return usual


def choose_beats(times: np.ndarray, heights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Mark the beats among peaks, given their seconds and their relative heights."""
    taken, searched = _are_tall(times, heights, rows), None
    for mend in (_drop_extra_beats, *[_search_back] * _MOST_SEARCHES):
        (beats,) = taken.nonzero()
        if len(beats) < 3 or len(beats) == searched:
            break
        mend(times, heights, beats, _usual_intervals(times[beats], rows[beats]), taken)
        searched = len(beats) if mend is _search_back else None
    return taken

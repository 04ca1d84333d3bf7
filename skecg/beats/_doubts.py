"""Say where the fast detector could be wrong.

It goes by size and slope. So it may take noise or a tall P or T wave for a beat, and miss a
small complex beside large waves. Each of those leaves a sign that is cheap to find.
"""

import numpy as np
from scipy import ndimage

from .._dsp import kernel, running_median, runs
from ._leads import Leads

#: In seconds. A longer interval is a pause, as in most Holter reports.
PAUSE = 2.0
# These were chosen on DS1 of MIT-BIH, as it is and under the field noise.
_LEAST_DOUBTFUL, _COUNT_SECONDS = 2, 7  # so many doubtful peaks call in the network
# These were chosen on the same, and on strips whose waves were each scaled on their own.
NEAR_MISS = 0.5  # of the beats' height, for a peak that is turned down to cast doubt
_FAINT = 0.33  # of the steep beats' slope
_STEEP_BETWEEN = 0.75  # of the slope of the beats on either side
_BLUNT = 0.04  # s; the time in which a complex's steepest slope would cover its height
_LONG_INTERVAL = 1.7  # times the usual one
_LAG, _REACH = 0.012, 0.1  # s; of a slope, and of a complex from its peak
_AROUND = 6  # beats on either side that say what is usual
# In seconds. Spans that are closer are joined, since the network looks that far anyway.
_APART = 7


@kernel
def _add_slopes(x: np.ndarray, edges: np.ndarray, lag: int, sums: np.ndarray) -> None:
    """Add the steepest change and the range between each two edges to the two `sums`."""
    for k in range(len(edges) - 1):
        steepest, low, high = 0.0, np.inf, -np.inf
        for i in range(edges[k], min(edges[k + 1], len(x) - lag), max(lag // 2, 1)):
            here = x[np.uint64(i)]
            steepest = max(steepest, abs(x[np.uint64(i + lag)] - here))
            low, high = min(low, here), max(high, here)
        sums[0, k] += steepest
        sums[1, k] += max(high - low, 0.0)


def noisy_spans(doubtful: np.ndarray, n_times: int, fs: float) -> np.ndarray:
    """Return the start and stop of the stretches with many doubtful peaks."""
    second = round(fs)
    counts = np.bincount(doubtful // second, minlength=-(-n_times // second))
    nearby = ndimage.convolve1d(counts, np.ones(_COUNT_SECONDS), mode="constant")
    is_poor = nearby >= _LEAST_DOUBTFUL
    return runs(ndimage.binary_dilation(is_poor, iterations=3)) * second


def _suspect_intervals(leads: Leads, marks: np.ndarray) -> np.ndarray:
    """Mark the stretches before, between and after beats that show a sign of a mistake."""
    fs, lag, reach = leads.fs, max(round(_LAG * leads.fs), 1), round(_REACH * leads.fs)
    edges = np.r_[0, (marks[:, None] + [-reach, reach]).ravel(), leads.n_times].clip(0)
    sums = np.zeros((2, len(edges) - 1))
    for x in leads.sound:
        _add_slopes(x, edges, lag, sums)
    between, slopes, heights = sums[0, ::2], sums[0, 1::2], sums[1, 1::2]
    # A false beat is faint beside the true ones, or blunt if they are all false.
    is_odd = slopes < _FAINT * np.quantile(slopes, 0.75)
    is_odd |= running_median(heights * lag / fs - _BLUNT * slopes, 2) > 0
    # A missed beat leaves a steep slope between two others, or a long interval.
    beside = np.minimum(np.r_[slopes, np.inf], np.r_[np.inf, slopes])
    intervals = np.diff(marks, prepend=0, append=leads.n_times) / fs
    longest = np.minimum(_LONG_INTERVAL * running_median(intervals, _AROUND), PAUSE)
    may_hide = (between > _STEEP_BETWEEN * beside) | (intervals > longest)
    return may_hide | np.r_[is_odd, False] | np.r_[False, is_odd]


def doubtful_spans(leads: Leads, marks: np.ndarray, doubtful: np.ndarray) -> np.ndarray:
    """Return the start and stop of the stretches in which the network should decide."""
    if len(marks) < 3:
        return np.array([[0, leads.n_times]])
    second, edges = round(leads.fs), np.r_[0, marks, leads.n_times]
    suspects = edges[runs(_suspect_intervals(leads, marks))] + np.array([-second, second])
    spans = np.vstack([suspects, noisy_spans(doubtful, leads.n_times, leads.fs)])
    if not len(spans):
        return spans
    # Starts and stops may be sorted apart: the spans still cover the same samples.
    starts, stops = np.sort(spans.clip(0, leads.n_times), axis=0).T
    is_apart = starts[1:] - stops[:-1] > _APART * second
    return np.c_[starts[np.r_[True, is_apart]], stops[np.r_[is_apart, True]]]

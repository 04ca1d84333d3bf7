"""Say which samples of a block can be measured."""

import numpy as np
from scipy import ndimage

from .._dsp import runs
from .._params import HUMAN_HEART_RATE, human_rate
from ..beats import SHORT_GAP, SHORTEST_READ
from ..denoising import PowerlineRemover
from ..quality import THRESHOLD, may_be_fibrillation, signal_quality
from ._pauses import cell_length, near_beats

# These are judgement. With this share of poor samples a block is tried without its hum,
# which stays out if that makes as large a share usable.
_POOR_SHARE = 0.05
_LOWEST_HUM_FS = 90  # Hz; the least that `PowerlineRemover` takes
_EVEN = 0.12  # the most by which the intervals of an even run change
# These were chosen on the tuning data, in which they give a false gap to one lead in fifty.
_HOLD = 0.08  # s; a value that is held for so long can hide a complex
_BEYOND_BRIEF = 2  # times the longest of the lead's briefer holds
_MOST_HOLDS = 0.4  # in a second
_BASELINE = (0.1, 0.9)  # quantiles of the values that a coarse lead holds; by judgement


def without_holds(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return leads with NaN where one value fills in for lost samples, or pads an end.

    A coarse or a made-up lead is flat between its beats, and so in a pause as well. The
    second array marks where such a lead rests on its baseline.
    """
    x, is_at_rest = x.copy(), np.zeros(x.shape, bool)
    for lead, marked in zip(x, is_at_rest, strict=True):
        spans = runs(lead[1:] == lead[:-1]) + 1
        seconds = (spans[:, 1] - spans[:, 0] + 1) / fs
        is_long = seconds >= _HOLD
        is_at_end = (spans[:, 0] == 1) | (spans[:, 1] == len(lead))
        if is_long.sum() > _MOST_HOLDS * len(lead) / fs:
            low, high = np.quantile(lead[spans[is_long, 0]], _BASELINE)  # a rail is beyond
            for start, stop in spans[is_long & ~is_at_end]:
                marked[start - 1 : stop] = low <= lead[start] <= high
            continue
        stands_out = seconds >= _BEYOND_BRIEF * seconds[~is_long].max(initial=0)
        for start, stop in spans[is_long & (is_at_end | stands_out)]:
            lead[start:stop] = np.nan
    return x, is_at_rest


def graded(
    x: np.ndarray, fs: float, heart_rate: float | None, scores: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return leads, without their hum if that spoils them, and their scores.

    The raw leads' `scores` are found unless they are given.
    """
    human_fs = human_rate(fs, heart_rate)
    if x.shape[1] < SHORTEST_READ * human_fs:
        return x, np.zeros(x.shape)
    if scores is None:
        scores = signal_quality(x, fs, heart_rate=heart_rate, axis=-1)
    scores = np.where(np.isnan(x), 0, scores)
    if fs >= _LOWEST_HUM_FS and np.mean((scores > 0) & (scores < THRESHOLD)) > _POOR_SHARE:
        remover = PowerlineRemover(fs, axis=-1).set_output(transform="default")
        without = np.where(scores > 0, remover.transform(x), x)  # a flat stretch stays so
        # With a heart rate given, a fast heart is not warned of a second time.
        regraded = signal_quality(without, human_fs, heart_rate=HUMAN_HEART_RATE, axis=-1)
        if np.mean(regraded >= THRESHOLD) - np.mean(scores >= THRESHOLD) > _POOR_SHARE:
            x, scores = without, regraded
    if not scores.all():  # a lost sample or two spoil nothing
        scores = ndimage.grey_closing(scores, (1, int(SHORT_GAP * human_fs) + 2))
    return x, scores


def sure_beats(beats: np.ndarray, is_ventricular: np.ndarray) -> np.ndarray:
    """Return the beats that are no waves of fibrillation: normal, or in an even run."""
    intervals, is_even = np.diff(beats), np.zeros(len(beats), bool)
    is_even[1:-1] = np.abs(np.diff(intervals)) <= _EVEN * intervals[1:]
    return beats[~is_ventricular | ndimage.minimum_filter1d(is_even, 3)]


def without_chaos(
    x: np.ndarray, scores: np.ndarray, sure: np.ndarray, is_quiet: np.ndarray, fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return scores that are poor in ventricular fibrillation, and its marks.

    It is a clean signal of the heart, and so scores well, but has no beats to measure. It
    is looked for where there are no `sure_beats`, and in no cell that `is_quiet`.
    """
    cells = np.array([is_quiet, near_beats(sure, x.shape[1], fs)])
    is_quiet, is_near = cells.repeat(cell_length(fs), axis=1)[:, : x.shape[1]]
    is_chaotic = may_be_fibrillation(x, ~is_quiet & (~is_near | (scores < THRESHOLD)), fs)
    is_lost = is_chaotic.any(axis=0) & ~is_near
    return np.where(is_lost, np.minimum(scores, THRESHOLD / 2), scores), is_chaotic

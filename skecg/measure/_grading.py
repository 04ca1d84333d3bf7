"""Say which samples of a block can be measured."""

import numpy as np
from scipy import ndimage

from .._params import human_rate
from ..beats import SHORT_GAP, SHORTEST_READ, Leads
from ..denoising import PowerlineRemover
from ..quality import THRESHOLD, may_be_fibrillation, signal_quality
from ._intervals import cell_length, near_beats, quiet_cells

# These are judgement. With this share of poor samples a block is tried without its hum,
# which stays out if that makes as large a share usable.
_POOR_SHARE = 0.05
_LOWEST_HUM_FS = 90  # Hz; the least that `PowerlineRemover` takes
_MOST_HUM = 2.0  # in a pause, times that between beats
_EVEN = 0.12  # the most by which the intervals of an even run change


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
    if fs >= _LOWEST_HUM_FS and np.mean((scores > 0) & (scores < THRESHOLD)) > _POOR_SHARE:
        remover = PowerlineRemover(fs, axis=-1).set_output(transform="default")
        without = np.where(scores > 0, remover.transform(x), x)  # a flat stretch stays so
        # With a heart rate given, a fast heart is not warned of a second time.
        regraded = signal_quality(without, human_fs, heart_rate=72, axis=-1)
        if np.mean(regraded >= THRESHOLD) - np.mean(scores >= THRESHOLD) > _POOR_SHARE:
            x, scores = without, regraded
    if not scores.all():  # a lost sample or two spoil nothing
        scores = ndimage.grey_closing(scores, (1, int(SHORT_GAP * human_fs) + 2))
    return x, scores


def without_chaos(
    leads: Leads,
    hum: np.ndarray,
    scores: np.ndarray,
    beats: np.ndarray,
    is_ventricular: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return scores that are poor in ventricular fibrillation, quiet cells, and its marks.

    It is a clean signal of the heart, and so scores well, but has no beats to measure. It
    is looked for where there is no pause, and no beat that is normal or in an even run.
    `hum` is what was taken out of the leads.
    """
    intervals, is_even = np.diff(beats), np.zeros(len(beats), bool)
    is_even[1:-1] = np.abs(np.diff(intervals)) <= _EVEN * intervals[1:]
    sure = beats[~is_ventricular | ndimage.minimum_filter1d(is_even, 3)]
    quiet = quiet_cells(leads.sound, scores, sure, leads.fs)
    near = near_beats(sure, leads.n_times, leads.fs)
    # A lead that comes off hums more than it did.
    if (np.abs(hum) > 0).any() and near.any():
        starts = np.arange(0, leads.n_times, cell_length(leads.fs))
        sizes = np.fmax.reduceat(np.fmax.reduce(np.abs(hum)), starts)
        quiet[1] &= sizes <= _MOST_HUM * np.median(np.nan_to_num(sizes[near]))
    cells = np.array([quiet.all(axis=0), near])
    is_quiet, is_near = cells.repeat(cell_length(leads.fs), axis=1)[:, : leads.n_times]
    is_suspect = np.where(is_near, scores < THRESHOLD, ~is_quiet)
    is_chaotic = may_be_fibrillation(np.array(leads.raw), is_suspect, leads.fs)
    is_lost = is_chaotic.any(axis=0) & ~is_near
    scores = np.where(is_lost, np.minimum(scores, THRESHOLD / 2), scores)
    return scores, quiet, is_chaotic

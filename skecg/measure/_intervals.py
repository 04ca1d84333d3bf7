"""Say which stretches between beats are known to hide none, and which are pauses.

A heart that stands still leaves no ECG to grade, so a pause is known by its quiet. What
lies between beats is kept in short cells, which a week's recording has few enough of.
"""

import numpy as np
from scipy import ndimage

from .._dsp import running_median, runs
from ..beats import PAUSE
from ..quality import THRESHOLD

_CELL, _SLOPE_SECONDS = 0.1, 0.02
# These are judgement. In a pause no slope is steeper than this share of a complex's, where
# P waves have about a fifth.
_STEEPEST = 0.6
# And the median range of so many cells is at most so many times that between the beats,
# and this share of a complex's. A lead that is off, or fibrillation, has more.
_BACKGROUND_CELLS, _MOST_OF_USUAL, _MOST_OF_HEIGHT = 15, 2.0, 0.35
_LONG, _AROUND = 1.6, 6  # times the usual interval, of so many on either side
_CELLS_OF_A_BEAT = (2, 6)  # before its peak and after, which its own waves fill


def cell_length(fs: float) -> int:
    """Return the samples in a cell."""
    return round(_CELL * fs)


def near_beats(beats: np.ndarray, n_times: int, fs: float) -> np.ndarray:
    """Mark the cells that are within half a pause of a beat."""
    cell = cell_length(fs)
    has_beat = np.bincount(beats // cell, minlength=-(-n_times // cell)) > 0
    return ndimage.maximum_filter1d(has_beat, round(PAUSE / _CELL) + 1)


def _quiet_in_lead(x: np.ndarray, beats: np.ndarray, fs: float) -> np.ndarray:
    starts, lag = np.arange(0, len(x), cell_length(fs)), max(round(_SLOPE_SECONDS * fs), 1)
    slopes = np.abs(np.diff(ndimage.uniform_filter1d(x, lag), prepend=x[0]))
    slopes = np.maximum.reduceat(slopes, starts)
    ranges = np.maximum.reduceat(x, starts) - np.minimum.reduceat(x, starts)
    around = ndimage.maximum_filter1d([slopes, ranges], 3)[:, beats // cell_length(fs)]
    steepest, height = np.median(around, axis=1)
    usual = np.median(ranges[near_beats(beats, len(x), fs)])
    background = ndimage.median_filter(ranges, _BACKGROUND_CELLS)
    is_calm = background <= min(_MOST_OF_USUAL * usual, _MOST_OF_HEIGHT * height)
    return np.array([slopes < _STEEPEST * steepest, is_calm])


def quiet_cells(
    leads: np.ndarray, scores: np.ndarray, beats: np.ndarray, fs: float
) -> np.ndarray:
    """Mark in two rows the cells that are not steep, and the calm ones, beside some beats.

    That is judged in the lead that has the best beats, or where it is off in the next.
    """
    starts = np.arange(0, leads.shape[1], cell_length(fs))
    is_quiet, is_open = np.zeros((2, len(starts)), bool), np.ones(len(starts), bool)
    for row in np.argsort(-scores[:, beats].sum(axis=1), kind="stable"):
        is_judged = is_open & (np.minimum.reduceat(scores[row], starts) > 0)
        own = beats[scores[row, beats] >= THRESHOLD]
        if is_judged.any() and len(own):
            is_quiet |= is_judged & _quiet_in_lead(leads[row], own, fs)
            is_open &= ~is_judged
    return is_quiet


def intervals_and_pauses(
    beats: np.ndarray, quality: np.ndarray, cells: np.ndarray, n_times: int, fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples before each beat, or NaN if they may hide one, and each pause's.

    `cells` has a row that marks the usable ones, and then those of `quiet_cells`. A pause
    that an edge or an artefact cuts short counts with the part that is seen.
    """
    (is_usable, is_gentle, is_calm), cell = cells, cell_length(fs)
    edges = np.r_[0, beats, n_times - 1]
    lengths, places = np.diff(edges).astype(float), edges // cell
    is_known = np.logical_and.reduceat(is_usable, places)[:-1]
    # A long interval with a slope like a complex's in it holds a beat that was missed.
    for k in np.flatnonzero(lengths > _LONG * running_median(lengths, _AROUND)):
        is_known[k] &= is_gentle[places[k] + 2 : max(places[k + 1] - 1, 0)].all()
    is_quiet, pauses, (before, after) = is_gentle & is_calm, [], _CELLS_OF_A_BEAT
    for k in np.flatnonzero(lengths > PAUSE * fs):
        is_still = is_quiet[places[k] : places[k + 1]].copy()
        is_still[:after] |= k > 0
        is_still[-before:] |= k < len(beats)
        is_known[k] = is_still.all()
        longest = cell * np.diff(runs(is_still)).max(initial=0)
        pauses.append(lengths[k] if is_known[k] else longest)
    is_trusted = quality >= THRESHOLD
    is_known = is_known[:-1] & is_trusted & np.r_[False, is_trusted][:-1]
    rr = np.where(is_known, lengths[:-1], np.nan)
    return rr, np.array([length for length in pauses if length > PAUSE * fs])

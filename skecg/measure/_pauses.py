"""Say where a recording is quiet enough for the heart to stand still.

A heart that stands still leaves no ECG to grade, so a pause is known by its quiet. That is
kept in short cells, which a week's recording has few enough of.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._dsp import row_medians
from ..beats import PAUSE
from ..quality import THRESHOLD

_CELL, _SLOPE_SECONDS = 0.1, 0.02
# These are judgement. In a pause no slope is steeper than this share of a complex's, where
# P waves have about a fifth.
_STEEPEST = 0.6
# And the median range of so many cells is at most so many times that between the beats,
# and this share of a complex's. A lead that is off has more. The share was chosen on vfdb
# 418-430, where from both leads it keeps nine tenths of the standstills and no tachycardia.
_BACKGROUND_CELLS, _MOST_OF_USUAL, _MOST_OF_HEIGHT = 15, 2.0, 0.2
_MOST_HUM = 2.0  # times that between the beats; a lead that comes off hums more
_FEWEST = 10  # beats, for a block to set new limits


class Cells(NamedTuple):
    """Marks for each cell."""

    is_usable: np.ndarray
    is_gentle: np.ndarray  #: it has no slope like a complex's
    is_calm: np.ndarray  #: it has no more noise around it than lies between the beats


def cell_length(fs: float) -> int:
    """Return the samples in a cell."""
    return round(_CELL * fs)


def near_beats(beats: np.ndarray, n_times: int, fs: float) -> np.ndarray:
    """Mark the cells that are within half a pause of a beat."""
    cell = cell_length(fs)
    has_beat = np.bincount(beats // cell, minlength=-(-n_times // cell)) > 0
    return ndimage.maximum_filter1d(has_beat, round(PAUSE / _CELL) + 1)


class QuietFinder:
    """Judges each block beside its beats, or in a standstill beside the last ones."""

    def __init__(self, fs: float) -> None:
        self._fs, self._cell = fs, cell_length(fs)
        self._limits: dict[int, tuple] = {}  # of each lead's slope, range and hum

    def _in_lead(
        self, row: int, x: np.ndarray, hum: np.ndarray, beats: np.ndarray
    ) -> np.ndarray:
        starts = np.arange(0, len(x), self._cell)
        lag = max(round(_SLOPE_SECONDS * self._fs), 1)
        slopes = np.abs(np.diff(ndimage.uniform_filter1d(x, lag), prepend=x[0]))
        slopes, hums = np.maximum.reduceat([slopes, np.abs(hum)], starts, axis=1)
        ranges = np.maximum.reduceat(x, starts) - np.minimum.reduceat(x, starts)
        if len(beats) >= (_FEWEST if row in self._limits else 1):
            around = ndimage.maximum_filter1d([slopes, ranges], 3)[:, beats // self._cell]
            steepest, height = row_medians(around)
            near = near_beats(beats, len(x), self._fs)
            usual, usual_hum = row_medians(np.array([ranges[near], hums[near]]))
            most = min(_MOST_OF_USUAL * usual, _MOST_OF_HEIGHT * height)
            self._limits[row] = _STEEPEST * steepest, most, _MOST_HUM * usual_hum
        most_slope, most_range, most_hum = self._limits[row]
        background = ndimage.median_filter(ranges, _BACKGROUND_CELLS)
        return np.array(
            [slopes < most_slope, (background <= most_range) & (hums <= most_hum)]
        )

    def find(
        self,
        leads: np.ndarray,
        hum: np.ndarray,
        scores: np.ndarray,
        is_on: np.ndarray,
        beats: np.ndarray,
    ) -> np.ndarray:
        """Mark the gentle cells and the calm ones in two rows. `hum` is what was taken out.

        They are judged in the lead that has the best beats, or where it is off in the next.
        """
        starts = np.arange(0, leads.shape[1], self._cell)
        found, is_open = np.zeros((2, len(starts)), bool), np.ones(len(starts), bool)
        for row in np.argsort(-scores[:, beats].sum(axis=1), kind="stable"):
            is_judged = is_open & np.logical_and.reduceat(is_on[row], starts)
            own = beats[scores[row, beats] >= THRESHOLD]
            if is_judged.any() and (len(own) or row in self._limits):
                marks = self._in_lead(row, leads[row], np.nan_to_num(hum[row]), own)
                found |= is_judged & marks
                is_open &= ~is_judged
        return found

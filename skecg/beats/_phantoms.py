"""Find the beats that the waves network makes up where there are none.

It sees each window at full size, so in a long standstill hiss or a P wave can look like a
complex. Such marks are far smaller than the recording's beats, and seldom make a rhythm.
"""

import numpy as np

from ._doubts import PAUSE
from ._leads import Leads

# These are judgement.
_REACH = 0.08  # s; of a complex from its peak
_SHORTEST_RHYTHM = 6  # marks with no pause between them
_SMALL, _TINY = 0.3, 0.04  # of the usual size; about that of a tall P wave, and of hiss


def complex_sizes(leads: Leads, marks: np.ndarray) -> np.ndarray:
    """Return the range around marks, shape (n_leads, n_marks), or NaN if a lead is off."""
    reach = round(_REACH * leads.fs)
    around = marks[:, None] + np.arange(-reach, reach + 1)
    sizes = np.array([np.ptp(x.take(around, mode="clip"), axis=1) for x in leads.sound])
    return (
        sizes if leads.absent is None else np.where(leads.absent[:, marks], np.nan, sizes)
    )


def _relative(sizes: np.ndarray, is_sure: np.ndarray) -> np.ndarray:
    """Average the leads that are on, each beside its sure beats. It is 1 if none is."""
    total, count = np.zeros((2, sizes.shape[1]))
    for own in sizes:
        if len(sure := own[is_sure & (own > 0)]):
            total += np.nan_to_num(own) / np.median(sure)
            count += ~np.isnan(own)
    return np.where(count > 0, total / np.maximum(count, 1), 1)


def are_phantoms(
    marks: np.ndarray, sizes: np.ndarray, is_sure: np.ndarray, fs: float
) -> np.ndarray:
    """Mark the groups of sorted marks, between pauses, in which none is real.

    A rhythm speaks for a mark, and so does the other evidence by which it `is_sure`. With
    both it is real, with one it must not be tiny, and with neither it must not be small.
    """
    groups = np.cumsum(np.diff(marks, prepend=marks[:1]) > PAUSE * fs)
    if not groups.any():
        return np.zeros(len(marks), bool)
    is_in_rhythm = np.bincount(groups)[groups] >= _SHORTEST_RHYTHM
    least = np.where(is_sure | is_in_rhythm, _TINY, _SMALL)
    is_real = (is_sure & is_in_rhythm) | (_relative(sizes, is_sure) >= least)
    return ~np.isin(groups, groups[is_real])

"""Find the beats that the waves network makes up where there are none.

It sees each window at full size, so in a long standstill hiss or a P wave can look like a
complex. Such marks are far smaller than the recording's beats, and seldom make a rhythm.
"""

import numpy as np

from ._doubts import PAUSE

# These are judgement.
_REACH = 0.08  # s; of a complex from its peak
_SHORTEST_RHYTHM = 6  # marks with no pause between them
# Of the tall beats' size, for a mark in a rhythm and a lone one, if it is unsure or sure.
_FAINT = np.array([[0.05, 0.0], [0.3, 0.1]])


def complex_sizes(leads: np.ndarray, marks: np.ndarray, fs: float) -> np.ndarray:
    """Return the range around each mark, summed over finite leads."""
    around = marks[:, None] + np.arange(-round(_REACH * fs), round(_REACH * fs) + 1)
    return np.sum([np.ptp(x.take(around, mode="clip"), axis=1) for x in leads], axis=0)


def are_phantoms(
    marks: np.ndarray, sizes: np.ndarray, is_sure: np.ndarray, fs: float
) -> np.ndarray:
    """Mark the groups between pauses that are wholly faint, given sorted marks.

    One that `is_sure` by other evidence must be fainter.
    """
    groups = np.cumsum(np.diff(marks, prepend=marks[:1]) > PAUSE * fs)
    is_lone = np.bincount(groups)[groups] < _SHORTEST_RHYTHM
    if not groups.any():
        return np.zeros(len(marks), bool)
    tall = np.quantile(sizes if is_lone.all() else sizes[~is_lone], 0.75)
    is_plain = sizes >= tall * _FAINT[is_lone.astype(int), is_sure.astype(int)]
    return ~np.isin(groups, groups[is_plain])

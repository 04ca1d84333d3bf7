"""Find the beats of a lead."""

from typing import Any

import numpy as np

from .._dsp.gaps import bridge_by_lines
from ..base._input import as_array, as_lead
from ..base._params import number, require_fs
from ._qrs import LOWEST_FS, find_qrs


def checked_fs(fs: float | None, needed_by: str) -> float:
    """Return a sampling rate at which a QRS complex can be seen."""
    fs = require_fs(fs, needed_by)
    number(LOWEST_FS).check("fs", fs)
    return fs


def beats_of(lead: np.ndarray, fs: float, beats: Any) -> np.ndarray:
    """Return the beats that the caller gave, checked, or else detect them."""
    if beats is None:
        return detect_beats(lead, fs)
    if np.size(beats) == 0:
        return np.empty(0, np.int64)
    marks = as_array(beats, "beats", max_ndim=1)
    is_valid = (marks == np.round(marks)) & (marks >= 0) & (marks < len(lead))
    if not is_valid.all() or (marks[1:] < marks[:-1]).any():
        raise ValueError(
            f"beats must be sample indices from 0 to {len(lead) - 1}, in rising order."
        )
    return marks.astype(np.int64)


def detect_beats(x: Any, fs: float) -> np.ndarray:
    """Find the QRS complexes of one lead.

    Peaks of the 5 to 30 Hz envelope are weighed against the beats in the seconds around
    them, then revised by the rhythm. Polarity, unit and offset do not matter.

    Parameters
    ----------
    x : array-like of shape (n_times,)
        The lead, with NaN where samples are missing.
    fs : float
        Sampling rate in Hz, at least 50.

    Returns
    -------
    ndarray of shape (n_beats,)
        The sample at which each complex is furthest from the baseline. Gaps and flat
        stretches have none.

    Notes
    -----
    The waves of ventricular flutter count as beats. Rates above about 260 a minute
    are not followed.

    References
    ----------
    .. [1] Pan and Tompkins (1985), "A real-time QRS detection algorithm", for the band
       energy and the search back; here nothing is causal.

    Examples
    --------
    >>> from skecg.beats import detect_beats
    >>> from skecg.datasets import make_ecg
    >>> ecg = make_ecg(fs=250, heart_rate=60, ectopic_rate=0, random_state=0)
    >>> found = detect_beats(-ecg.data[0], fs=250)
    >>> len(found), bool(abs(found - ecg.beats[0]).max() <= 1)
    (10, True)
    """
    fs, lead = checked_fs(fs, "detect_beats"), as_lead(x)
    marks = find_qrs(bridge_by_lines(lead), fs)
    return marks[~np.isnan(lead[marks])]

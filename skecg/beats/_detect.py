"""Find the beats of a lead or a record."""

from itertools import pairwise
from typing import Any

import numpy as np

from .._params import one_of
from ._arguments import all_leads, checked_beats, checked_fs, record_by_record
from ._doubts import NEAR_MISS, PAUSE, doubtful_spans
from ._leads import CLOSEST, Leads, without_twins
from ._pace import check_found_beats
from ._phantoms import are_phantoms, complex_sizes
from ._second_opinion import SecondOpinion
from ._wave_map import SHORTEST_READ, WaveMap

# In seconds: the least that the network is shown on either side of a span and in all, and
# the most at once.
_CONTEXT, _WINDOW, _LONGEST = 1.5, 10.0, 300
_SLACK = 0.02  # s; a mark so near a complex is that complex's


def _revised(leads: Leads, marks: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Let the network say which beats there are within some spans.

    A mark that it agrees with stays, so that the spans' beats are timed like the others.
    """
    fs, parts, is_kept = leads.fs, [], np.ones(len(marks), bool)
    for start, stop in spans:
        n_blocks = -(-(stop - start) // round(_LONGEST * fs))
        for first, last in pairwise(np.linspace(start, stop, n_blocks + 1).astype(int)):
            length = max(last - first + round(2 * _CONTEXT * fs), round(_WINDOW * fs))
            shown = max(min((first + last - length) // 2, leads.n_times - length), 0)
            waves = WaveMap(leads, slice(shown, min(shown + length, leads.n_times)))
            complexes = waves.complexes()
            found = waves.peaks(complexes)
            low, high = np.searchsorted(
                marks, complexes + _SLACK * fs * np.array([-1, 1])
            ).T
            found[low < high] = marks[low[low < high]]
            parts.append(found[(found >= first) & (found < last)])
        is_kept[slice(*np.searchsorted(marks, [start, stop]))] = False
    return without_twins(np.concatenate([marks[is_kept], *parts]), fs)


def _without_phantoms(leads: Leads, marks: np.ndarray, fast: np.ndarray) -> np.ndarray:
    """Drop what the network made up. A mark is sure if the `fast` detector has it too."""
    marks = SecondOpinion().kept(leads, marks)
    if (np.diff(marks) <= PAUSE * leads.fs).all():  # this saves a long record's sizes
        return marks
    low, high = np.searchsorted(fast, marks + CLOSEST * leads.fs * np.array([[-1], [1]]))
    return marks[~are_phantoms(marks, complex_sizes(leads, marks), low < high, leads.fs)]


@record_by_record
def detect_beats(
    x: Any,
    fs: float | None = None,
    *,
    heart_rate: float | None = None,
    method: str = "auto",
    axis: int | None = None,
) -> Any:
    """Find the QRS complexes of one lead, or of all the leads of a record.

    The fast detector weighs peaks of the 5 to 30 Hz envelope against the beats around them
    and against the rhythm. Several leads count by how clear each is at the time.
    Polarity, unit, offset, pacing spikes and leads that come off do not matter.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times), Record or list of Record
        The lead or leads, with NaN where samples are missing.
    %(fs_for_beats)s
    method : {"auto", "fast", "network"}, default="auto"
        "network" asks the network of `skecg.measure.beat_table`. It tells a complex from
        a tall P or T wave, holds in far heavier noise, and takes about fifty times as
        long. "auto" asks it only where "fast" could be wrong.
    %(options)s
    axis : int, optional
        The axis of time in an array, if it is not the last.

    Returns
    -------
    ndarray of shape (n_beats,)
        The sample at which each complex is furthest from the baseline. There are none
        where all leads are missing or flat. A list of Records gives a list.

    Notes
    -----
    The waves of ventricular flutter count as beats. Rates above 240 a minute need
    `heart_rate`, and an even rhythm of that kind gets a warning.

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
    fs = checked_fs(x, fs, heart_rate, "detect_beats")
    one_of("auto", "fast", "network").check("method", method)
    leads = Leads(all_leads(x, axis), fs)
    marks, doubtful = leads.search(NEAR_MISS)
    if doubtful is not None and leads.n_times >= SHORTEST_READ * fs:
        if method == "network":
            whole = np.array([[0, leads.n_times]])
            marks = _without_phantoms(leads, _revised(leads, marks[:0], whole), marks)
        elif method == "auto" and len(spans := doubtful_spans(leads, marks, doubtful)):
            marks = _without_phantoms(leads, _revised(leads, marks, spans), marks)
    if heart_rate is None:
        check_found_beats(leads.bridged[0], marks, fs)
    return leads.recorded(marks)


def beats_of(x: Any, fs: float | None, beats: Any, heart_rate: float | None) -> np.ndarray:
    """Return the beats that the caller gave, checked, or else detect them. Time is last."""
    if beats is None:
        return detect_beats(x, fs, heart_rate=heart_rate, axis=-1)
    return checked_beats(beats, all_leads(x, -1).shape[1])

"""A table with a row for each beat."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import refuse_infinity
from .._params import require_fs
from .._records import Record, rate_for
from ..beats import BOUNDS, all_leads, checked_beats, checked_fs, one_lead, record_by_record
from ..quality import warn_of_fibrillation
from ._reading import Reading, read_beats

if TYPE_CHECKING:
    import pandas as pd


@cache  # pandas takes a twentieth of a strip's time to make it
def _index(names: tuple[str, ...]) -> pd.Index:
    import pandas as pd

    return pd.Index(names)


def as_table(reading: Reading) -> pd.DataFrame:
    """Return the table of `beat_table`."""
    import pandas as pd

    p_onset, _, onset, end, _, t_end = reading.bounds
    # A P wave before a ventricular beat did not cause it.
    pr = np.where(reading.labels == "V", np.nan, onset - p_onset)
    spans = {
        "rr_ms": reading.rr,
        "pr_ms": pr,
        "qrs_ms": end - onset,
        "qt_ms": t_end - onset,
    }
    columns = {"sample": reading.samples, **dict(zip(BOUNDS, reading.bounds, strict=True))}
    columns["label"] = reading.labels
    columns |= {name: samples / reading.fs * 1000 for name, samples in spans.items()}
    columns["quality"] = reading.quality
    table = pd.DataFrame(dict(enumerate(columns.values())), copy=False)
    table.columns = _index(tuple(columns)).copy(deep=True)
    return table


@record_by_record
def beat_table(
    x: Any,
    fs: float | None = None,
    beats: Any = None,
    *,
    lead: str | int | None = None,
    heart_rate: float | None = None,
    axis: int | None = None,
) -> Any:
    """Find the beats of one record, mark their waves, and measure their intervals.

    A small network says of each moment whether it is in a P wave, a QRS complex or a T
    wave, and what kind of beat a complex is. Give it the signal as it was recorded: it
    removes strong hum itself, and a denoiser hides the noise from `quality`.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times), Record or list of Record
        The lead or leads, in any unit, with NaN where samples are missing. With several,
        a wave starts where it does in the early leads and ends with the late ones.
    %(fs_for_beats)s
    beats : array-like of int, optional
        The samples of the QRS peaks, if you have them. By default the network finds them.
    lead : str or int, optional
        The one lead of a Record to measure. By default they count together.
    %(options)s
    axis : int, optional
        The axis of time in an array, if it is not the last.

    Returns
    -------
    pandas.DataFrame
        A row for each beat. A list of Records gives a list.

        ``sample``
            The sample of the complex's peak.
        ``p_onset``, ``p_end``, ``qrs_onset``, ``qrs_end``, ``t_onset``, ``t_end``
            The bounds of its waves in samples, with fractions. They are NaN where there
            is no such wave, or where a gap or an edge hides the bound.
        ``label``
            "V" for a ventricular beat, "S" for a supraventricular one that is premature,
            and "N" for any other.
        ``rr_ms``
            The time since the beat before. It is NaN if a gap or noise may hide a beat.
        ``pr_ms``
            From the P wave's onset to that of the complex. It is NaN for "V".
        ``qrs_ms``
            From the complex's onset to its end.
        ``qt_ms``
            From the complex's onset to the T wave's end.
        ``quality``
            The `skecg.quality.signal_quality` of the best lead, after any strong hum is
            removed. Do not trust a row that has under 0.5.

    See Also
    --------
    skecg.Measurements : A row for each record.

    References
    ----------
    .. [1] Moskalenko, Zolotykh and Osipov (2020), "Deep learning for ECG segmentation",
       for labelling samples with a U-Net.

    Examples
    --------
    >>> from skecg.datasets import make_ecg
    >>> from skecg.measure import beat_table
    >>> ecg = make_ecg(fs=250, heart_rate=60, ectopic_rate=0, random_state=0)
    >>> table = beat_table(ecg.data[0], fs=250)
    >>> len(table), set(table["label"]), float(table["rr_ms"].mean().round(-2))
    (10, {'N'}, 1000.0)
    """
    checked_fs(x, fs, heart_rate, "beat_table")
    rate = (
        rate_for(x, fs, "beat_table")
        if isinstance(x, Record)
        else require_fs(fs, "beat_table")
    )
    leads = all_leads(x, axis) if lead is None else one_lead(x, lead)[None]
    refuse_infinity(leads, "x")
    marks = None if beats is None else checked_beats(beats, leads.shape[1])
    if marks is not None and len(twice := marks[1:][np.diff(marks) == 0]):
        raise ValueError(
            f"beats holds the sample {twice[0]} twice; numpy.unique mends that."
        )
    reading = read_beats(
        leads, rate, heart_rate, beats=marks, name=getattr(x, "source", "")
    )
    warn_of_fibrillation(reading.fibrillation)
    return as_table(reading)

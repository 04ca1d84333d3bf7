"""Cut a recording into a window for each beat, with that beat's context."""

import numpy as np

from .._dsp import bridge_by_mirroring
from ..base import structured
from ._beat_context import rested_beats, rr_context, rr_runs, usual_beats
from ._wave_features import wave_context

#: In seconds; what `BeatFeatures` describes.
WINDOW = 0.8
_QRS_REACH = 0.1  # s; a beat is dropped if any of this around its mark is missing


def cut_windows(
    signal: np.ndarray,
    fs: float,
    marks: np.ndarray,
    window: float,
    *,
    waves: bool,
    keep_all: bool = False,
) -> tuple[np.ndarray, np.ndarray, dict[str, int]]:
    """Return the usable beats, which they are, and how many others were dropped."""
    n_times, reach, half = (signal.shape[1], round(_QRS_REACH * fs), round(window * fs / 2))
    missing = np.flatnonzero(np.isnan(signal).any(axis=0))

    def has_gap(first: np.ndarray, last: np.ndarray) -> np.ndarray:
        return np.searchsorted(missing, first) < np.searchsorted(missing, last, "right")

    at_edge = (marks < reach) | (marks >= n_times - reach)
    in_gap = ~at_edge & has_gap(marks - reach, marks + reach)
    kept = ~(at_edge | in_gap) | keep_all
    # A gap too short to hide a beat spoils no interval.
    long_gaps = missing[:-reach][missing[reach:] - missing[:-reach] == reach]
    is_broken = np.diff(np.searchsorted(long_gaps, marks)) > 0
    bridged = signal.astype(np.float32)
    for lead in bridged:
        bridge_by_mirroring(lead)
    times = np.clip(marks[kept, None] + np.arange(-half, half + 1), 0, n_times - 1)
    windows = bridged[:, times].swapaxes(0, 1)
    rr_all = rr_context(marks / fs, is_broken)
    rr = rr_all[kept]
    # What stands in a gap is no beat of this patient, so the others say what is usual.
    is_real = ~in_gap[kept] | in_gap[kept].all()
    real, seconds = windows[is_real], marks[kept][is_real] / fs
    usual, scatter = usual_beats(real, seconds, fs)
    rested = rested_beats(real, usual, seconds, rr[is_real, 0], fs)
    own = (is_real.cumsum() - 1).clip(0)
    data = structured(
        signal=windows,
        usual=usual[own],
        scatter=scatter[own],
        rr=rr,
        run=rr_runs(rr_all)[kept],
        rested=rested[own],
        **({"waves": wave_context(signal, fs, marks)[kept]} if waves else {}),
    )
    return data, kept, {"edge": int(at_edge.sum()), "gap": int(in_gap.sum())}

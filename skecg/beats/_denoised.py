"""Find beats with the denoiser's help, for the first version of `RecordFeatures`.

The classifiers that were fitted on it have learnt from this detector's mistakes in noise.
"""

import numpy as np
from scipy import ndimage

from .._dsp import SHORTEST
from .._networks import load_denoiser, run_denoiser, shipped
from ._doubts import noisy_spans
from ._leads import Leads, without_twins
from ._pace import check_found_beats
from ._qrs import search_leads

# These were chosen on DS1 of MIT-BIH, as it is and under the field noise.
_NEAR_MISS = 0.3  # of the beats' height, for a peak that is turned down to cast doubt
_CONTEXT = 4.0  # s; what the network sees on either side of a span
_PEAK_LIMIT = 5.0  # times the usual peak
_LEAST_ECG_POWER = 0.08  # of the fast noise's; a fainter ECG is the network's invention


def _limited(leads: np.ndarray, fs: float) -> np.ndarray:
    """Turn down the artefacts that would drown all else in the network's window."""
    leads, width = leads - np.median(leads, axis=1, keepdims=True), round(fs / 4) | 1
    sizes = ndimage.maximum_filter1d(np.abs(leads), 4 * width)
    limits = _PEAK_LIMIT * np.median(sizes, axis=1, keepdims=True) + 1e-300
    return leads * ndimage.uniform_filter1d(limits / np.maximum(sizes, limits), width)


def _revised(leads: Leads, marks: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Replace the marks within some spans by those found after denoising them."""
    network, fs = load_denoiser(shipped("denoiser", 2)), leads.fs
    parts, is_kept, context = [], np.ones(len(marks), bool), round(_CONTEXT * fs)
    for start, stop in spans:
        first = max(min(start - context, leads.n_times - 2 * context), 0)
        part = np.s_[:, first : max(stop, first + context) + context]
        noisy = _limited(leads.sound[part], fs)
        cleaned = run_denoiser(network, noisy, fs)
        if (cleaned.var(axis=1) < _LEAST_ECG_POWER * np.diff(noisy).var(axis=1) / 2).all():
            continue
        gaps = None if leads.absent is None else leads.absent[part]
        found = first + search_leads(cleaned, fs, gaps)[0]
        parts.append(found[(found >= start) & (found < stop)])
        is_kept[slice(*np.searchsorted(marks, [start, stop]))] = False
    return without_twins(np.concatenate([marks[is_kept], *parts]), fs)


def beats_after_denoising(x: np.ndarray, fs: float) -> np.ndarray:
    """Return the beats of leads, (n_leads, n_times), as `detect_beats` did in skecg 0.2."""
    leads = Leads(x, fs)
    marks, doubtful = leads.search(_NEAR_MISS)
    if doubtful is not None and leads.n_times >= SHORTEST * fs:
        spans = noisy_spans(doubtful, leads.n_times, fs)
        marks = _revised(leads, marks, spans) if len(spans) else marks
    check_found_beats(leads.bridged[0], marks, fs)
    return leads.recorded(marks)

"""Features from the marked waves and the labelled beats of a record."""

import numpy as np
from scipy import ndimage

from ..measure import (
    FAR,
    NEAR,
    Reading,
    corrected_qt,
    intervals,
    median_of,
    read_beats,
    rhythm_measures,
    running_usual,
    typical,
)
from ..quality import THRESHOLD
from ._rhythm import Features

#: What `rhythm_of_beats` and `waves_of_lead` may return.
OF_RHYTHM = (
    *("ventricular_share", "supraventricular_share", "n_ventricular", "n_supraventricular"),
    *("ventricular_chance", "supraventricular_chance", "n_pauses", "nn_sd", "nn_rmssd"),
    *("p_share", "pr_interval", "pr_spread", "qrs_duration", "qt_interval", "qtc_interval"),
)
OF_LEAD = ("p_share", "p_duration", "pr_spread", "qt_interval", "st_level", "qrs_area")
_PR_STEP = 0.02  # s; about the least change that is more than an error of measurement


def _in_seconds(bounds: np.ndarray, fs: float) -> Features:
    found = intervals(bounds, fs)
    names = {
        "p": "p_duration",
        "pr": "pr_interval",
        "qrs": "qrs_duration",
        "qt": "qt_interval",
    }
    seconds = {names.get(key, key): samples / fs for key, samples in found.items()}
    return seconds | {"p_share": found["p_share"]}


def rhythm_of_beats(reading: Reading) -> Features:
    """Describe the kinds of beat, and the waves over all leads. Times are in seconds."""
    measures = rhythm_measures(reading)
    if not measures["n_beats"]:
        return {}
    found = _in_seconds(reading.bounds[:, typical(reading)], reading.fs)
    highest = reading.chances[:, reading.quality >= THRESHOLD].max(axis=1)
    for kind, chance in zip(("ventricular", "supraventricular"), highest, strict=True):
        count = found[f"n_{kind}"] = measures[f"n_{kind}"]
        found[f"{kind}_share"], found[f"{kind}_chance"] = (
            count / measures["n_beats"],
            chance,
        )
    return found | {
        "n_pauses": measures["n_pauses"],
        "nn_sd": measures.get("sdnn_ms", np.nan) / 1000,
        "nn_rmssd": measures.get("rmssd_ms", np.nan) / 1000,
        "qtc_interval": corrected_qt(found["qt_interval"], reading),
    }


def waves_of_lead(reading: Reading, row: int, size: float) -> Features:
    """Describe the waves in one lead, with voltages as shares of its complexes' `size`."""
    beats = typical(reading)
    return _in_seconds(reading.own_bounds[row][:, beats], reading.fs) | {
        "st_level": median_of(reading.st_levels[row, beats]) / size,
        "qrs_area": median_of(reading.qrs_areas[row, beats]) / size,
    }


def wave_context(signal: np.ndarray, fs: float, marks: np.ndarray) -> np.ndarray:
    """Return the field "waves" of `load_beats`, shape (n_beats, 5)."""
    # Annotations may repeat a sample, or lie past the end.
    beats, rows = np.unique(marks.clip(0, signal.shape[1] - 1), return_inverse=True)
    p_onset, _, onset, end, _, _ = read_beats(signal, fs, beats=beats).bounds / fs
    pr, qrs = onset - p_onset, end - onset
    p_share = ndimage.uniform_filter1d(np.isfinite(pr).astype(float), 2 * NEAR + 1)
    columns = pr, qrs, running_usual(pr, FAR), running_usual(qrs, FAR), p_share
    return np.column_stack(columns)[rows].astype(np.float32)


def waves_of_beats(context: np.ndarray) -> dict[str, np.ndarray]:
    """Describe beats by their `wave_context`. What was not measured counts as usual."""
    pr, qrs, usual_pr, usual_qrs, p_share = context.astype(np.float64).T
    return {
        "waves_p_seen": np.isfinite(pr).astype(np.float64),
        "waves_p_share": p_share,
        "waves_p_to_qrs_change": np.arcsinh(np.nan_to_num(pr - usual_pr) / _PR_STEP),
        "waves_qrs_duration": np.where(np.isnan(qrs), usual_qrs, qrs),
        "waves_qrs_duration_change": np.nan_to_num(qrs - usual_qrs),
    }

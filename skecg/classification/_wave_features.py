"""Features from the marked waves and the labelled beats of a record."""

import numpy as np

from ..measure import Reading, intervals, median_of, rhythm_measures, typical, usual_cycle
from ..quality import THRESHOLD
from ._rhythm import Features

#: What `rhythm_of_beats` and `waves_of_lead` may return.
OF_RHYTHM = (
    *("ventricular_share", "supraventricular_share", "n_ventricular", "n_supraventricular"),
    *("ventricular_chance", "supraventricular_chance", "n_pauses", "nn_sd", "nn_rmssd"),
    *("p_share", "pr_interval", "pr_spread", "qrs_duration", "qt_interval", "qtc_interval"),
)
OF_LEAD = ("p_share", "p_duration", "pr_spread", "qt_interval", "st_level", "qrs_area")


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
        "qtc_interval": found["qt_interval"] / usual_cycle(reading) ** (1 / 3),
    }


def waves_of_lead(reading: Reading, row: int, size: float) -> Features:
    """Describe the waves in one lead, with voltages as shares of its complexes' `size`."""
    beats = typical(reading)
    return _in_seconds(reading.own_bounds[row][:, beats], reading.fs) | {
        "st_level": median_of(reading.st_levels[row, beats]) / size,
        "qrs_area": median_of(reading.qrs_areas[row, beats]) / size,
    }

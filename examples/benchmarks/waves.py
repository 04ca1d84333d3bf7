"""Wave boundaries and intervals, against the cardiologists' marks."""

import warnings
from functools import cache
from typing import NamedTuple

import field_noise
import numpy as np
from common import command_line, highpass, print_table, timing_errors

from skecg import Measurements, Resampler
from skecg.beats import detect_beats, singular_points
from skecg.measure import beat_table

#: The seconds within which each boundary counts as found.
TOLERANCES = {
    "p_onset": 0.05,
    "p_end": 0.05,
    "qrs_onset": 0.04,
    "qrs_end": 0.04,
    "t_end": 0.1,
}
# Each interval's two boundaries, and the seconds beyond which they are of different beats.
INTERVALS = {
    "PR": ("p_onset", "qrs_onset", 0.5),
    "QRS": ("qrs_onset", "qrs_end", 0.3),
    "QT": ("qrs_onset", "t_end", 0.8),
}
FIBRILLATION = "164889003"


class Case(NamedTuple):
    """A lead, its marks by boundary, and the first and last sample of its marked parts."""

    x: np.ndarray
    fs: float
    marks: dict
    parts: np.ndarray


def case_of(record):
    """Read a record's marks. In the QT Database they skip some beats."""
    notes = [(m.symbol, m.sample) for m in record.annotations]
    marks, peaks = {key: [] for key in TOLERANCES}, []
    for k, (symbol, sample) in enumerate(notes):
        if symbol not in "()u":
            wave = symbol if symbol in "pt" else "qrs"
            peaks += [sample] * (wave == "qrs")
            if k and notes[k - 1][0] == "(" and wave != "t":
                marks[f"{wave}_onset"].append(notes[k - 1][1])
            if notes[k + 1 :] and notes[k + 1][0] == ")":
                marks[f"{wave}_end"].append(notes[k + 1][1])
    samples = np.array([sample for _, sample in notes])
    is_whole = len(record.signal) == 1
    beats = np.array([] if is_whole else detect_beats(record, method="fast"))
    skipped = beats[np.abs(beats[:, None] - peaks).min(axis=1) > 0.15 * record.fs]
    parts = np.split(samples, np.unique(np.searchsorted(samples, skipped)))
    parts = np.array([part[[0, -1]] for part in parts if len(part)])
    return Case(record.signal[0], record.fs, marks, parts)


@cache
def ludb(data, leads=("ii", "v2")):
    return [
        case_of(data.read("ludb", n, leads=k, annotators=k))
        for n in data.ludb
        for k in leads
    ]


def noisy_ludb(data):
    cases = ludb(data)
    X = np.array([case.x for case in cases])
    clean = highpass(X, field_noise.FS)
    X = X - clean + field_noise.spoil(clean, field_noise.strips(data, "both"), 6, seed=0)
    return [case._replace(x=x) for case, x in zip(cases, X, strict=True)]


def qtdb(data):
    return [case_of(data.read("qtdb", n, leads="all", annotators="q1c")) for n in data.qtdb]


def by_beat_table(x, fs):
    return {key: values.dropna().to_numpy() for key, values in beat_table(x, fs).items()}


def by_singular_points(x, fs):
    waves = singular_points(x, fs)
    bounds = {"onset": waves.onsets, "end": waves.ends}
    keys = (key.split("_") for key in TOLERANCES)
    return {
        f"{wave}_{side}": bounds[side][waves.labels == wave.upper()] for wave, side in keys
    }


def by_neurokit(x, fs):
    import neurokit2

    names = ("P_Onsets", "P_Offsets", "R_Onsets", "R_Offsets", "T_Offsets")
    try:
        cleaned = neurokit2.ecg_clean(x, fs)
        peaks = neurokit2.ecg_peaks(cleaned, fs)[1]["ECG_R_Peaks"]
        found = neurokit2.ecg_delineate(cleaned, peaks, fs, method="dwt")[1]
    except (ValueError, ZeroDivisionError):  # too few beats for it, which count as missed
        return dict.fromkeys(TOLERANCES, np.empty(0))
    marks = (np.array(found[f"ECG_{name}"], float) for name in names)
    return {key: np.sort(m[~np.isnan(m)]) for key, m in zip(TOLERANCES, marks, strict=True)}


def by_openecg(x, fs):
    import openecg

    x = Resampler(fs, 500).transform(x)
    labels = openecg.encode_stream(x, fs=500, model=openecg.load_codec()).channels[0]
    found = {}
    for wave, codes in {"p": [1], "qrs": [2, 4], "t": [3]}.items():
        edges = np.flatnonzero(np.diff(np.isin(labels, codes), prepend=0, append=0))
        edges = edges.reshape(-1, 2)
        edges = edges[edges[:, 1] - edges[:, 0] >= 10]  # specks under 20 ms only harm it
        found[f"{wave}_onset"], found[f"{wave}_end"] = edges.T * fs / 500
    return found


METHODS = {
    "`beat_table`": by_beat_table,
    "`singular_points`": by_singular_points,
    "NeuroKit2": by_neurokit,
    "openecg": by_openecg,
}


def counted(case, found, key):
    """Return the found boundaries that lie in a marked part, or match its outer marks."""
    marks, reach = np.array(case.marks[key]), TOLERANCES[key] * case.fs
    is_inside = (found[key] >= case.parts[:, :1]) & (found[key] <= case.parts[:, 1:])
    is_near = np.abs(found[key] - marks[:, None]) <= reach
    return found[key][is_inside.any(axis=0) | is_near.any(axis=0)]


def f1_scores(cases, find):
    """Return the F1 of each boundary over all the cases."""
    counts = np.zeros((len(TOLERANCES), 2))
    for case in cases:
        found = find(case.x, case.fs)
        for row, (key, seconds) in zip(counts, TOLERANCES.items(), strict=True):
            own, marks = counted(case, found, key), case.marks[key]
            row += (
                2 * len(timing_errors(marks, own, seconds * case.fs)),
                len(own) + len(marks),
            )
    return counts[:, 0] / counts[:, 1]


def boundaries(data):
    sets = {
        "LUDB": ludb(data),
        "LUDB in noise": noisy_ludb(data),
        "QT Database": qtdb(data),
    }
    with warnings.catch_warnings(action="ignore"):
        each = {
            n: [f1_scores(c, find) for c in sets.values()] for n, find in METHODS.items()
        }
    rows = ([name, *np.mean(scores, axis=1)] for name, scores in each.items())
    print_table("Boundary F1", ["", *sets], rows, digits=3)
    rows = (
        [name, *scores] for name, scores in zip(sets, each["`beat_table`"], strict=True)
    )
    print_table("`beat_table`, by boundary", ["", *TOLERANCES], rows, digits=3)


def median_ms(marks, fs, interval):
    """Return the median time from each first boundary of an interval to the next second."""
    *keys, longest = INTERVALS[interval]
    first, second = (np.asarray(marks[key], float) for key in keys)
    lengths = (
        np.append(second, np.inf)[np.searchsorted(second, first, "right")] - first
    ) / fs
    lengths = lengths[lengths < longest]
    return 1000 * np.median(lengths) if len(lengths) else np.nan


def measured(x, fs):
    row = Measurements(fs).set_output(transform="pandas").transform([x]).iloc[0]
    return [row[f"{interval.lower()}_ms"] for interval in INTERVALS]


def intervals(data):
    def by(find):
        return lambda x, fs: [median_ms(m, fs, i) for m in [find(x, fs)] for i in INTERVALS]

    cases, rows = ludb(data, ("ii",)), []
    truth = np.array([[median_ms(c.marks, c.fs, i) for i in INTERVALS] for c in cases])
    chapman = (data.read("chapman", name, leads="II") for name in data.chapman)
    fibrillating = [r for r in chapman if FIBRILLATION in "".join(r.comments)]
    peers = {name: by(find) for name, find in METHODS.items() if find is not by_beat_table}
    for name, measure in {"`Measurements`": measured, **peers}.items():
        with warnings.catch_warnings(action="ignore"):
            errors = np.abs([measure(case.x, case.fs) for case in cases] - truth)
            invented = np.isfinite([measure(r.signal[0], r.fs)[0] for r in fibrillating])
        cells = (f"{np.nanmean(e):.1f} ({np.nanmax(e):.0f})" for e in errors.T)
        missing = np.sum(np.isnan(errors) & ~np.isnan(truth))
        rows.append([name, *cells, missing, f"{invented.sum()} of {len(invented)}"])
    header = ["", *INTERVALS, "not given", "PR given in fibrillation"]
    print_table("Mean (worst) error of a record's interval, in ms", header, rows)


if __name__ == "__main__":
    command_line(__doc__, boundaries, intervals)

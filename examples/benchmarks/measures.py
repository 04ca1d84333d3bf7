"""Beat labels and heart-rate variability, from the raw signal and from given beats."""

import warnings
from functools import cache

import neurokit2
import numpy as np
from common import BEAT_SYMBOLS, annotated_beats, command_line, print_table
from neurokit2.hrv.hrv_utils import _hrv_format_input

from skecg import Measurements
from skecg.measure import beat_table
from skecg.measure._variability import variability

CLASSES = {"N": "NLRBej", "S": "AaJSn", "V": "VEr"}
NEUROKIT_NAMES = {
    "mean_nn_ms": "MeanNN", "sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "sdsd_ms": "SDSD",
    "pnn50_percent": "pNN50", "sdann_ms": "SDANN5", "sdnn_index_ms": "SDNNI5",
    "triangular_index": "HTI", "vlf_ms2": "VLF", "lf_ms2": "LF", "hf_ms2": "HF",
    "lf_hf_ratio": "LFHF",
}  # fmt: skip


@cache
def records(data, database, leads):
    return [data.read(database, name, leads=leads) for name in getattr(data, database)]


def annotated(record):
    """Return the samples of the cardiologists' beats, and "N", "S", "V" or "" for each."""
    symbols = [m.symbol for m in record.annotations if m.symbol in BEAT_SYMBOLS]
    classes = {symbol: name for name, own in CLASSES.items() for symbol in own}
    return annotated_beats(record), np.array([classes.get(s, "") for s in symbols])


def label_counts(record):
    """Return the hits, true beats and found beats of S and V. Fusion beats are neither."""
    (samples, truth), table = annotated(record), beat_table(record)
    nearest = np.searchsorted((samples[1:] + samples[:-1]) / 2, table["sample"])
    is_near = np.abs(samples[nearest] - table["sample"]) <= 0.15 * record.fs
    wanted, found = np.where(is_near, truth[nearest], "N"), table["label"].to_numpy()
    return [
        [
            np.sum((found == k) & (wanted == k)),
            np.sum(truth == k),
            np.sum(found[wanted != ""] == k),
        ]
        for k in "SV"
    ]


def labels(data):
    rows = []
    for database, name in {"mitdb": "MIT-BIH", "svdb": "`svdb`"}.items():
        for leads, which in {0: "first lead", "all": "both leads"}.items():
            counts = np.sum(
                [label_counts(r) for r in records(data, database, leads)], axis=0
            )
            rows.append(
                [f"{name}, {which}", *(100 * counts[:, :1] / counts[:, 1:]).ravel()]
            )
    print_table("Labels, in percent", ["", "S Se", "S +P", "V Se", "V +P"], rows)


def from_labels(record):
    samples, classes = annotated(record)
    is_nn = (classes[1:] == "N") & (classes[:-1] == "N")
    nn = np.where(is_nn, np.diff(samples) / record.fs * 1000, np.nan)
    return np.nanstd(nn, ddof=1), np.sqrt(np.nanmean(np.diff(nn) ** 2))


def by_skecg(record):
    row = Measurements().set_output(transform="pandas").transform(record).iloc[0]
    return row["sdnn_ms"], row["rmssd_ms"]


def by_neurokit(record):
    cleaned = neurokit2.ecg_clean(record.signal[0], record.fs)
    peaks = neurokit2.ecg_peaks(cleaned, record.fs, correct_artifacts=True)[1]
    return neurokit2.hrv_time(peaks, record.fs).loc[0, ["HRV_SDNN", "HRV_RMSSD"]]


def from_the_signal(data):
    truth, rows = np.array(list(map(from_labels, records(data, "svdb", 0)))), []
    for name, measure, leads in [
        ("`Measurements`, first lead", by_skecg, 0),
        ("`Measurements`, both leads", by_skecg, "all"),
        ("NeuroKit2, first lead, artefacts corrected", by_neurokit, 0),
    ]:
        errors = np.abs([measure(r) for r in records(data, "svdb", leads)] / truth - 1).T
        cells = (
            (f"{np.sum(e <= 0.1)} of {len(e)}", *(100 * np.quantile(e, [0.5, 1])))
            for e in errors
        )
        rows.append([name, *(cell for three in cells for cell in three)])
    columns = ("within a tenth", "median error (%)", "worst (%)")
    header = [f"{measure} {column}" for measure in ("SDNN", "RMSSD") for column in columns]
    print_table(
        "Variability in `svdb`, against the cardiologists' labels", ["", *header], rows
    )


def is_used_whole(beats, fs):
    """Say whether NeuroKit2's third window fits. If not, it drops the last quarter."""
    intervals, times, _ = _hrv_format_input(beats, sampling_rate=fs)
    return len(neurokit2.intervals_process(intervals, times, interpolate=True)[0]) % 4 != 2


def from_the_same_beats(data):
    differences = {name: [] for name in NEUROKIT_NAMES}
    for record in records(data, "mitdb", 0):
        beats, fs = annotated_beats(record), record.fs
        for some in (beats, beats[beats < 330 * fs]):
            while not is_used_whole(some, fs):
                some = some[:-1]
            own = variability(np.diff(some) / fs * 1000, some[1:] / fs)
            theirs = neurokit2.hrv_time(some, fs).iloc[0].to_dict()
            theirs |= neurokit2.hrv_frequency(some, fs, normalize=False).iloc[0].to_dict()
            for name in own.keys() & differences:
                other = theirs[f"HRV_{NEUROKIT_NAMES[name]}"]
                differences[name].append(100 * abs(own[name] - other) / (other or 1))
    title = "From the same beats: the largest difference from NeuroKit2, in percent"
    rows = ([name, len(each), np.max(each)] for name, each in differences.items())
    print_table(title, ["measure", "comparisons", "difference"], rows, digits=2)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    command_line(__doc__, labels, from_the_signal, from_the_same_beats)

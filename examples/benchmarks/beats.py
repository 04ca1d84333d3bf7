"""Beat detection and wave delineation, within 150 ms."""

import warnings
from collections import defaultdict

import neurokit2
import numpy as np
import sleepecg
from common import LUDB_FS, annotated_beats, command_line, print_table, timing_errors

from skecg import NeuralDenoiser, presets
from skecg.beats import detect_beats, singular_points
from skecg.datasets import DS2

TOLERANCE = 0.15
WAVE_OF = {"p": "P", "N": "QRS", "t": "T"}


def neurokit_beats(x, fs):
    return neurokit2.ecg_peaks(neurokit2.ecg_clean(x, fs), fs)[1]["ECG_R_Peaks"]


def counts(truth, found, fs, tolerance=TOLERANCE):
    return np.array(
        [len(timing_errors(truth, found, tolerance * fs)), len(truth), len(found)]
    )


def rates(hits, n_true, n_found):
    return [hits / n_true, hits / n_found, 2 * hits / (n_true + n_found)]


def ludb_waves(record):
    """Return (label, onset, peak, end) of each annotated wave; a bound may be None."""
    marks = [(m.symbol, m.sample) for m in record.annotations]
    padded = [("", None), *marks, ("", None)]
    return [
        (
            WAVE_OF[symbol],
            before[1] if before[0] == "(" else None,
            sample,
            after[1] if after[0] == ")" else None,
        )
        for before, (symbol, sample), after in zip(padded, marks, padded[2:], strict=False)
        if symbol in WAVE_OF
    ]


def detection(data):
    records = dict(data.all_mitdb())
    ludb = [data.read("ludb", n, leads="ii", annotators="ii") for n in range(1, 101)]
    rows = []
    for name, detect in {
        "`detect_beats`": detect_beats,
        "sleepecg": sleepecg.detect_heartbeats,
        "NeuroKit2": neurokit_beats,
    }.items():
        each = {
            key: counts(annotated_beats(r), detect(r.signal[0], r.fs), r.fs)
            for key, r in records.items()
        }
        strips = sum(
            counts(annotated_beats(r, "N"), detect(r.signal[0], r.fs), r.fs) for r in ludb
        )
        rows.append(
            [
                name,
                *rates(*sum(each.values())),
                rates(*sum(each[key] for key in DS2))[2],
                rates(*strips)[0],
            ]
        )
    header = [
        "detector",
        "sensitivity",
        "precision",
        "F1",
        "F1, DS2 alone",
        "LUDB sensitivity",
    ]
    print_table("Detection", header, rows, digits=4)


def after_denoising(data):
    rows = []
    for name in ("118e06", "119e06"):
        record = data.read("nstdb", name, leads=0)
        x, fs = record.signal[0], record.fs
        versions = {
            "none": x,
            "`presets.clean`": presets.clean(fs).transform(x),
            "`NeuralDenoiser`": NeuralDenoiser(fs).transform(x),
        }
        for cleaning, y in versions.items():
            found = sleepecg.detect_heartbeats(y, fs)
            rows.append(
                [name, cleaning, *rates(*counts(annotated_beats(record), found, fs))]
            )
    print_table(
        "sleepecg after denoising",
        ["record", "cleaning", "sensitivity", "precision", "F1"],
        rows,
        digits=3,
    )


def own_bounds(x):
    waves = singular_points(x, LUDB_FS)
    bounds = {"onset": waves.onsets, "end": waves.ends}
    return {
        (label, side): bounds[side][waves.labels == label]
        for label in WAVE_OF.values()
        for side in bounds
    }


def neurokit_bounds(x):
    with warnings.catch_warnings(action="ignore"):
        cleaned = neurokit2.ecg_clean(x, LUDB_FS)
        try:
            found = neurokit2.ecg_delineate(
                cleaned, neurokit_beats(x, LUDB_FS), LUDB_FS, method="dwt"
            )[1]
        except ValueError:  # too few beats for it
            print("NeuroKit2 fails on one strip, whose waves count as missed.")
            found = defaultdict(list)
    return {
        (label, side): np.sort([s for s in found[f"ECG_{letter}_{word}"] if np.isfinite(s)])
        for label, letter in (("P", "P"), ("QRS", "R"), ("T", "T"))
        for side, word in (("onset", "Onsets"), ("end", "Offsets"))
    }


def delineation(data):
    records = [data.read("ludb", n, leads="ii", annotators="ii") for n in data.ludb]
    rows, reach = {}, TOLERANCE * LUDB_FS
    for find in (own_bounds, neurokit_bounds):
        found = [find(record.signal[0]) for record in records]
        for label, side in found[0]:
            errors, n_true, n_found = [], 0, 0
            for record, bounds in zip(records, found, strict=True):
                waves = ludb_waves(record)
                truth = [
                    wave[1 if side == "onset" else 3] for wave in waves if wave[0] == label
                ]
                truth = [sample for sample in truth if sample is not None]
                # The first and last beats of a strip are not annotated.
                marks = bounds[label, side]
                hits = timing_errors(truth, marks, reach)
                inside = marks[
                    (marks >= record.annotations[0].sample)
                    & (marks <= record.annotations[-1].sample)
                ]
                n_false = len(inside) - len(timing_errors(truth, inside, reach))
                errors = errors + hits
                n_true = n_true + len(truth)
                n_found = n_found + len(hits) + n_false
            ms = np.array(errors) * 1000 / LUDB_FS
            cells = [
                100 * len(ms) / n_true,
                100 * len(ms) / n_found,
                f"{ms.mean():+.0f} ± {ms.std():.0f}",
            ]
            rows.setdefault(f"{label} {side}", []).extend(cells)
    columns = [
        f"{who} {what}"
        for who in ("skecg", "NeuroKit2")
        for what in ("Se %", "+P %", "error (ms)")
    ]
    print_table(
        "Delineation", ["point", *columns], ([key, *cells] for key, cells in rows.items())
    )


if __name__ == "__main__":
    command_line(__doc__, detection, after_denoising, delineation)

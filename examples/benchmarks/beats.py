"""Beat detection, within 150 ms."""

from functools import partial

import field_noise
import neurokit2
import numpy as np
import sleepecg
from common import (
    EXCERPT,
    annotated_beats,
    command_line,
    highpass,
    print_table,
    timing_errors,
)

from skecg import NeuralDenoiser, Resampler, presets
from skecg.beats import detect_beats
from skecg.datasets import DS2
from skecg.measure import beat_table

TOLERANCE = 0.15


def neurokit_beats(x, fs):
    return neurokit2.ecg_peaks(neurokit2.ecg_clean(x, fs), fs)[1]["ECG_R_Peaks"]


DETECTORS = {
    "`detect_beats`": detect_beats,
    'the same, `"network"`': partial(detect_beats, method="network"),
    'the same, `"fast"`': partial(detect_beats, method="fast"),
    "sleepecg": sleepecg.detect_heartbeats,
    "NeuroKit2": neurokit_beats,
}


def counts(truth, found, fs, tolerance=TOLERANCE):
    return np.array(
        [len(timing_errors(truth, found, tolerance * fs)), len(truth), len(found)]
    )


def rates(hits, n_true, n_found):
    return [hits / n_true, hits / n_found, 2 * hits / (n_true + n_found)]


def outside_flutter(record, marks):
    """Drop the marks in ventricular flutter, which ANSI/AAMI EC57 does not score."""
    bounds = [mark.sample for mark in record.annotations if mark.symbol in ("[", "]")]
    return marks[np.searchsorted(bounds, marks) % 2 == 0]


def detection(data):
    records = dict(data.all_mitdb())
    ludb = [data.read("ludb", n, leads="ii", annotators="ii") for n in data.ludb]
    rows = []
    for name, detect in DETECTORS.items():
        found = {key: np.asarray(detect(r.signal[0], r.fs)) for key, r in records.items()}
        each = {k: counts(annotated_beats(r), found[k], r.fs) for k, r in records.items()}
        no_flutter = sum(
            counts(annotated_beats(r), outside_flutter(r, found[k]), r.fs)
            for k, r in records.items()
        )
        strips = sum(
            counts(annotated_beats(r, "N"), detect(r.signal[0], r.fs), r.fs) for r in ludb
        )
        rows.append(
            [
                name,
                *rates(*sum(each.values())),
                rates(*no_flutter)[2],
                rates(*sum(each[key] for key in DS2))[2],
                rates(*strips)[0],
            ]
        )
    header = [
        "detector",
        "sensitivity",
        "precision",
        "F1",
        "F1 outside flutter",
        "F1, DS2 alone",
        "LUDB sensitivity",
    ]
    print_table("Detection", header, rows, digits=4)


def in_noise(data):
    records = [data.read("mitdb", name, leads=0) for name in data.mitdb]
    X = highpass(np.array([record.signal[0, EXCERPT] for record in records]), 360)
    truths = [annotated_beats(record) - EXCERPT.start for record in records]
    cases = {}
    for kind in field_noise.KINDS:
        noise = Resampler(500, 360).transform(field_noise.strips(data, kind))
        for level in (0, -6):
            noisy = field_noise.spoil(X.reshape(-1, 3600), noise, level, seed=-level)
            cases[f"{kind}, {level} dB"] = noisy

    def errors(detect, strips):
        total = 0
        for k, x in enumerate(strips):
            truth, found = truths[k // 6] - k % 6 * 3600, np.asarray(detect(x, 360))
            truth, found = (b[(b > 100) & (b < 3500)] for b in (truth, found))
            total += counts(truth, found, 360, 0.075)
        return 100 * (total[1] + total[2] - 2 * total[0]) / total[1]

    rows = (
        [name, *(errors(f, x) for x in cases.values())] for name, f in DETECTORS.items()
    )
    print_table("Errors in 100 beats, within 75 ms", ["detector", *cases], rows)


def _altered(x, fs, rng):
    """Return a lead's 40 s with no complexes or T waves, and shrunk, and their beats."""
    table = beat_table(x, fs)
    inside = table[table["sample"].between(15 * fs, 55 * fs)]
    spans = inside[["qrs_onset", "t_end"]].to_numpy() + fs * np.array([-0.012, 0.02])
    if len(inside) < 20 or table["quality"].min() < 0.5 or np.isnan(spans).any():
        return None
    still, hiss = x.copy(), np.median(np.abs(np.diff(x, 2))) / 1.65 + 0.002
    for start, stop in spans.astype(int):
        line = np.linspace(x[start], x[stop], stop - start)
        still[start:stop] = line + hiss * rng.standard_normal(len(line))
    span = slice(int(spans[0, 0] - 0.3 * fs), int(spans[-1, 1]))
    shrunk = x - np.median(x)
    shrunk[span] *= rng.uniform(0.1, 0.25)
    return still, shrunk + 0.002 * rng.standard_normal(len(x)), span, len(inside)


def standstills(data):
    rng, cases = np.random.default_rng(0), []
    for database in ("mitdb", "qtdb", "svdb"):
        for name in getattr(data, database):
            record = data.read(database, name)
            for x in np.nan_to_num(record.signal[:, -round(70 * record.fs) :]):
                if case := _altered(x, record.fs, rng):
                    cases.append((record.fs, *case))

    def count(marks, span):
        return sum(span.start <= mark < span.stop for mark in marks)

    rows = []
    for name, detect in DETECTORS.items():
        errors = [
            (count(detect(still, fs), span), count(detect(shrunk, fs), span) - n_beats)
            for fs, still, shrunk, span, n_beats in cases
        ]
        rows.append([name, len(cases), *(np.abs(errors) <= 1).sum(axis=0)])
    header = ["detector", "leads", "right in a standstill", "right when shrunk"]
    print_table("40 s of P waves alone, or of small beats", header, rows)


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


def single_leads(data):
    records = [data.read("chapman", name) for name in data.chapman]
    wanted, rows = [len(detect_beats(record)) for record in records], []
    for name, detect in DETECTORS.items():
        errors = np.abs(
            [
                len(detect(record.signal[record.leads.index(lead)], record.fs)) - count
                for record, count in zip(records, wanted, strict=True)
                for lead in ("V2", "V3")
            ]
        )
        rows.append([name, len(errors), 100 * np.mean(errors <= 1), errors.max()])
    header = ["detector", "leads", "within one (%)", "worst"]
    print_table("Beats in V2 or V3 of Chapman, against all twelve leads", header, rows)


if __name__ == "__main__":
    command_line(__doc__, detection, in_noise, single_leads, standstills, after_denoising)

"""Check that the recommended denoisers do no harm."""

from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import field_noise
import numpy as np
from common import (
    BEAT_SYMBOLS,
    BEST,
    EXCERPT,
    LEVELS,
    annotated_beats,
    command_line,
    highpass,
    print_table,
)
from scipy import ndimage, signal

from skecg import NeuralDenoiser
from skecg.beats import detect_beats
from skecg.measure import beat_table
from skecg.metrics import snr

_BOUNDS = ["qrs_onset", "qrs_end", "t_end"]
HIGHEST_SNR = 60  # dB; a lead that comes back untouched must not carry the mean


def beats_in_excerpts(data, symbols=BEAT_SYMBOLS):
    """Return the record and sample of each beat that lies well inside its excerpt."""
    found = []
    for row, name in enumerate(data.mitdb):
        marks = annotated_beats(data.read("mitdb", name), symbols)
        marks = marks[(marks > EXCERPT.start + 150) & (marks < EXCERPT.stop - 150)]
        found += [(row, mark - EXCERPT.start) for mark in marks]
    return np.array(found).T


def snr_below_hiss(X, Y, fs):
    """Return each lead's SNR below 30 Hz, as removing a reference's own hiss is no harm."""
    sos = signal.butter(4, 30, fs=fs, output="sos")
    return snr(*(signal.sosfiltfilt(sos, Z) for Z in (X, Y)), average=False)


def clean_input(data, make):
    for database in ("MIT-BIH", "LUDB"):
        X, fs = data.references(database)
        values = np.minimum(snr_below_hiss(X, make(fs).transform(X), fs), HIGHEST_SNR)
        yield f"{database}, no noise added: mean SNR (dB)", "30 or more", values.mean()
        yield (
            "the same, 5th percentile of the leads",
            "20 or more",
            np.quantile(values, 0.05),
        )


def amplitudes(data, make):
    (X, fs), (rows, marks) = data.references("MIT-BIH"), beats_in_excerpts(data)
    Y = make(fs).transform(X)

    def above_pq(signals, seconds):
        return (
            signals[rows, marks + round(seconds * fs)]
            - signals[rows, marks - round(0.08 * fs)]
        )

    yield (
        "R amplitude: median change (%)",
        "3 or less",
        100 * np.median(np.abs(above_pq(Y - X, 0) / above_pq(X, 0))),
    )
    st = 1000 * np.abs(above_pq(Y - X, 0.1))
    yield "ST level: median change (µV)", "15 or less", np.median(st)
    yield "ST level: 95th percentile (µV)", "50 or less", np.quantile(st, 0.95)


def levels(X):
    """Return means over 18 ms, or the deepest sample of a wave would be its own hiss."""
    return ndimage.uniform_filter1d(X, 9)


@cache
def abnormal_leads(data):
    """Return Chapman's leads, and their shifted ST segments and inverted T waves.

    Each is a lead's row, the samples of its PR segments, and those of the finding.
    """
    leads, found = [], {"ST level": [], "inverted T wave": []}
    for name in data.chapman:
        record = data.read("chapman", name)
        table = beat_table(record).query("label == 'N'").dropna(subset=_BOUNDS)
        onsets, ends, t_ends = table[_BOUNDS].to_numpy().T.round().astype(int)
        if len(table) < 3:
            continue
        before, st = onsets - 10, np.minimum(ends + 30, 4999)  # 20 ms, and 60 ms
        for lead, own in zip(record.leads, highpass(record.signal, 500), strict=True):
            x = levels(own)
            after = np.minimum(
                st[:, None] + np.arange(np.median(t_ends - st)), 4999
            ).astype(int)
            depths = np.median(x[after] - x[before, None], axis=0)
            is_shifted = abs(deviation(x, before, st)) >= 0.1
            # In the other leads an inverted T wave is normal.
            is_inverted = lead not in ("III", "aVR", "aVL", "V1") and depths.min() <= -0.1
            if is_shifted:
                found["ST level"].append((len(leads), before, st))
            if is_inverted:
                found["inverted T wave"].append(
                    (len(leads), before, after[:, depths.argmin()])
                )
            if is_shifted or is_inverted:
                leads.append(own)
    return np.array(leads), found


def deviation(x, before, points):
    return np.median(x[points] - x[before])


def deviations(data, make):
    X, found = abnormal_leads(data)
    Y = make(500).transform(field_noise.spoil(X, field_noise.strips(data, "both"), 6, 0))
    X, Y = levels(X), levels(Y)
    for name, cases in found.items():
        kept = [deviation(Y[row], *at) / deviation(X[row], *at) for row, *at in cases]
        yield (
            f"{len(kept)} leads with an {name} of 0.1 mV, under `both`: mean % kept",
            "96 or more",
            100 * np.mean(kept),
        )


def ventricular(data, make):
    X, fs = data.references("MIT-BIH")
    noisy = [data.noisy(X, fs, "mix", level) for level in LEVELS]
    errors = [(x - X, make(fs).transform(x) - X) for x in noisy]
    gain = {}
    for symbols in ("NLR", "V"):
        rows, marks = beats_in_excerpts(data, symbols)
        window = (
            rows[:, None],
            marks[:, None] + np.arange(round(-0.25 * fs), round(0.4 * fs)),
        )
        powers = [
            [((e - e.mean(1, keepdims=True))[window] ** 2).mean(1) for e in pair]
            for pair in errors
        ]
        gain[symbols] = np.mean([10 * np.log10(before / after) for before, after in powers])
    yield (
        "`mix`: gain of normal less ventricular beats (dB)",
        "within 3",
        gain["NLR"] - gain["V"],
    )


def pauses(data, make):
    (X, fs), (rows, marks) = data.references("MIT-BIH"), beats_in_excerpts(data)
    paused, starts = [], []
    for row, x in enumerate(X):
        own = marks[rows == row]
        before, after = own[len(own) // 2 :][:2]
        starts.append(int(0.35 * before + 0.65 * after))  # between the T and the P wave
        paused.append(np.insert(x, starts[-1], np.full(3 * fs, x[starts[-1]])))
    for kind in ("white", "ma"):
        noisy = data.noisy(np.array(paused), fs, kind, 6)
        n_invented = n_kept = 0
        for x, y, start in zip(noisy, make(fs).transform(noisy), starts, strict=True):
            before, after = (
                b[(b > start) & (b < start + 3 * fs)]
                for b in (detect_beats(x, fs), detect_beats(y, fs))
            )
            n_invented += len(after) > 0 and len(before) == 0
            n_kept += len(after) > 0 and len(before) > 0
        yield (
            f"3 s pauses under `{kind}` in which a beat appears",
            f"0 of {len(X)}",
            n_invented,
        )
        yield "those where noise passes for one before and after", "", n_kept


def shared_noise(data, make):
    X, fs = data.references("LUDB")
    losses = []
    for kind in ("white", "muscle", "ma", "em"):
        noise = (data.noisy(X, fs, kind, 6) - X)[:, :1]
        noisy = X + noise / noise.std(-1, keepdims=True) * X.std(-1, keepdims=True) / 2
        apart = make(fs).transform(noisy.reshape(-1, X.shape[-1])).reshape(X.shape)
        losses.append(snr(X, apart) - make(fs).score(noisy, X))
    yield (
        "one noise in all 12 leads: worst loss to lead-by-lead (dB)",
        "0.5 or less",
        max(losses),
    )


def kept_share(X, Y, fs, band, where=True):
    """Return how much of each lead's wave in a band is left, by projection."""
    sos = signal.butter(4, band, "bandpass", fs=fs, output="sos")
    before, after = (signal.sosfiltfilt(sos, Z) * where for Z in (X, Y))
    return (before * after).sum(axis=-1) / (before * before).sum(axis=-1)


@cache
def ventricular_windows(data):
    windows = []
    for name in data.vfdb:
        record = data.read("vfdb", name, leads=0)
        stops = [mark.sample for mark in record.annotations[1:]] + [record.signal.shape[1]]
        for mark, stop in zip(record.annotations, stops, strict=True):
            if mark.note in ("(VT", "(VFL", "(VF", "(VFIB"):
                x = record.signal[0, mark.sample : stop]
                windows += list(x[: len(x) // 2500 * 2500].reshape(-1, 2500))
    return np.array([x for x in windows if np.isfinite(x).all()])


@cache
def atrial_leads(data):
    """Return II and V1 in fibrillation and flutter, and the samples between T and QRS."""
    leads, masks = [], []
    for name in data.chapman:
        record = data.read("chapman", name, leads=["II", "V1"])
        if any(code in "".join(record.comments) for code in ("164889003", "164890007")):
            beats, between = detect_beats(record.signal[0], 500), np.zeros(5000, bool)
            for before, after in pairwise(beats):
                between[before + min(200, (after - before) * 2 // 3) : after - 40] = True
            if between.mean() > 0.05:
                leads.append(record.signal)
                masks.append([between, between])
    return np.concatenate(leads), np.concatenate(masks)


def rhythms(data, make):
    X = ventricular_windows(data)
    kept = kept_share(X, make(250).transform(X), 250, (2, 12))
    yield (
        f"{len(X)} windows of ventricular tachyarrhythmia: % that keep 0.8 of their wave",
        "98 or more",
        100 * np.mean(kept >= 0.8),
    )
    X, between = atrial_leads(data)
    Y = make(500).transform(X)
    # Without this, the ringing of the complexes would pass for atrial waves.
    waves = [
        np.array([line_across(x, m) for x, m in zip(Z, between, strict=True)])
        for Z in (X, Y)
    ]
    kept = kept_share(*waves, 500, (3, 10), between).reshape(-1, 2).mean(axis=1)
    yield (
        f"{len(kept)} records of atrial fibrillation or flutter: median % of the wave kept",
        "85 or more",
        100 * np.median(kept),
    )
    if not data.tuning:
        X = [data.read("mitdb", n).signal[0, EXCERPT] for n in (102, 107, 217)]
        X = highpass(np.array(X), 360)
        worst = snr(X, make(360).transform(X), average=False).min()
        yield (
            "three paced records, no noise added: worst SNR (dB)",
            "25 or more",
            min(worst, 60.0),
        )


def line_across(x, is_kept):
    return np.interp(np.arange(len(x)), np.flatnonzero(is_kept), x[is_kept])


CHECKS = (clean_input, amplitudes, deviations, ventricular, pauses, rhythms, shared_noise)


def table(data, makers):
    rows = []
    for check in CHECKS:
        results = zip(*(check(data, make) for make in makers.values()), strict=True)
        rows += [[*row[0][:2], *(cell[2] for cell in row)] for row in results]
    print_table("Do no harm", ["check", "limit", *makers], rows)


def main(data):
    table(data, BEST)


def adapted(data):
    """Check the weights that own_noise.py has left in the current folder."""
    paths = sorted(Path().glob("adapted-*.npz"))
    if paths:
        table(data, {path.stem: partial(NeuralDenoiser, weights=path) for path in paths})


if __name__ == "__main__":
    command_line(__doc__, main, adapted)

"""Signal quality beside NeuroKit2, and the faults of real recordings."""

import csv
import warnings

import field_noise
import numpy as np
import pandas as pd
from beats import counts
from common import BEST, annotated_beats, command_line, highpass, print_table
from harm import atrial_leads, beats_in_excerpts, ventricular_windows
from sklearn.metrics import roc_auc_score

from skecg import NeuralDenoiser, WaveletWiener, presets
from skecg.beats import detect_beats
from skecg.datasets import add_noise
from skecg.io import Record
from skecg.metrics import snr
from skecg.quality import assess, signal_quality


def neurokit(method):
    def grade(x, fs):
        import neurokit2

        try:
            with warnings.catch_warnings(action="ignore"):
                found = neurokit2.ecg_quality(
                    neurokit2.ecg_clean(x, fs), sampling_rate=fs, method=method
                )
        except Exception:  # as on a flat lead, which then counts as the worst
            return 0.0
        verdicts = {"Unacceptable": 0.0, "Barely acceptable": 0.5, "Excellent": 1.0}
        return verdicts[found] if isinstance(found, str) else np.nan_to_num(np.mean(found))

    return grade


def graded_sets(data):
    """Yield the records of each Challenge, and which its graders accepted."""
    names = sorted(path.stem for path in data.folder.glob("cinc2011/*.hea"))
    accepted, rejected = (
        set((data.folder / f"cinc2011/RECORDS-{kind}").read_text().split())
        for kind in ("acceptable", "unacceptable")
    )
    names = [
        n for n in (names[:300] if data.tuning else names[300:]) if n in accepted | rejected
    ]
    yield [data.read("cinc2011", n) for n in names], [n in accepted for n in names]
    with (data.folder / "cinc2017/REFERENCE.csv").open() as file:
        labels = dict(csv.reader(file))
    names = data.cinc2017[:1000]
    yield [data.read("cinc2017", n) for n in names], [labels[n] != "~" for n in names]


def graded(data):
    """Grade each lead by its mean over time, and a record by its worst or mean lead."""
    graders = {"`signal_quality`": lambda x, fs: signal_quality(x, fs).mean()}
    graders |= {
        f"NeuroKit2 `{m}`": neurokit(m) for m in ("templatematch", "averageQRS", "zhao2018")
    }
    sets = list(graded_sets(data))

    def row(name, grade):
        (twelve, accepted), (single, readable) = (
            (np.array([[grade(x, r.fs) for x in r.signal] for r in records]), truth)
            for records, truth in sets
        )
        areas = [roc_auc_score(accepted, f(twelve, axis=1)) for f in (np.mean, np.min)]
        return [name, *areas, roc_auc_score(readable, single)]

    header = ["", "2011, mean lead", "2011, worst lead", "2017"]
    print_table(
        "Area under the ROC curve", header, (row(*g) for g in graders.items()), digits=3
    )


def kept(data):
    (M, _), (L, _) = data.references("MIT-BIH"), data.references("LUDB")
    ectopic = []
    for name in data.mitdb:
        record = data.read("mitdb", name, leads=0)
        windows = np.unique(annotated_beats(record, "V") // 3600)
        ectopic += list(
            record.signal[0, :648_000].reshape(-1, 3600)[windows[windows < 180]]
        )
    paced = [data.read("mitdb", n).signal[0, :648_000] for n in (102, 104, 107, 217)]
    rng = np.random.default_rng(0)
    noise = [x[:, : x.shape[1] // 3600 * 3600] for x in data.noise["mix"]]
    cases = {
        "clean: MIT-BIH references": (M.reshape(-1, 3600), 360),
        "clean: LUDB": (L.reshape(-1, 5000), 500),
        "ventricular beats, as recorded": (np.array(ectopic), 360),
        "atrial fibrillation or flutter, as recorded": (atrial_leads(data)[0], 500),
        "pacing, as recorded": (np.reshape(paced, (-1, 3600)), 360),
        "ventricular tachyarrhythmia, as recorded": (ventricular_windows(data), 250),
        "flat": (rng.standard_normal((10, 1)) + np.zeros(3600), 360),
        "noise alone: white": (rng.standard_normal((100, 3600)), 360),
        "noise alone: `ma`, `em` and `bw`": (np.reshape(noise, (-1, 3600)), 360),
        "noise alone: `leg`": (field_noise.strips(data, "leg"), 500),
        "noise alone: `handheld`": (field_noise.strips(data, "handheld"), 500),
    }
    if data.tuning:
        del cases["pacing, as recorded"]

    def row(name, X, fs):
        return [name, len(X), 100 * np.mean(signal_quality(X, fs).min(axis=1) >= 0.5)]

    header = ["windows of 10 s", "number", "% kept whole"]
    print_table("Kept", header, (row(name, *case) for name, case in cases.items()))


def fast_hearts(data):
    """Return II and V4 of Chapman's tachycardias, played at 120 to 150 beats a minute."""
    rng, leads = np.random.default_rng(0), []
    for name in data.chapman:
        X = highpass(data.read("chapman", name, leads=["II", "V4"]).signal, 500)
        if 100 <= (rate := 6 * len(detect_beats(X, 500))) <= 160:
            times = np.arange(3000) * rng.uniform(120, 150) / rate
            leads += [np.interp(times, np.arange(5000), x) for x in X]
    return np.array(leads)


def motion(data):
    """Grade 6 s of a fast heart while its owner runs, as on a chest strap."""
    X = fast_hearts(data)
    running = add_noise(X, "steps", 0, fs=500, random_state=0)
    swinging = add_noise(X, "sway", -20, fs=500, random_state=0)

    def clipped(X, share):
        return X.clip(*np.quantile(X, [share / 2, 1 - share / 2], axis=1, keepdims=True))

    cases = {
        "at rest": X,
        "steps at 0 dB": running,
        "the same, with 5 % of the samples clipped": clipped(running, 0.05),
        "`em` at 0 dB": data.noisy(X, 500, "em", 0),
        "swings from rail to rail": clipped(swinging, 0.4),
    }

    def row(name, X):
        scores = np.median(signal_quality(X, 500), axis=1)
        return [name, np.median(scores), f"{100 * np.mean(scores >= 0.8):.0f}"]

    header = [f"{len(X)} leads of fast hearts", "median score", "% that score 0.8 or more"]
    print_table("In motion", header, (row(*case) for case in cases.items()), digits=2)


def fibrillation_cases(data):
    """Return records by kind: three with ventricular rhythms, and six without."""
    ventricular = ventricular_windows(data)
    spoilt = (data.noisy(ventricular, 250, kind, 0) for kind in ("muscle", "em"))
    names = ["as recorded", "with `muscle` at 0 dB", "with `em` at 0 dB"]
    cases = {
        f"ventricular tachyarrhythmia, {name}": [Record(x, 250) for x in X]
        for name, X in zip(names, [ventricular, *spoilt], strict=True)
    }
    holters = [data.read("mitdb", name) for name in data.mitdb]
    return cases | {
        "MIT-BIH, both leads": holters,
        "MIT-BIH, each lead alone": [Record(x, 360) for r in holters for x in r.signal],
        "2017 Challenge": [data.read("cinc2017", name) for name in data.cinc2017[:1000]],
        "noise alone: `ma`, `em` and `bw`": [
            Record(x, 360) for x in np.vstack(data.noise["mix"])
        ],
        **{
            f"noise alone: `{kind}`": [
                Record(x, 500) for x in field_noise.strips(data, kind)
            ]
            for kind in ("handheld", "leg")
        },
    }


def fibrillation(data):
    """Count the poor seconds, and those of them that are said to be like fibrillation."""

    def row(name, records):
        with warnings.catch_warnings(action="ignore"):
            tables = assess(records)
        table = pd.concat(tables).query("cause not in ('missing', 'flat')")
        seconds = table["end"] - table["start"]
        share = 100 * seconds[table["may_be_fibrillation"]].sum() / seconds.sum()
        n_poor = sum(bool(len(own)) for own in tables)
        n_warned = sum(own["may_be_fibrillation"].any() for own in tables)
        return [name, round(seconds.sum()), share, f"{n_warned} of {n_poor}"]

    header = ["records", "poor seconds", "% of them marked", "records warned of"]
    cases = fibrillation_cases(data).items()
    print_table("May be fibrillation", header, (row(*case) for case in cases))


def faults(data):
    X, fs = data.references("MIT-BIH")
    off, (rows, marks) = X.copy(), beats_in_excerpts(data)
    off[:, 20 * fs : 24 * fs] = -40
    far = np.abs(np.arange(X.shape[1]) / fs - 22) > 3
    mouse = add_noise(X, "white", 20, random_state=0)
    cells = [
        [
            name,
            np.abs(make(fs).transform(off) - make(fs).transform(X))[:, far].max(),
            snr(X, make(8 * fs, heart_rate=550).transform(mouse)),
        ]
        for name, make in BEST.items()
    ]
    header = ["", "lead off: largest error a second away (mV)", "mouse at 20 dB: SNR out"]
    print_table("Faults", header, cells, digits=2)
    paced, total = X.copy(), 0
    paced[rows, marks - round(0.16 * fs)] += 6
    for row, x in enumerate(paced):
        found = detect_beats(x, fs)
        found = found[(found > 150) & (found < len(x) - 150)]
        total += counts(marks[rows == row], found, fs, 0.04)
    print(f"\nF1 within 40 ms under atrial pacing: {2 * total[0] / total[1:].sum():.4f}")


def gaps(data):
    """Fail five leads of twelve, and measure all leads over a second away."""
    clean, fs = data.references("LUDB")
    noisy = data.noisy(clean, fs, "muscle", 6)
    failures = {"a sample": 1, "0.3 s": 150, "2 s": 1000}

    def loss(model, length):
        holed = noisy.copy()
        for k in range(5):
            holed[:, 2 * k, 2000 + 50 * k :][:, :length] = np.nan
        far = np.r_[: 2000 - fs, 2200 + length + fs : 5000]
        before, after = (
            snr(clean[..., far], model.transform(X)[..., far], average=False).mean(axis=1)
            for X in (noisy, holed)
        )
        return f"{np.mean(before - after):z.2f} ({np.max(before - after):z.2f})"

    models = {
        "`presets.clean`": presets.clean(fs),
        "`WaveletWiener`": WaveletWiener(fs),
        "`NeuralDenoiser`": NeuralDenoiser(fs),
    }
    rows = ([name, *(loss(m, n) for n in failures.values())] for name, m in models.items())
    print_table("dB lost: the mean, and the worst record", ["gap", *failures], rows)


if __name__ == "__main__":
    command_line(__doc__, graded, kept, motion, fibrillation, faults, gaps)

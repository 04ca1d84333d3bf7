"""Fit the constants of `skecg/quality/_fibrillation.py` on the tuning data.

Run it with the folder that holds vfdb, mitdb, svdb, nstdb, cinc2011 and cinc2017.
"""

import sys
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_predict

from skecg import BaselineRemover, Resampler
from skecg.datasets import DS1, add_noise
from skecg.io import read_record
from skecg.quality import signal_quality
from skecg.quality._fibrillation import _VETO_THRESHOLD, FS, SECONDS, cues, with_neighbours

LENGTH = SECONDS * FS
VENTRICULAR = ("(VT", "(VFL", "(VF", "(VFIB")
BROADBAND = ("white", "muscle")
FALSE_ALARMS = 0.01


def windows_of(lead):
    return np.lib.stride_tricks.sliding_window_view(lead, LENGTH)[:: LENGTH // 2]


def slowed(record):
    return Resampler(target_fs=FS).transform(record)


def cues_of(lead):
    return with_neighbours(cues(windows_of(np.nan_to_num(lead))))


def ventricular(folder, noise, rng):
    """Yield the cues of each patient's ventricular rhythms: as recorded, and spoilt."""
    noise = np.vstack([slowed(record).signal for record in noise[:2]])
    highpass = BaselineRemover(FS).transform
    for path in sorted(folder.glob("vfdb/4*.hea")):
        record = slowed(read_record(path))
        is_inside = np.zeros(record.signal.shape[1], bool)
        for mark in record.annotations:
            is_inside[mark.sample :] = mark.note in VENTRICULAR
        spoilt = add_noise(
            highpass(record.signal), highpass(noise), (0, 10), random_state=rng
        )
        hissing = slowed(add_noise(read_record(path), "muscle", (-9, 3), random_state=rng))
        leads = [*record.signal, *spoilt, hissing.signal[0]]
        is_used = windows_of(is_inside).all(axis=1)
        found = [cues_of(lead)[is_used] for lead in leads]
        yield np.vstack(found[: len(record.leads)]), np.vstack(found[len(record.leads) :])


def others(folder, noise, rng):
    """Yield the cues of each record of other rhythms or noise, and which are poor."""
    paths = [folder / f"mitdb/{name}" for name in DS1 if str(name) != "207"]  # has flutter
    paths += [path for path in sorted(folder.glob("svdb/*.hea")) if path.stem <= "868"]
    paths += sorted(folder.glob("cinc2017/*.hea"))[:1500]
    paths += sorted(folder.glob("cinc2011/*.hea"))[:300]
    # Few real records have hiss or muscle noise so strong that it drowns the ECG.
    drowned = [
        add_noise(read_record(path, stop=60), kind, (-20, -3), random_state=rng)
        for path in paths[: len(DS1) - 1]
        for kind in BROADBAND
    ]
    for record in [*map(read_record, paths), *noise, *drowned]:
        leads = slowed(record).signal
        times = (np.arange(leads.shape[1]) * record.fs / FS).astype(int)
        # The shipped constants were fitted on what the first network calls poor.
        scores = signal_quality(record, version=1, heart_rate=72).take(
            times, axis=1, mode="clip"
        )
        lowest = np.concatenate([windows_of(score).min(axis=1) for score in scores])
        is_used = (lowest > 0) & ((lowest < 0.8) | (rng.random(len(lowest)) < 0.02))
        yield np.vstack(list(map(cues_of, leads)))[is_used], lowest[is_used] < 0.5


def main(folder):
    rng = np.random.default_rng(0)
    noise = [
        read_record(folder / "nstdb" / kind, leads="all", stop=900)
        for kind in ("ma", "em", "bw")
    ]
    patients = list(ventricular(folder, noise, rng))
    positives = list(map(np.vstack, patients))
    negatives, is_poor = zip(*others(folder, noise, rng), strict=True)
    parts = [*positives, *negatives]
    X, groups = np.vstack(parts), np.arange(len(parts)).repeat(list(map(len, parts)))
    y = groups < len(positives)

    model = LogisticRegression(C=0.1)
    held_out = cross_val_predict(
        model, X, y, groups=groups, cv=GroupKFold(5), method="decision_function"
    )
    likely = np.quantile(held_out[~y][np.concatenate(is_poor)], 1 - FALSE_ALARMS)
    model.fit(X, y)
    print(f"_WEIGHTS = np.array({model.coef_[0].round(2).tolist()})")
    print(f"_INTERCEPT, _THRESHOLD = {model.intercept_[0]:.2f}, {likely:.1f}")
    print(f"# Of held-out windows it finds {np.mean(held_out[y] > likely):.1%}.")
    odds = model.decision_function(np.vstack([recorded for recorded, _ in patients]))
    print(
        f"# As recorded, {np.mean(odds > _VETO_THRESHOLD):.1%} score over _VETO_THRESHOLD."
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Fit the constants of `skecg/quality/_fibrillation.py` on the tuning data.

Run it with the folder that holds vfdb, mitdb, svdb, nstdb, cinc2011 and cinc2017.
"""

import sys
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_predict

from skecg import Resampler
from skecg.datasets import DS1
from skecg.io import read_record
from skecg.quality import signal_quality
from skecg.quality._fibrillation import FS, SECONDS, cues

LENGTH = SECONDS * FS
VENTRICULAR = ("(VT", "(VFL", "(VF", "(VFIB")
FALSE_ALARMS = 0.01


def windows_of(samples):
    """Cut the last axis into windows that overlap by half, and put the leads together."""
    windows = np.lib.stride_tricks.sliding_window_view(samples, LENGTH, axis=-1)
    return windows[..., :: LENGTH // 2, :].reshape(-1, LENGTH)


def ventricular(folder):
    """Yield each patient's windows of ventricular tachycardia, flutter and fibrillation."""
    for name in range(418, 431):
        if not (folder / f"vfdb/{name}.hea").exists():
            continue
        record = Resampler(target_fs=FS).transform(read_record(folder / f"vfdb/{name}"))
        is_inside = np.zeros(record.signal.shape, bool)
        for mark in record.annotations:
            is_inside[:, mark.sample :] = mark.note in VENTRICULAR
        yield windows_of(record.signal)[windows_of(is_inside).all(axis=1)]


def others(folder, noise):
    """Yield windows of other rhythms and of noise, and the lowest quality in each."""
    paths = [folder / f"mitdb/{name}" for name in DS1 if str(name) != "207"]  # has flutter
    paths += [path for path in sorted(folder.glob("svdb/*.hea")) if path.stem <= "868"]
    paths += sorted(folder.glob("cinc2017/*.hea"))[:1500]
    paths += sorted(folder.glob("cinc2011/*.hea"))[:300]
    for record in [*map(read_record, paths), *noise]:
        slow = Resampler(target_fs=FS).transform(record).signal
        times = (np.arange(slow.shape[1]) * record.fs / FS).astype(int)
        scores = signal_quality(record).take(times, axis=1, mode="clip")
        yield windows_of(slow), windows_of(scores).min(axis=1)


def main(folder):
    rng = np.random.default_rng(0)
    noise = [
        read_record(folder / "nstdb" / kind, leads="all", stop=900)
        for kind in ("ma", "em", "bw")
    ]
    spoilers = np.vstack(
        [windows_of(r.signal) for r in Resampler(target_fs=FS).transform(noise)]
    )
    parts = []  # a patient's windows, their label, and which are poor
    for windows in ventricular(folder):
        added = spoilers[rng.integers(len(spoilers), size=len(windows))]
        sizes = windows.std(axis=1) / added.std(axis=1) * rng.uniform(0.3, 1, len(added))
        both = np.vstack([windows, (windows + sizes[:, None] * added)[::3]])
        parts.append((both, 1, np.zeros(len(both), bool)))
    for windows, lowest in others(folder, noise):
        is_used = (lowest > 0) & ((lowest < 0.8) | (rng.random(len(lowest)) < 0.02))
        parts.append((windows[is_used], 0, lowest[is_used] < 0.5))
    counts = [len(part[0]) for part in parts]
    windows, is_poor = (np.concatenate([part[k] for part in parts]) for k in (0, 2))
    y, groups = (
        np.repeat([p[1] for p in parts], counts),
        np.arange(len(parts)).repeat(counts),
    )
    is_whole = np.isfinite(windows).all(axis=1)
    X, y, groups, is_poor = (
        cues(windows[is_whole]),
        *(a[is_whole] for a in (y, groups, is_poor)),
    )

    model = LogisticRegression(C=0.1)
    held_out = cross_val_predict(
        model, X, y, groups=groups, cv=GroupKFold(5), method="decision_function"
    )
    likely = np.quantile(held_out[is_poor], 1 - FALSE_ALARMS)
    model.fit(X, y)
    print(f"_WEIGHTS = np.array({model.coef_[0].round(2).tolist()})")
    print(f"_INTERCEPT, _LIKELY = {model.intercept_[0]:.2f}, {likely:.1f}")
    print(f"# Of held-out windows it finds {np.mean(held_out[y == 1] > likely):.1%}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

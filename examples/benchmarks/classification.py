"""The inter-patient benchmark: train on DS1 of MIT-BIH, and score on DS2."""

import itertools
from collections import Counter

import numpy as np
from common import MITDB_FS, command_line, print_table
from sklearn.metrics import (
    accuracy_score,
    confusion_matrix,
    precision_recall_fscore_support,
)
from sklearn.model_selection import GroupKFold, cross_val_predict

from skecg import BandpassFilter, NeuralDenoiser, presets
from skecg.datasets import DS1, DS2, add_noise, load_beats

CLASSES = ["N", "S", "V", "F"]
HEADER = [
    "accuracy %",
    *(f"{name} {what}" for name in "SV" for what in ("Se %", "+P %", "F1")),
]


def load(data, names, preprocess=None):
    beats = load_beats(
        [data.folder / "mitdb" / name for name in names], preprocess=preprocess
    )
    scored = np.isin(beats.target, CLASSES)
    return beats.data[scored], beats.target[scored], beats.groups[scored]


def figures(truth, predicted):
    precision, recall, f1, _ = precision_recall_fscore_support(
        truth, predicted, labels=["S", "V"]
    )
    per_class = [[100 * recall[k], 100 * precision[k], f"{f1[k]:.3f}"] for k in range(2)]
    return [100 * accuracy_score(truth, predicted), *per_class[0], *per_class[1]]


def within_ds1(data):
    X, y, groups = load(data, DS1)
    predicted = cross_val_predict(
        presets.beat_classifier(MITDB_FS), X, y, groups=groups, cv=GroupKFold(7)
    )
    print_table(
        "Within DS1", ["", *HEADER], [["seven folds by patient", *figures(y, predicted)]]
    )


def ds2(data):
    model = presets.beat_classifier(MITDB_FS).fit(*load(data, DS1)[:2])
    X, y, groups = load(data, DS2)
    predicted = model.predict(X)
    print_table(
        "DS2", ["", *HEADER], [["`presets.beat_classifier`", *figures(y, predicted)]]
    )
    matrix = confusion_matrix(y, predicted, labels=CLASSES)
    print_table(
        "Confusion",
        ["true / predicted", *CLASSES],
        ([c, *row] for c, row in zip(CLASSES, matrix, strict=True)),
    )
    missed = Counter(groups[(y == "S") & (predicted != "S")].tolist())
    print(
        f"\nS beats missed, by patient: {dict(missed.most_common(3))} of {missed.total()}"
    )


def noisy_ds2(data):
    cleaners = {
        "none": BandpassFilter(MITDB_FS, low=None, high=None),
        "band-pass, 0.5-40 Hz": BandpassFilter(MITDB_FS),
        "`presets.clean`": presets.clean(MITDB_FS),
        "`NeuralDenoiser`": NeuralDenoiser(MITDB_FS),
    }

    def row(name, cleaner):
        seeds = itertools.count()

        def spoil_and_clean(x):
            # The SNR is that of the ECG without its own wander, as in the stress test.
            ecg = BandpassFilter(MITDB_FS, high=None).transform(x)
            noise = add_noise(ecg, data.noise["mix"], 6, random_state=next(seeds)) - ecg
            return cleaner.transform(x + noise)

        model = presets.beat_classifier(MITDB_FS).fit(
            *load(data, DS1, cleaner.transform)[:2]
        )
        X, y, _ = load(data, DS2, spoil_and_clean)
        return [name, *figures(y, model.predict(X))]

    print_table(
        "Noisy DS2", ["cleaning", *HEADER], itertools.starmap(row, cleaners.items())
    )


if __name__ == "__main__":
    command_line(__doc__, within_ds1, ds2, noisy_ds2)

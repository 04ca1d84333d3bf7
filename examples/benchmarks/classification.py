"""Classify the beats of patients who were not in training."""

import itertools
from collections import Counter
from functools import cache

import numpy as np
from common import MITDB_FS, command_line, f1_with_interval, print_table
from records import CLEANERS, with_field_noise
from sklearn.metrics import accuracy_score, precision_recall_fscore_support

from skecg import presets
from skecg.datasets import DS1, DS2, load_beats

CLASSES = ["N", "S", "V", "F"]
HEADER = [
    "accuracy %",
    *(f"{name} {what}" for name in "SV" for what in ("Se %", "+P %", "F1")),
]


@cache
def paths(data):
    def svdb(is_chosen):
        return [p for p in sorted(data.folder.glob("svdb/*.hea")) if is_chosen(p.stem)]

    return {
        "DS1": [data.folder / "mitdb" / name for name in DS1],
        "DS2": [data.folder / "mitdb" / name for name in DS2],
        "svdb to 868": svdb(lambda name: name <= "868"),
        "svdb from 870": svdb(lambda name: name > "868"),
    }


def load(data, *parts, **options):
    chosen = [path for part in parts for path in paths(data)[part]]
    beats = load_beats(chosen, fs=MITDB_FS, **options)
    scored = np.isin(beats.target, CLASSES)
    return beats.data[scored], beats.target[scored], beats.groups[scored]


def figures(truth, predicted):
    precision, recall, f1, _ = precision_recall_fscore_support(
        truth, predicted, labels=["S", "V"]
    )
    per_class = [[100 * recall[k], 100 * precision[k], f"{f1[k]:.3f}"] for k in range(2)]
    return [100 * accuracy_score(truth, predicted), *per_class[0], *per_class[1]]


def patients(data):
    def fitted(*parts, waves=False, version=2):
        model = presets.beat_classifier(MITDB_FS, version=version)
        return model.fit(*load(data, *parts, waves=waves)[:2])

    models = {
        "DS1 and svdb, `waves=True`": fitted("DS1", "svdb to 868", waves=True),
        "DS1 and svdb": fitted("DS1", "svdb to 868"),
        "DS1, `waves=True`": fitted("DS1", waves=True),
        "DS1": fitted("DS1"),
        "DS1, `version=1`": fitted("DS1", version=1),
    }
    tests = {
        "DS2": load(data, "DS2", waves=True),
        "DS2, detected beats": load(data, "DS2", source="detector", waves=True),
        "svdb": load(data, "svdb from 870", waves=True),
    }
    rows = (
        [trained, scored, *figures(y, model.predict(X))]
        for (scored, (X, y, _)), (trained, model) in itertools.product(
            tests.items(), models.items()
        )
    )
    print_table("Other patients", ["trained on", "scored on", *HEADER], rows)
    X, y, groups = tests["DS2"]
    missed = Counter(
        groups[(y == "S") & (models["DS1 and svdb"].predict(X) != "S")].tolist()
    )
    print(f"\nS beats of DS2 missed: {dict(missed.most_common(3))} of {missed.total()}")


def cleaning(data):
    def row(name, make):
        clean = np.asarray if name == "none" else make(MITDB_FS).transform

        def spoil_and_clean(x):
            return clean(with_field_noise(data, [x], MITDB_FS)[0])

        model = presets.beat_classifier(MITDB_FS)
        model.fit(*load(data, "DS1", preprocess=clean)[:2])
        tests = (load(data, "DS2", preprocess=f) for f in (clean, spoil_and_clean))
        return [
            name,
            *(f1_with_interval(y, model.predict(X), ["S", "V"], g) for X, y, g in tests),
        ]

    header = ["cleaning", "mean F1 of S and V, as recorded", "with field noise"]
    print_table("DS1 to DS2", header, itertools.starmap(row, CLEANERS.items()))


if __name__ == "__main__":
    command_line(__doc__, patients, cleaning)

"""Classify whole records, as recorded and with field noise, behind each cleaner."""

import field_noise
import numpy as np
from common import command_line, f1_with_interval, highpass, print_table
from sklearn.metrics import f1_score, roc_auc_score

from skecg import BandpassFilter, NeuralDenoiser, Resampler, presets
from skecg.datasets import CHAPMAN_RHYTHMS, load_records

CLEANERS = {
    "none": lambda fs: "passthrough",
    "band-pass, 0.5-40 Hz": BandpassFilter,
    "`presets.clean`": presets.clean,
    "`NeuralDenoiser`": NeuralDenoiser,
}


def split(records, is_for_tuning):
    """Return the records and labels to train on, and those to score on."""
    return [
        ([records.data[k] for k in np.flatnonzero(part)], records.target[part])
        for part in (is_for_tuning, ~is_for_tuning)
    ]


def with_field_noise(data, X, fs, snr=6):
    """Add the field noise "both" to each lead, joining strips as its length needs."""
    strips = Resampler(field_noise.FS, fs).transform(field_noise.strips(data, "both"))
    rng, noisy = np.random.default_rng(0), []
    for x in X:
        count = -(-x.shape[-1] // strips.shape[1])
        drawn = strips[rng.integers(len(strips), size=(*x.shape[:-1], count))]
        # Each strip starts where the one before it ended, so that no step is added.
        drawn[..., 1:, :] += np.cumsum(drawn[..., :-1, -1:] - drawn[..., 1:, :1], axis=-2)
        noise = drawn.reshape(*x.shape[:-1], -1)[..., : x.shape[-1]]
        size = highpass(x, fs).std(axis=-1, keepdims=True) * 10 ** (-snr / 20)
        noisy.append((x + size * noise).astype(x.dtype))
    return noisy


def cinc2017(data):
    records = load_records(data.folder / "cinc2017", leads=0)
    (X, y), (X_test, y_test) = split(records, records.records <= "A05000")
    tests = X_test, with_field_noise(data, X_test, records.fs)

    def row(name, make):
        model = presets.rhythm_classifier(records.fs, make(records.fs)).fit(X, y)
        predictions = [model.predict(test) for test in tests]
        each = f1_score(y_test, predictions[0], labels=list("NAO"), average=None)
        means = (f1_with_interval(y_test, p, list("NAO")) for p in predictions)
        return [name, *each, *means]

    header = ["cleaning", "N", "A", "O", "mean F1, as recorded", "with field noise"]
    print_table("2017 Challenge", header, (row(*c) for c in CLEANERS.items()), digits=3)


def twelve_leads(data):
    records = load_records(data.folder / "chapman", classes=CHAPMAN_RHYTHMS)
    (X, y), (X_test, y_test) = split(records, records.records <= "JS00500")
    predicted = presets.rhythm_classifier(records.fs).fit(X, y).predict(X_test)
    each = f1_score(y_test, predicted, labels=records.target_names, average=None)
    mean = f1_with_interval(y_test, predicted, records.target_names)
    header = ["trained on", "scored on", *records.target_names, "macro F1"]
    print_table("Chapman", header, [[len(y), len(y_test), *each, mean]], digits=3)

    records = load_records(data.folder / "ptbxl")
    (X, y), (X_test, y_test) = split(records, records.table["strat_fold"].to_numpy() <= 8)
    shares = presets.rhythm_classifier(records.fs).fit(X, y).predict_proba(X_test)
    scores = {
        "area under the ROC curve": roc_auc_score(y_test, shares, average=None),
        "F1": f1_score(y_test, shares > 0.5, average=None),
    }
    print_table(
        f"PTB-XL, trained on {len(y)} and scored on {len(y_test)}",
        ["", *records.target_names, "mean"],
        ([name, *each, each.mean()] for name, each in scores.items()),
        digits=3,
    )


if __name__ == "__main__":
    command_line(__doc__, cinc2017, twelve_leads)

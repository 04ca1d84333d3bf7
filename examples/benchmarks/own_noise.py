"""Choose a method and adapt the network on a user's own noise, with no reference."""

import time

import field_noise
import mixed_noise
import numpy as np
from common import command_line, print_table
from field_noise import FS, KINDS
from sklearn.base import clone
from sklearn.pipeline import Pipeline

import skecg
from skecg import presets
from skecg.metrics import snr

STEADY = [
    ("muscle+breathing", 12),
    ("white", 18),
    ("leg+sway", 6),
    ("handheld", 6),
    ("hum", 6),
]


def two_users(data, kind):
    """Return 448 noisy and clean strips, and as many of other patients and other noise."""
    X, patients = (a[:224] for a in field_noise.references(data))
    noise, is_seen = field_noise.strips(data, kind), patients < np.median(patients)
    halves = zip((is_seen, ~is_seen), np.array_split(noise, 2), strict=True)
    for seed, (rows, own_noise) in enumerate(halves):
        clean = np.resize(X[rows], (448, X.shape[1]))
        groups = np.resize(patients[rows], 448)
        yield field_noise.as_recorded(clean, own_noise, 2 * seed), clean, groups


def candidates():
    bands = [(low, high) for low in (0.5, 1, 2, 4) for high in (15, 25, 40, 100)]
    return [
        *(skecg.BandpassFilter(FS, low=low, high=high) for low, high in bands),
        skecg.SWTShrink(FS),
        skecg.BaselineRemover(FS),
        presets.clean(FS),
        presets.olarte(FS),
        skecg.NeuralDenoiser(FS),
    ]


def regret(data):
    def row(kind):
        (noisy, clean, groups), _ = two_users(data, kind)
        truth = [method.score(noisy, clean) for method in candidates()]
        cells = [kind]
        for n in (len(truth), len(truth) - 1):
            start = Pipeline([("step", skecg.BandpassFilter(FS))])
            search = skecg.OptunaSearch(start, {"step": candidates()[:n]}, n_trials=n + 1)
            picked = search.fit(noisy, groups=groups).score(noisy, clean)
            cells += [max(truth[:n]), max(truth[:n]) - picked]
        return cells

    header = ["noise", "best SNR", "regret", "best without the network", "regret"]
    print_table("Regret in dB", header, map(row, KINDS), digits=2)


def adaptation(data, version=3):
    def row(kind):
        (noisy, clean, _), (new_noisy, new_clean, _) = two_users(data, kind)
        models = [skecg.NeuralDenoiser(FS, version=version)]
        for y in (clean, None):
            start = time.perf_counter()
            model = clone(models[0]).set_params(adapt=True, progress=False, random_state=0)
            models.append(model.fit(noisy, y))
        seconds = round(time.perf_counter() - start)
        model.save_weights(f"adapted-{version}-{kind}.npz", overwrite=True)  # for harm.py
        gains = [m.score(new_noisy, new_clean) - snr(new_clean, new_noisy) for m in models]
        return [kind, *gains, model.gain_, seconds]

    header = ["noise", "shipped", "true pairs", "no reference", "its `gain_`", "seconds"]
    print_table("Gain in dB on other patients", header, map(row, KINDS), digits=2)


def new_device(data):
    """Adapt the first network, to which these devices are new."""
    adaptation(data, version=1)


def steady_noise(data):
    """Adapt where no strip is quieter than another."""
    X, patients = (a[:224] for a in field_noise.references(data))
    is_seen, shipped = patients < np.median(patients), skecg.NeuralDenoiser(FS)

    def row(mixture, level):
        noisy = mixed_noise.spoil(data, X, FS, mixture, level, seed=level)
        model = clone(shipped).set_params(adapt=True, progress=False, random_state=0)
        model.fit(noisy[is_seen])
        before, after = (m.score(noisy[~is_seen], X[~is_seen]) for m in (shipped, model))
        verdict = "kept" if model.weights_ is None else "adapted"
        return [mixture, level, before, model.gain_, verdict, after - before]

    header = ["noise", "dB in", "shipped", "`gain_`", "weights", "true gain"]
    print_table("SNR in dB on other patients", header, (row(*c) for c in STEADY), digits=2)


if __name__ == "__main__":
    command_line(__doc__, regret, adaptation, new_device, steady_noise)

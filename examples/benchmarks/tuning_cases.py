"""The cases of the tuning benchmark: patients, an estimator, a noise and its levels."""

from typing import NamedTuple

import field_noise
import mixed_noise
import numpy as np
from common import highpass
from sklearn.pipeline import Pipeline, make_pipeline

from skecg import (
    BandpassFilter,
    BaselineRemover,
    NeuralDenoiser,
    Resampler,
    SWTShrink,
    presets,
)
from skecg.datasets import make_ecg

AS_RECORDED = (-3, 27)
LEVELS = (0, 6, 12, 30, AS_RECORDED)
NOISES = (*mixed_noise.MIXTURES, "em")
SIZES = (10, 24, 60, 150, 400)  # strips of one lead and 10 s


def plain(fs):
    return make_pipeline(BaselineRemover(fs), SWTShrink(fs))


def _choice(fs, start):
    methods = [BandpassFilter(fs), plain(fs), presets.clean(fs), NeuralDenoiser(fs)]
    return Pipeline([("method", start(fs))]), {"method": methods}


#: Each gives an estimator and its space. A choice starts where `skecg tune` does.
ESTIMATORS = {
    "plain": lambda fs: (plain(fs), None),
    "band-pass": lambda fs: (BandpassFilter(fs), None),
    "clean": lambda fs: (presets.clean(fs), None),
    "choice": lambda fs: _choice(fs, presets.clean),
}
#: SURE cannot choose among baselines, so a poorly set shrinkage stands in for the choice.
WITHOUT_REMIXING = {name: ESTIMATORS[name] for name in ("plain", "band-pass", "clean")}
WITHOUT_REMIXING["poor shrinkage"] = lambda fs: (SWTShrink(threshold=0.7), None)


def _chapman(data, count, rng, fs=field_noise.FS):
    X, patients = field_noise.references(data)
    rows = np.sort(np.resize(rng.permutation(len(X)), count))
    return Resampler(field_noise.FS, fs).transform(X[rows]), patients[rows], fs


def _twelve_leads(data, count, rng):
    names = rng.permutation(data.ludb)[: max(count // 12, 10)]
    X = np.array([data.read("ludb", name).signal for name in names])
    return highpass(X, 500), names, 500


def _holter(data, database, count, rng, n_patients):
    """Return strips from anywhere in some records, with whatever noise those have."""
    names, strips = rng.permutation(getattr(data, database))[:n_patients], []
    patients = np.sort(np.resize(names, count))
    for name, share in zip(*np.unique(patients, return_counts=True), strict=True):
        record = data.read(database, name, leads=0)
        lead, length = highpass(record.signal[0], record.fs), round(10 * record.fs)
        whole = lead[: len(lead) // length * length].reshape(-1, length)
        strips += list(whole[np.sort(np.resize(rng.permutation(len(whole)), share))])
    return np.array(strips), patients, record.fs


def _synthetic(data, count, rng, fs):
    ecg = make_ecg(count, fs=fs, random_state=rng.integers(2**31) + data.tuning)
    return BaselineRemover(fs).transform(ecg.data), ecg.groups, fs


#: Each gives so many references, their patients and their rate.
PATIENTS = {
    "Chapman": _chapman,
    "Chapman, 250 Hz": lambda *given: _chapman(*given, fs=250),
    "LUDB, 12 leads": _twelve_leads,
    "MIT-BIH": lambda data, count, rng: _holter(data, "mitdb", count, rng, 20),
    "MIT-BIH, one patient": lambda data, count, rng: _holter(data, "mitdb", count, rng, 1),
    "svdb, 128 Hz": lambda data, count, rng: _holter(data, "svdb", count, rng, 10),
    "synthetic": lambda *given: _synthetic(*given, fs=360),
}


class Case(NamedTuple):
    patients: str
    size: int
    estimator: str
    noise: str
    level: object
    seed: int

    def signals(self, data):
        """Return the noisy strips, their hidden references, their patients and the rate."""
        rng = np.random.default_rng(self.seed)
        clean, groups, fs = PATIENTS[self.patients](data, self.size, rng)
        noisy = mixed_noise.spoil(data, clean, fs, self.noise, self.level, self.seed)
        return noisy, clean, groups, fs


def cases(repeats, seed, estimators=ESTIMATORS):
    """Pair each estimator with each level so many times, and deal out the rest evenly."""
    rng = np.random.default_rng(seed)
    pairs = [(name, level) for name in estimators for level in LEVELS] * repeats

    def dealt(options):
        turns = np.resize(rng.permutation(len(options)), len(pairs))
        return [options[k] for k in rng.permutation(turns)]

    rest = zip(pairs, dealt(list(PATIENTS)), dealt(SIZES), dealt(NOISES), strict=True)
    return [
        Case(patients, size, estimator, noise, level, 1000 * seed + k)
        for k, ((estimator, level), patients, size, noise) in enumerate(rest)
    ]

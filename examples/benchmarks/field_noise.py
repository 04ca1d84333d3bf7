"""The field noise test's references and noise: other people's, on other devices."""

from functools import cache

import numpy as np
from common import highpass
from scipy import ndimage

from skecg import Resampler
from skecg.beats import beats_after_denoising

FS = 500
STRIP = 10 * FS
KINDS = ("handheld", "leg", "both")


def _unit(X):
    X = X - X.mean(axis=-1, keepdims=True)
    return X / X.std(axis=-1, keepdims=True)


@cache
def references(data):
    """Return leads II and V2 of the quieter third of Chapman, and their patients."""
    X = np.array([data.read("chapman", n, leads=["II", "V2"]).signal for n in data.chapman])
    X = highpass(X[(X.std(axis=-1) > 0).all(axis=1)], FS)
    fast = np.median(np.abs(np.diff(_unit(X), 2)), axis=-1)
    slow = ndimage.median_filter(_unit(X)[..., ::10], (1, 1, 51)).std(axis=-1)
    badness = (fast / np.median(fast) + slow / np.median(slow)).sum(axis=1)
    quiet = np.sort(np.argsort(badness)[: len(X) // 3])
    return X[quiet].reshape(-1, STRIP), quiet.repeat(2)


def _left_over(x, fs):
    """Return 10 s of a regular 14 s without its median beat, if that is noisy enough."""
    beats = beats_after_denoising(x[None], fs)  # it is frozen, so the strips stay the same
    intervals = np.diff(beats)
    if len(beats) < 8 or np.abs(intervals / np.median(intervals) - 1).max() > 0.15:
        return None
    length, reach = int(np.median(intervals)), round(0.05 * fs)
    times = beats[:, None] + np.arange(length) - length // 3
    times = times[(times[:, 0] >= 0) & (times[:, -1] < len(x))]
    beat = np.median(x[times] - np.median(x[times], axis=1, keepdims=True), axis=0)
    rest, is_kept = x.copy(), np.ones(len(x), bool)
    for window in times:
        rest[window] -= beat
    for mark in beats:
        is_kept[max(mark - reach, 0) : mark + reach + 1] = False
    rest = np.interp(np.arange(2 * fs, 12 * fs), np.flatnonzero(is_kept), rest[is_kept])
    return rest if rest.std() > 0.6 * beat.std() else None


@cache
def strips(data, kind):
    """Return the strips of one noise, each of unit variance."""
    if kind == "both":
        handheld, leg = strips(data, "handheld"), strips(data, "leg")
        chosen = np.linspace(0, len(leg) - 1, len(handheld)).astype(int)
        return _unit(handheld + leg[chosen] / 2)
    found = []
    if kind == "leg":
        for name in data.legemg:
            for x in data.read("legemg", name, leads="all").signal:
                found += list(x[: len(x) // 10_000 * 10_000].reshape(-1, 10_000))
        found = [x for x in found if np.isfinite(x).all() and x.std() > 0]
        return _unit(Resampler(1000, FS).transform(np.array(found)))
    for name in data.cinc2017[:1000]:
        x = data.read("cinc2017", name).signal[0]
        parts = x[: len(x) // 4200 * 4200].reshape(-1, 4200)
        found += [rest for part in parts if (rest := _left_over(part, 300)) is not None]
    return _unit(Resampler(300, FS).transform(np.array(found)))


def spoil(X, noise, snr, seed):
    """Add a random strip to each lead, at one SNR in dB or at one for each."""
    rng = np.random.default_rng(seed)
    sizes = X.std(axis=-1, keepdims=True) * 10 ** (-np.asarray(snr)[..., None] / 20)
    return X + sizes * noise[rng.integers(len(noise), size=X.shape[:-1])]


def as_recorded(X, noise, seed):
    """Add noise at a level of each strip's own, from -3 to 27 dB."""
    return spoil(X, noise, np.random.default_rng(seed).uniform(-3, 27, len(X)), seed + 1)

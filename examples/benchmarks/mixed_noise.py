"""Noise of several kinds at once, as real recordings have it."""

import field_noise
import numpy as np
from common import MITDB_FS

from skecg import Resampler
from skecg.datasets import add_noise

_BROAD = ("white", "muscle", "leg", "handheld", "hum")
#: Each kind alone, and pairs of them at equal power.
MIXTURES = (
    *_BROAD,
    *("breathing", "sway", "steps"),
    *(f"{kind}+{slow}" for kind in _BROAD for slow in ("breathing", "sway")),
    *("white+hum", "white+handheld"),
)


def _source(data, kind, fs, n_times, rng):
    """Return a kind of noise as `add_noise` takes it."""
    if kind in field_noise.KINDS:
        return Resampler(field_noise.FS, fs).transform(field_noise.strips(data, kind))
    if kind in data.noise:
        return Resampler(MITDB_FS, fs).transform(data.noise[kind])
    if kind == "breathing":
        hertz, phases = rng.uniform(0.15, 0.35, (500, 1)), rng.random((500, 1))
        return np.sin(2 * np.pi * (hertz * np.arange(n_times) / fs + phases))
    return {"hum": "mains"}.get(kind, kind)


def spoil(data, X, fs, mixture, snr, seed):
    """Add kinds of noise that are joined by "+", at one level in dB or within a range."""
    rng = np.random.default_rng(seed)
    sources = [_source(data, kind, fs, X.shape[-1], rng) for kind in mixture.split("+")]
    return add_noise(X, sources, snr, fs=fs, random_state=rng)

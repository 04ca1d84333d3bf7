"""Add modelled or recorded noise at an exact signal-to-noise ratio."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import fft

from .._dsp.edges import mirror
from .._dsp.resampling import resample
from ..base._compare import spread
from ..base._input import Batch, Signals, as_array, float_type, leads_of
from ..base._params import FINITE, POSITIVE, one_of, require_fs

#: Draws so many samples of noise, of any size.
Source = Callable[[int, Generator], np.ndarray]


def _muscle(n_times: int, rng: Generator, fs: float) -> np.ndarray:
    length = fft.next_fast_len(max(n_times, 16), real=True)
    f = fft.rfftfreq(length, 1 / fs)
    shape = f / (np.hypot(f, 40) * (f**2 + 70**2))
    return fft.irfft(fft.rfft(rng.standard_normal(length)) * shape, length)[:n_times]


def _slow_swing(times: np.ndarray, rng: Generator) -> np.ndarray:
    return np.sin(2 * np.pi * (rng.uniform(0.02, 0.1) * times + rng.random()))


def _mains(n_times: int, rng: Generator, fs: float, mains: float) -> np.ndarray:
    times = np.arange(n_times) / fs
    frequency = mains + rng.uniform(-0.2, 0.2) + 0.1 * _slow_swing(times, rng)
    turns = np.cumsum(frequency) / fs
    hum = np.zeros(n_times)
    for harmonic, size in {1: 1.0, 2: 0.15, 3: 0.3, 5: 0.1}.items():
        if harmonic == 1 or harmonic * mains < fs / 2:  # a recorder filters out the rest
            hum += size * np.sin(2 * np.pi * (harmonic * turns + rng.random()))
    return hum * (1 + 0.1 * _slow_swing(times, rng))


def _events(n_times: int, rng: Generator, fs: float) -> np.ndarray:
    """Return the starts of about one event in ten seconds, and of one at least."""
    return rng.integers(max(n_times - 2, 1), size=max(rng.poisson(n_times / fs / 10), 1))


def _contact(n_times: int, rng: Generator, fs: float, mains: float) -> np.ndarray:
    noise = np.zeros(n_times)
    for start in _events(n_times, rng, fs):
        times = np.arange(min(n_times - start, int(5 * fs) + 2)) / fs
        jump = (
            rng.choice([-1, 1])
            * rng.uniform(0.5, 1)
            * np.exp(-times / rng.uniform(0.2, 0.5))
        )
        noise[start : start + len(times)] += jump * (
            1 + 0.2 * np.sin(2 * np.pi * mains * times)
        )
    return noise


def _motion(n_times: int, rng: Generator, fs: float) -> np.ndarray:
    noise = np.zeros(n_times)
    for start in _events(n_times, rng, fs):
        cycle = np.sin(np.linspace(0, 2 * np.pi, max(int(rng.uniform(0.1, 0.5) * fs), 4)))
        size = rng.choice([-1, 1]) * rng.uniform(0.5, 1)
        noise[start : start + len(cycle)] += size * cycle[: n_times - start]
    return noise


def _respiration(n_times: int, rng: Generator, fs: float) -> np.ndarray:
    times = np.arange(n_times) / fs
    frequency = rng.uniform(0.17, 0.28) + 0.02 * _slow_swing(times, rng)
    size = 1 + 0.2 * _slow_swing(times, rng)
    return size * np.sin(2 * np.pi * (np.cumsum(frequency) / fs + rng.random()))


def _recorded(n_times: int, rng: Generator, channels: np.ndarray) -> np.ndarray:
    channel = channels[rng.integers(len(channels))]
    if len(channel) < n_times:
        channel = mirror(channel, 0, n_times)
    start = rng.integers(len(channel) - n_times + 1)
    return channel[start : start + n_times]


def _sources(
    noise: Any, fs: float | None, noise_fs: float | None, mains: float
) -> list[Source]:
    if isinstance(noise, list | tuple) and noise and not isinstance(noise[0], int | float):
        return [source for part in noise for source in _sources(part, fs, noise_fs, mains)]
    if not isinstance(noise, str):
        channels = np.atleast_2d(as_array(noise, "noise", max_ndim=2)).astype(np.float64)
        if not np.isfinite(channels).all():
            raise ValueError("Recorded noise must have no missing or infinite samples.")
        if noise_fs is not None:
            POSITIVE.check("noise_fs", noise_fs)
            channels = resample(channels, noise_fs, require_fs(fs, "Resampling the noise"))
        return [partial(_recorded, channels=channels)]
    if noise == "white":
        return [lambda n_times, rng: rng.standard_normal(n_times)]
    models: dict[str, Callable[..., np.ndarray]] = {
        "muscle": _muscle,
        "mains": partial(_mains, mains=mains),
        "contact": partial(_contact, mains=mains),
        "motion": _motion,
        "respiration": _respiration,
    }
    one_of("white", *models, "mix").check("noise", noise)
    fs = require_fs(fs, f"noise={noise!r}")
    return [
        partial(model, fs=fs) for name, model in models.items() if noise in (name, "mix")
    ]


def _standardized(noise: np.ndarray) -> np.ndarray:
    if not spread(noise):
        raise ValueError("The noise is flat where the signal is present, so it has no SNR.")
    return (noise - noise.mean()) / spread(noise)


def add_noise(
    X: Signals,
    noise: Any = "white",
    snr: float = 6.0,
    *,
    fs: float | None = None,
    noise_fs: float | None = None,
    mains: float = 50.0,
    random_state: Any = None,
    axis: int | None = None,
) -> Signals:
    """Return the signals with noise added to each lead at an exact SNR.

    Parameters
    ----------
    X : array-like or list of arrays
        Clean signals, 1-D to 3-D. Gaps stay gaps, and a
        flat lead, which has no SNR, stays flat.
    noise : str, array-like or list of these, default="white"
        A model, a recording, or a list of them to mix at equal power. The models are:

        - "white": Gaussian.
        - "muscle": Gaussian, strongest from 40 to 70 Hz [1]_.
        - "mains": hum with harmonics, drifting in frequency and size [2]_.
        - "contact": jumps that decay in about a second, with hum on them [2]_.
        - "motion": single sine cycles of 0.1 to 0.5 s [2]_.
        - "respiration": a sine of 0.15 to 0.3 Hz [2]_.
        - "mix": the last five together.

        A recording has shape (n_times,) or (n_channels, n_times). Each lead gets a
        random stretch of a random channel, mirrored if it is too short.
    snr : float, default=6.0
        The lead's variance over that of the noise, in dB.
    fs : float, optional
        Sampling rate of `X` in Hz. Every model but "white" needs it.
    noise_fs : float, optional
        Sampling rate of a recording, if it is not that of `X`.
    mains : float, default=50.0
        Nominal mains frequency in Hz.
    random_state : int or numpy.random.Generator, optional
        Seed.
    axis : int, optional
        The axis of time in `X`, if it is not the last.

    Returns
    -------
    ndarray or list of ndarray
        The noisy signals, in the layout of `X`.

    References
    ----------
    .. [1] Smital and Kozumplík, section 4; see `skecg.SWTShrink` for the title.
    .. [2] Olarte and Sierra (2007), section 2.1. They model muscle noise as "white".

    Examples
    --------
    >>> from skecg.datasets import add_noise, make_ecg
    >>> from skecg.metrics import snr
    >>> clean = make_ecg(2, fs=360, random_state=0).data
    >>> round(snr(clean, add_noise(clean, ["muscle", "mains"], snr=3, fs=360)), 6)
    3.0
    """
    FINITE.check("snr", snr)
    POSITIVE.check("mains", mains)
    batch, rng = Batch.read_finite(X, axis=axis), np.random.default_rng(random_state)
    sources = _sources(noise, fs, noise_fs, mains)
    stacks = [stack.astype(float_type(stack)) for stack in batch.stacks]
    for lead in leads_of(stacks):
        present = np.flatnonzero(~np.isnan(lead))
        size = spread(lead[present].astype(np.float64)) if len(present) else 0
        if size:
            parts = [_draw(source, len(lead), present, rng) for source in sources]
            lead[present] += size * 10 ** (-snr / 20) * _standardized(np.sum(parts, axis=0))
    return batch.restore(stacks)


def _draw(source: Source, n_times: int, present: np.ndarray, rng: Generator) -> np.ndarray:
    for _ in range(100):  # a rare event may fall wholly in a gap
        noise = source(n_times, rng)[present]
        if spread(noise):
            break
    return _standardized(noise)

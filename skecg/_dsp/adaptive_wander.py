"""Estimate wander with a Wiener filter that follows how much of it there is.

Below the cut-off all is wander. How strong that is tells how much more lies above,
between the harmonics of the heart rate. The constants were chosen on DS1 of MIT-BIH.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from .fir import blurred, mirror
from .iir import butterworth, settling_samples
from .noise import NoiseTrack, beyond, local_moments

_SLOW_FS = 16.0  # Hz; the work is done at this rate or a little more
_LOBES = 7  # slow samples that the resampling filter spans
_HOP, _HOPS_IN_A_FRAME = 36, 4  # slow samples: frames of about 9 s
_CELL = 4 * _HOP
_HIGHEST_HZ = 5.5
# Wander under this share of the slow ECG is mostly the ECG's own, or an edge effect.
_TOLERANCE = 0.105
#: In Hz; what measures best.
CUTOFF = 0.43
# Bands that show the wander's strength, in cut-offs, and the factor from each one's power
# to that at the cut-off. The lesser counts: the upper band is blind to breathing, which is
# strong but narrow, and the lower is the steadier.
_WITNESSES = [(0.58, 1.26, 3.2), (0.85, 1.26, 10.0)]
_FALL = 3.0  # the power of frequency with which the wander's spectrum falls


def _factor(fs: float) -> int:
    return max(int(fs / _SLOW_FS), 1)


def margin_and_grid(fs: float, cutoff: float) -> tuple[int, int]:
    """Return the samples of context that a block needs, and where blocks may start."""
    grid = _CELL * _factor(fs)
    return settling_samples(cutoff, fs, decay=18) + 4 * grid, grid


@lru_cache(maxsize=16)
def _phases(factor: int) -> np.ndarray:
    """Return a low-pass of shape (_LOBES, factor), each column of which sums to 1."""
    taps = signal.firwin(_LOBES * factor, 0.999 / factor, window=("kaiser", 6.0)).reshape(
        _LOBES, factor
    )
    return taps / taps.sum(axis=0)


def _down(leads: np.ndarray, factor: int) -> np.ndarray:
    edge = _LOBES // 2 * factor
    rows = mirror(leads, edge, edge + -leads.shape[1] % factor).reshape(
        len(leads), -1, factor
    )
    products = rows @ (_phases(factor).T / factor)
    n_slow = products.shape[1] - _LOBES + 1
    return np.sum([products[:, k : k + n_slow, k] for k in range(_LOBES)], axis=0)


def _up(slow: np.ndarray, factor: int, n_times: int) -> np.ndarray:
    near = sliding_window_view(mirror(slow, _LOBES // 2, _LOBES // 2), _LOBES, axis=1)
    return (near[..., ::-1].copy() @ _phases(factor)).reshape(len(slow), -1)[:, :n_times]


def _tolerated(wander: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Return the part of the wander that is too slight to remove, less any offset."""
    offsets, power = local_moments(wander, _CELL)
    removed = beyond(power, _TOLERANCE**2 * local_moments(rest, _CELL)[1])
    kept = 1 - np.divide(removed, power, out=np.ones(power.shape), where=power > 0)
    track = NoiseTrack(np.stack([kept, offsets], axis=1), _CELL).per_sample(wander.shape[1])
    return track[:, 0] * (wander - track[:, 1])


def _above_cutoff(
    wander: np.ndarray, rest: np.ndarray, fs: float, cutoff: float
) -> np.ndarray:
    """Return the wander that is left in `rest`, from what was taken out below."""
    length, n_times = _HOP * _HOPS_IN_A_FRAME, rest.shape[1]
    taper, lead_in = np.hanning(length + 1)[:-1], length - _HOP
    hertz = fft.rfftfreq(length, 1 / fs)
    hertz = hertz[hertz <= max(_HIGHEST_HZ, 2 * cutoff)]
    padded = mirror(np.stack([wander, rest]), lead_in, lead_in + -n_times % _HOP)
    frames = sliding_window_view(padded, length, axis=-1)[:, :, ::_HOP]
    spectra = fft.rfft((frames - frames.mean(axis=-1, keepdims=True)) * taper)[
        ..., : len(hertz)
    ]
    power = np.abs(spectra[0] + spectra[1]) ** 2

    strengths = []
    for low, high, factor in _WITNESSES:
        band = spectra[0][..., (hertz > low * cutoff) & (hertz < high * cutoff)]
        strengths.append(factor * (np.abs(band) ** 2).sum(axis=-1) / max(band.shape[-1], 1))
    noise = np.min(strengths, axis=0)[..., None] * np.maximum(hertz / cutoff, 0.8) ** -_FALL
    share = noise / (noise + blurred(blurred(power, axis=1)) + 1e-100)

    parts = (fft.irfft(spectra[1] * share, length) * taper / 1.5).reshape(
        *share.shape[:2], -1, _HOP
    )
    n_hops = parts.shape[1] - _HOPS_IN_A_FRAME + 1
    hops = [parts[:, k : k + n_hops, -1 - k] for k in range(_HOPS_IN_A_FRAME)]
    return np.sum(hops, axis=0).reshape(len(rest), -1)[:, :n_times]


def adaptive_wander(leads: np.ndarray, fs: float, cutoff: float) -> np.ndarray:
    """Return the wander of finite leads of shape (n_leads, n_times), in float64."""
    factor = _factor(fs)
    slow = _down(leads, factor)
    rest = butterworth(slow, cutoff, "highpass", fs / factor)
    wander = slow - rest
    kept = _tolerated(wander, rest)
    wander -= kept
    wander += _above_cutoff(wander, rest + kept, fs / factor, cutoff)
    return _up(wander, factor, leads.shape[1])

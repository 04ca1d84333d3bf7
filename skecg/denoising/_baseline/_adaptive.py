"""Estimate wander with a Wiener filter that follows how much of it there is.

Below the cut-off all is wander. How strong that is tells how much more lies above,
between the harmonics of the heart rate. In frames of 9 s, the wander's spectrum is taken to
be W(f) = W0 (f / cutoff)⁻³, and the share W / (W + X) of each bin is removed, where X is
the lead's smoothed spectrum. The constants were chosen on DS1 of MIT-BIH.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from ..._dsp import blur, butterworth, mirror, settling_samples, sliding
from .._noise_track import add_shares, local_moments

_SLOW_FS = 16.0  # Hz; the work is done at this rate or a little more
_LOBES = 7  # slow samples that the resampling filter spans
_HOP, _HOPS_IN_A_FRAME = 36, 4  # slow samples: frames of about 9 s
_FRAME = _CELL = _HOPS_IN_A_FRAME * _HOP
_HIGHEST_HZ = 5.5
#: Wander under this share of the slow ECG is mostly the ECG's own, or an edge effect.
TOLERANCE = 0.105
#: In Hz; what measures best.
CUTOFF = 0.43
# Bands that show the wander's strength, in cut-offs, and the factor from each one's power
# to that at the cut-off. The lesser counts: the upper band is blind to breathing, which is
# strong but narrow, and the lower is the steadier.
_REFERENCE_BANDS = [(0.58, 1.26, 3.2), (0.85, 1.26, 10.0)]
# An earlier high-pass rings for so many seconds at the ends of a strip. Real wander is at
# most so many times as strong over all of it as between them.
_RINGING_SECONDS, _RINGING_MARGIN = 2.0, 1.5
_SPECTRAL_SLOPE = 3.0  # the power of frequency with which the wander's spectrum falls


def _factor(fs: float) -> int:
    return max(int(fs / _SLOW_FS), 1)


def margin_and_grid(fs: float, cutoff: float) -> tuple[int, int]:
    """Return the samples of context that a block needs, and where blocks may start."""
    grid = _CELL * _factor(fs)
    return settling_samples(cutoff, fs, decay=18) + 4 * grid, grid


@lru_cache(maxsize=16)
def _phases(factor: int) -> np.ndarray:
    """Return a low-pass of shape (_LOBES, factor), each column of which sums to 1."""
    taps = signal.firwin(_LOBES * factor, 0.999 / factor, window=("kaiser", 6.0))
    taps = taps.reshape(_LOBES, factor)
    return taps / taps.sum(axis=0)


def _down(leads: np.ndarray, factor: int) -> np.ndarray:
    edge = _LOBES // 2 * factor
    padded = mirror(leads, edge, edge + -leads.shape[1] % factor)
    rows = padded.reshape(len(leads), -1, factor)
    products = rows @ (_phases(factor).T / factor)
    return np.einsum("ltkk->lt", sliding(products, _LOBES, axis=1))


def _up(slow: np.ndarray, factor: int, n_times: int) -> np.ndarray:
    near = sliding(mirror(slow, _LOBES // 2, _LOBES // 2), _LOBES, axis=1)
    return (near[..., ::-1].copy() @ _phases(factor)).reshape(len(slow), -1)[:, :n_times]


def _tolerated(
    wander: np.ndarray, rest: np.ndarray, ends: int, tolerance: float
) -> np.ndarray:
    """Return the part of the wander that is too slight to remove, less any offset.

    So many samples at the `ends` are not asked.
    """
    offsets, power = local_moments(wander, _CELL)
    if 0 < 3 * ends < wander.shape[1]:
        inside = mirror(wander[:, ends:-ends], ends, ends)
        power = np.minimum(power, _RINGING_MARGIN * local_moments(inside, _CELL)[1])
    slight = tolerance**2 * local_moments(rest, _CELL)[1]
    kept = np.divide(slight, power, out=np.ones(power.shape), where=power > slight) ** 2
    centred, tolerated = wander.copy(), np.zeros(wander.shape)
    add_shares(-offsets, _CELL, np.ones(wander.shape), centred)
    add_shares(kept, _CELL, centred, tolerated)
    return tolerated


@lru_cache(maxsize=16)
def _frame_model(fs: float, cutoff: float) -> tuple[np.ndarray, ...]:
    """Return matrices to and from a frame's spectrum, its reference bands, and its slope.

    The first two hold the real and imaginary part of each bin side by side.
    """
    hertz = fft.rfftfreq(_FRAME, 1 / fs)
    hertz = hertz[hertz <= max(_HIGHEST_HZ, 2 * cutoff)]
    taper = np.hanning(_FRAME + 1)[:-1]
    analysis = fft.rfft((np.eye(_FRAME) - 1 / _FRAME) * taper)[:, : len(hertz)]
    synthesis = fft.irfft(np.eye(2 * len(hertz)).view(complex), _FRAME) * taper / 1.5
    lows, highs, factors = np.transpose(_REFERENCE_BANDS)
    inside = (hertz[:, None] > lows * cutoff) & (hertz[:, None] < highs * cutoff)
    references = inside * factors / np.maximum(inside.sum(axis=0), 1)
    fall = np.maximum(hertz / cutoff, 0.8) ** -_SPECTRAL_SLOPE
    return analysis.copy().view(float), synthesis, references, fall


def _power(bins: np.ndarray) -> np.ndarray:
    return bins.real**2 + bins.imag**2  # far faster than by `np.abs`


def _above_cutoff(
    wander: np.ndarray, rest: np.ndarray, fs: float, cutoff: float, follow: float
) -> np.ndarray:
    """Return the wander that is left in `rest`, from what was taken out below."""
    analysis, synthesis, references, fall = _frame_model(fs, cutoff)
    (n_leads, n_times), lead_in = rest.shape, _FRAME - _HOP
    padded = mirror(np.stack([wander, rest], axis=1), lead_in, lead_in + -n_times % _HOP)
    frames = sliding(padded, _FRAME)[:, :, ::_HOP].reshape(n_leads, -1, _FRAME)
    spectra = (frames @ analysis).view(complex).reshape(n_leads, 2, -1, len(fall))
    below, above = spectra.swapaxes(0, 1)  # each (n_leads, n_frames, n_bins)

    low, high, power = map(_power, (below, above, below + above))
    noise = (low @ references).min(axis=-1, keepdims=True) * fall
    # Where wander outweighs the ECG, what is left of it does more harm than following it.
    ratios = low.sum(axis=-1, keepdims=True) / (high.sum(axis=-1, keepdims=True) + 1e-100)
    shares = 1 - (1 - follow) / (1 + ratios**2)
    for _ in range(2):  # along frequency, then along time
        blur(power)
        power = power.swapaxes(1, 2).copy()
    above *= shares * noise / (noise + power + 1e-100)

    parts = (above.view(float) @ synthesis).reshape(n_leads, -1, _HOPS_IN_A_FRAME, _HOP)
    overlapping = sliding(parts, _HOPS_IN_A_FRAME, axis=1)[:, :, ::-1]
    return np.einsum("lfktk->lft", overlapping).reshape(n_leads, -1)[:, :n_times]


def adaptive_wander(
    leads: np.ndarray,
    fs: float,
    cutoff: float,
    spare_ends: bool = False,
    tolerance: float = TOLERANCE,
    follow: float = 1.0,
) -> np.ndarray:
    """Return the wander of finite leads of shape (n_leads, n_times), in float64.

    With `spare_ends`, a lead that wanders at its ends alone is left as it is. Of the
    wander above the cut-off, the share `follow` counts, and more if it is strong.
    """
    factor = _factor(fs)
    slow = _down(leads, factor)
    rest = butterworth(slow, cutoff, "highpass", fs / factor)
    wander = slow - rest
    ends = round(spare_ends * _RINGING_SECONDS * fs / factor)
    kept = _tolerated(wander, rest, ends, tolerance)
    wander -= kept
    wander += _above_cutoff(wander, rest + kept, fs / factor, cutoff, follow)
    return _up(wander, factor, leads.shape[1])

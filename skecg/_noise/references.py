"""Say how much of a noisy strip is ECG, at the least and at the most.

No denoiser can check its own result, since what it leaves in is what it takes for ECG. The
heart can: it repeats itself, and noise does not. So a cleaned strip is split into the mean
of its similar beats, whose power is B, and the change from beat to beat, whose power is C.
That change is scaled by ``sqrt(min(1, (share * B + floor) / C))``, which takes out whatever
is too strong to be the heart's own. Powers are compared at each frequency, which finds
tones, and then also at each time, which finds hiss between the beats.

Faint detail may be the heart's or not, and no recording says which. A strict reference
leaves it out and a lenient one keeps it, so that the truth lies between them.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from .._dsp import butterworth, mirror, overlap_add, sine_window
from ..beats import beat_templates

# The shares were chosen on the tuning benchmark's tuning data; the widths are judgement.
# Each limit is a share of the beats' power at that place, and a floor. The floor is a share
# of their whole power, spread over `_FLOOR_BAND` Hz.
_LENIENT, _STRICT, _STRICT_IN_TIME = (1.0, 1e-3), (0.3, 1e-4), (0.04, 1e-5)
_FLOOR_BAND = 125.0
# The width over which a spectrum is smoothed, in Hz and as a share of the frequency. The
# first bridges the heart's harmonics, and the second still shows a tone.
_BROAD, _NARROW = (3.0, 0.2), (0.35, 0.12)
_FRAME, _SLOWEST_IN_A_FRAME = 0.128, 4.0  # s, and Hz
# Shares of the ECG's power. A denoiser's change that is under the first is its own error.
# Up to the second may be ECG on the word of the second denoiser alone.
_FAINT_SHARE, _DISPUTED_SHARE = 1e-3, 5e-3
WANDER_HZ = 0.5  #: Hz; noise below it is easily taken out of a reference


class References(NamedTuple):
    """Three readings of the ECG in a strip, each of shape (n_leads, n_times)."""

    strict: np.ndarray
    likely: np.ndarray
    lenient: np.ndarray


def _power(leads: np.ndarray) -> np.ndarray:
    return leads.var(axis=1, keepdims=True)


def _share_within(limit: np.ndarray, power: np.ndarray) -> np.ndarray:
    return np.divide(limit, power, out=np.ones(power.shape), where=power > limit)


def _smoothed(power: np.ndarray, fs: float, width: tuple[float, float]) -> np.ndarray:
    """Return the running mean of cosine spectra, over a width that grows with frequency."""
    n_bins = power.shape[1]
    bins = np.arange(n_bins)
    reach = np.maximum(width[0] * n_bins / fs + width[1] * bins / 2, 1).astype(int)
    first, stop = np.maximum(bins - reach, 0), np.minimum(bins + reach + 1, n_bins)
    sums = np.pad(power.cumsum(axis=1), ((0, 0), (1, 0)))
    return (sums[:, stop] - sums[:, first]) / (stop - first)


def _floor(beats: np.ndarray, fs: float, share: float) -> np.ndarray:
    """Return the variance of white noise that has a share of the beats' power in a band."""
    return share * _power(beats) * fs / 2 / _FLOOR_BAND


def limit_by_frequency(
    leads: np.ndarray, beats: np.ndarray, fs: float, limit: tuple[float, float]
) -> np.ndarray:
    """Return leads whose spectrum differs from that of their `beats` within a limit."""
    change = fft.dct(leads - beats, norm="ortho")
    change[:, 0] = 0
    allowed = limit[0] * _smoothed(fft.dct(beats, norm="ortho") ** 2, fs, _BROAD)
    allowed += _floor(beats, fs, limit[1])
    change *= np.sqrt(_share_within(allowed, _smoothed(change**2, fs, _NARROW)))
    return beats + fft.idct(change, norm="ortho")


def _frames(leads: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Return the spectra of frames that overlap by half, at the scale of a variance."""
    hop = len(window) // 2
    padded = mirror(leads, hop, hop + -leads.shape[1] % hop)
    frames = sliding_window_view(padded, 2 * hop, axis=1)[:, ::hop]
    return fft.rfft(frames * window / np.linalg.norm(window))


def excess_in_time(
    leads: np.ndarray, beats: np.ndarray, fs: float, limit: tuple[float, float]
) -> np.ndarray:
    """Return the change beyond a limit in short frames, which cannot hold slow waves."""
    hop = round(_FRAME * fs / 2)
    sine = sine_window(hop)
    change = _frames(leads - beats, sine)
    # The beats get a smoother window, or their large slow waves would leak everywhere.
    power, allowed = (
        ndimage.correlate1d(np.abs(frames) ** 2, np.ones(3) / 3)
        for frames in (change, _frames(beats, sine**2))
    )
    allowed = limit[0] * allowed + _floor(beats, fs, limit[1])[..., None]
    change *= 1 - np.sqrt(_share_within(allowed, power))
    excess = overlap_add(fft.irfft(change) * sine * hop**0.5, leads.shape[1])
    return butterworth(excess, _SLOWEST_IN_A_FRAME, "highpass", fs)


def _if_slight(part: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Return a part whole if its power is within a limit, and ever less of it beyond."""
    return part * _share_within(limit, _power(part))


def references(
    noisy: np.ndarray, cleaned: np.ndarray, second: np.ndarray, fs: float
) -> References:
    """Read the ECG of a strip whose mean is 0, from what two denoisers made of it."""
    sizes = cleaned.std(axis=1, keepdims=True)
    unit = np.divide(cleaned, sizes, out=np.zeros(cleaned.shape), where=sizes > 0)
    beats = sizes * beat_templates(unit.astype(np.float32)[None], fs).leads[0]
    beats -= beats.mean(axis=1, keepdims=True)

    kept, other = (limit_by_frequency(x, beats, fs, _LENIENT) for x in (cleaned, second))
    steady = limit_by_frequency(cleaned, beats, fs, _STRICT)
    hiss = excess_in_time(steady, beats, fs, _STRICT_IN_TIME)
    removed, disputed = noisy - kept, other - kept
    faint = _if_slight(removed, _FAINT_SHARE * _power(kept))
    disputed *= np.sqrt(_share_within(_DISPUTED_SHARE * _power(kept), _power(disputed)))
    # Where the denoisers found as much noise, the excess is likely what they missed of it.
    missed = sum(
        _if_slight(excess, _power(butterworth(removed, hertz, "highpass", fs)))
        for excess, hertz in ((kept - steady, WANDER_HZ), (hiss, _SLOWEST_IN_A_FRAME))
    )
    return References(steady - hiss, kept + faint - missed, kept + faint + disputed)

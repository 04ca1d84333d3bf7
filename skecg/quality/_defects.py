"""Find what is plainly wrong with a lead, and what only looks wrong."""

import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from .._dsp.gaps import bridge_by_lines, runs

# These were chosen on the tuning data. A quantised baseline can be level for half a
# second, and the tip of a wave for some 30 ms, but it gets there by small steps.
_SHORTEST_FLAT, _SHORTEST_CLIP, _LONG_CLIP = 1.0, 0.03, 0.2  # s
_STEEP = 2.0  # of the lead's range in a second; the least slope into a clipped stretch
_CLIP_REACH = 0.1  # s; the wave that was clipped is spoilt too
# Fibrillation holds this share of the power of the wider band in the narrower, in Hz, for
# so many seconds. So does much motion, but a needless warning is the lesser harm.
_VENTRICULAR_BAND, _WIDER_BAND, _VENTRICULAR_SECONDS = (2.5, 9.0), (1.5, 20.0), 3.0
_VENTRICULAR_SHARE = 0.55
_PEAKED = 6.0  # a kurtosis; a sine has 1.5, noise 3, and beats with rests between them more


def flat_and_clipped(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of a finite lead's flat stretches, and of those at its range's ends."""
    flat, clipped = np.zeros((2, len(x)), bool)
    low, high = x.min(), x.max()
    level = runs(x[1:] == x[:-1]) + np.array([0, 1])
    level = level[level[:, 1] - level[:, 0] >= max(_SHORTEST_CLIP * fs, 3)]
    for start, stop in level[level[:, 1] - level[:, 0] >= _SHORTEST_FLAT * fs]:
        flat[start:stop] = True
    reach, lag = round(_CLIP_REACH * fs), max(round(_SHORTEST_CLIP * fs), 1)
    for start, stop in level[np.isin(x[level[:, 0]], (low, high))]:
        shores = x.take([start - lag, stop - 1 + lag], mode="clip")
        slope = np.abs(shores - x[start]).max() * fs / lag
        if slope * (4 if stop - start > _LONG_CLIP * fs else 1) > _STEEP * (high - low):
            clipped[max(start - reach, 0) : stop + reach] = True
    return flat | (low == high), clipped & ~flat


def spectrum(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies from 0.7 Hz up, and the share of a stretch's power at each."""
    hertz, power = signal.welch(
        x / (np.ptp(x) or 1), fs, nperseg=min(len(x), round(2 * fs))
    )
    power = power[hertz >= 0.7]
    return hertz[hertz >= 0.7], power / (power.sum() or 1)


def may_be_fibrillation(x: np.ndarray, fs: float) -> bool:
    """Say whether part of a finite stretch looks like a ventricular tachyarrhythmia."""
    if len(x) < _VENTRICULAR_SECONDS / 2 * fs:
        return False
    length = min(round(_VENTRICULAR_SECONDS * fs), len(x))
    parts = sliding_window_view(x / (np.ptp(x) or 1), length)[:: length // 2]
    spectra, hertz = fft.dct(signal.detrend(parts)), np.arange(length) * fs / 2 / length
    spectra *= (hertz >= _WIDER_BAND[0]) & (hertz <= _WIDER_BAND[1])
    inside = spectra[:, (hertz >= _VENTRICULAR_BAND[0]) & (hertz <= _VENTRICULAR_BAND[1])]
    has_pace = np.square(inside).sum(1) > _VENTRICULAR_SHARE * np.square(spectra).sum(1)
    powers = np.square(fft.idct(spectra))
    is_wavy = np.square(powers).mean(1) < _PEAKED * powers.mean(1) ** 2
    return bool((has_pace & is_wavy).any())


def doubtful_seconds(leads: list[np.ndarray], masks: list[np.ndarray], fs: float) -> float:
    """Return how much of what is about to be dropped may be the heart's own."""
    reach = round(_VENTRICULAR_SECONDS * fs)
    return sum(
        (stop - start) / fs
        for lead, mask in zip(leads, masks, strict=True)
        for start, stop in runs(mask & ~np.isnan(lead))
        if may_be_fibrillation(
            bridge_by_lines(lead[max(start - reach, 0) : stop + reach]), fs
        )
        and np.ptp(lead[start:stop]) > 0
    )


def warn_of_fibrillation(seconds: float) -> None:
    """Warn of any `doubtful_seconds`."""
    if seconds:
        warnings.warn(
            f"{seconds:.1f} s of what is graded poor may be ventricular fibrillation or "
            "flutter, which motion can mimic. Look at it before you drop it.",
            stacklevel=3,
        )

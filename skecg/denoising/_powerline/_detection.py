"""Find mains hum in the spectrum of a lead."""

from functools import lru_cache

import numpy as np
from scipy import fft

from ..._dsp import hann_taps, rough_medians, row_medians
from .._noise_track import local_moments

# These were chosen on the tuning data: DS1 of MIT-BIH, and LUDB 1-70.
_SEGMENT = 3.0  # s; of the spectra in which the tone is sought
_SEARCH_HZ, _FLOOR_HZ = 1.2, 6.0  # around the nominal frequency
_FAINTEST = 0.03  # hum of less than this share of the lead's size is not worth a fit
_THINNING = 13  # one slope in so many is enough to tell their usual size


@lru_cache(maxsize=64)
def _search_grid(nominal: float, fs: float, length: int) -> tuple[np.ndarray, ...]:
    """Return frequencies around a nominal one, their bins, and which may be the tone."""
    steps = np.arange(
        round((nominal - _FLOOR_HZ) * length / fs),
        round((nominal + _FLOOR_HZ) * length / fs) + 1,
    )
    frequencies = steps * fs / length
    near = np.abs(frequencies - nominal) <= max(_SEARCH_HZ, fs / length)
    return (frequencies, np.minimum(steps % length, -steps % length), np.flatnonzero(near))


@lru_cache(maxsize=16)
def _taper(length: int) -> np.ndarray:
    return 2 * hann_taps(length - 1 + length % 2)[:length].astype(np.float32)


def _clipped_slopes(leads: np.ndarray, lag: int, n_segments: int) -> np.ndarray:
    """Return tapered segments of the slopes, without the QRS complexes.

    Their own harmonics could pass for hum.
    """
    slopes = np.empty((len(leads), leads.shape[1] - lag), np.float32)  # for a faster FFT
    np.subtract(leads[:, lag:], leads[:, :-lag], out=slopes)
    limits = (3 * rough_medians(np.abs(slopes[:, ::_THINNING]))).astype(np.float32)[:, None]
    slopes.clip(-limits, limits, out=slopes)
    count = len(taper := _taper(slopes.shape[1] // n_segments))
    segments = np.zeros((len(leads), n_segments, fft.next_fast_len(count, real=True)), "f4")
    parts = slopes[:, : n_segments * count].reshape(len(leads), n_segments, count)
    np.multiply(parts, taper, out=segments[..., :count])
    return segments


def find_mains(leads: np.ndarray, fs: float, nominals: tuple[float, ...]) -> np.ndarray:
    """Return the frequency of the hum in each lead, or 0 where there is none."""
    n_times, found = leads.shape[1], np.zeros(len(leads))
    if n_times < max(0.2 * fs, 8):
        return found
    lag = max(round(fs / 110), 1)
    n_segments = max(round((n_times - lag) / fs / _SEGMENT), 1)
    segments = _clipped_slopes(leads, lag, n_segments)
    spectra, length = fft.rfft(segments), segments.shape[2]
    # The slopes double a tone, whose peak in these spectra is its amplitude.
    strongest = 8 * _FAINTEST**2 * local_moments(leads, None)[1, :, 0]
    for nominal in nominals:
        frequencies, bins, near = _search_grid(nominal, fs, length)
        power = np.square(np.abs(spectra.take(bins, 2)), dtype=np.float64).mean(axis=1)
        heights, floors = power[:, near].max(axis=1), row_medians(power)
        is_hum = heights > np.maximum(strongest, (1.5 + 6 / n_segments**0.5) * floors)
        found[is_hum] = frequencies[near[power[is_hum][:, near].argmax(axis=1)]]
        strongest[is_hum] = heights[is_hum]
    return found

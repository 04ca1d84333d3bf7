"""Estimate mains hum as a tone whose phase and size drift slowly.

A notch filter rings because the QRS complex excites it. Here the tone is fitted by
weighted least squares, and the complexes get next to no weight.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import fft

from .fir import hann_taps
from .jit import kernel
from .noise import local_moments
from .select import rough_median

_CELL = 0.04  # s; the tone is summed, and samples are weighted, in cells of this length
_SEGMENT = 3.0  # s; of the spectra in which the tone is sought
_SEARCH_HZ, _FLOOR_HZ = 1.2, 6.0  # around the nominal frequency
_FAINTEST = 0.03  # hum of less than this share of the lead's size is not worth a fit
_LOWEST_ALIAS_HZ = 25.0  # below it, a folded harmonic cannot be told from the ECG
_MOST_HARMONICS = 12
_MOST_LOCKS = 4
_LOCKED = 0.7  # radians in a window; a correction this small needs no further round


def cell_samples(fs: float) -> int:
    """Return the length of the cells."""
    return max(round(_CELL * fs), 2)


def _alias(frequency: float, fs: float) -> float:
    return abs(frequency - fs * round(frequency / fs))


@lru_cache(maxsize=64)
def _search_grid(nominal: float, fs: float, length: int) -> tuple[np.ndarray, ...]:
    """Return frequencies around a nominal one, their bins, and which may be the tone."""
    steps = np.arange(
        round((nominal - _FLOOR_HZ) * length / fs),
        round((nominal + _FLOOR_HZ) * length / fs) + 1,
    )
    frequencies = steps * fs / length
    near = np.abs(frequencies - nominal) <= max(_SEARCH_HZ, fs / length)
    return (
        frequencies,
        np.minimum(steps % length, -steps % length),
        np.flatnonzero(near),
    )


@lru_cache(maxsize=16)
def _taper(length: int) -> np.ndarray:
    return 2 * hann_taps(length - 1 + length % 2)[:length]


@kernel
def _clipped_slopes(
    leads: np.ndarray, lag: int, taper: np.ndarray, out: np.ndarray
) -> None:
    """Write tapered segments of the slopes, without the QRS complexes.

    Their own harmonics could pass for hum.
    """
    sizes = np.empty((leads.shape[1] - lag + 12) // 13)
    for lead in range(len(leads)):
        x = leads[lead]
        for i in range(len(sizes)):
            sizes[i] = abs(x[13 * i + lag] - x[13 * i])
        limit = 3 * rough_median(sizes)
        for segment in range(out.shape[1]):
            before, after = x[segment * len(taper) :], x[segment * len(taper) + lag :]
            row = out[lead, segment]
            for i in range(len(taper)):
                row[i] = min(max(after[i] - before[i], -limit), limit) * taper[i]


def find_mains(leads: np.ndarray, fs: float, nominals: tuple[float, ...]) -> np.ndarray:
    """Return the frequency of the hum in each lead, or 0 where there is none."""
    (n_leads, n_times), found = leads.shape, np.zeros(len(leads))
    if n_times < max(0.2 * fs, 8):
        return found
    lag = max(round(fs / 110), 1)
    n_segments = max(round((n_times - lag) / fs / _SEGMENT), 1)
    taper = _taper((n_times - lag) // n_segments)
    segments = np.zeros((n_leads, n_segments, fft.next_fast_len(len(taper), real=True)))
    _clipped_slopes(leads, lag, taper, segments)
    spectra = fft.rfft(segments)
    # The slopes double a tone, whose peak in these spectra is its amplitude.
    strongest = 8 * _FAINTEST**2 * local_moments(leads, n_times)[1, :, 0]
    for nominal in nominals:
        frequencies, bins, near = _search_grid(nominal, fs, segments.shape[-1])
        power = np.square(np.abs(spectra[..., bins])).mean(axis=1)
        heights, floors = power[:, near].max(axis=1), np.median(power, axis=1)
        is_hum = heights > np.maximum(strongest, (1.5 + 6 / n_segments**0.5) * floors)
        found[is_hum] = frequencies[near[power[is_hum][:, near].argmax(axis=1)]]
        strongest[is_hum] = heights[is_hum]
    return found


@kernel
def _cell_noise(x: np.ndarray, period: float, cell: int) -> np.ndarray:
    """Return the power in each cell of what does not repeat with the hum's period."""
    whole, part = int(period), period % 1
    power = np.zeros(-(-len(x) // cell))
    for k in range(len(power)):
        # Half a cell more on either side keeps the feet of a complex out as well.
        first = max(min(k * cell - cell // 2 - whole // 2, len(x) - whole - 1 - cell), 0)
        now = x[first + whole + 1 : first + whole + 1 + 2 * cell]
        newer, older = x[first + 1 :], x[first:]
        total = 0.0
        for i in range(len(now)):
            total += (now[i] - (1 - part) * newer[i] - part * older[i]) ** 2
        power[k] = total / (2 * len(now))
    return power


def _tone(turns_per_sample: float, n_times: int) -> np.ndarray:
    """Return a complex tone, as products of few exponentials, which are slow."""
    step = 2j * np.pi * turns_per_sample
    coarse, fine = np.exp(step * np.arange(0, n_times, 64)), np.exp(step * np.arange(64))
    return np.outer(coarse, fine).ravel()[:n_times]


@kernel
def _fit_tone(
    x: np.ndarray,
    tone: np.ndarray,
    lag: int,
    cell: int,
    weights: np.ndarray,
    noise: np.ndarray,
    taps: np.ndarray,
) -> np.ndarray:
    """Return for each cell the a with which Re(a * tone) best fits the curvature of x."""
    n_cells, reach = len(weights), len(taps) // 2
    sums = np.zeros((6, n_cells + 2 * reach))
    for k in range(n_cells):
        first = max(k * cell, lag)
        stop = max(min((k + 1) * cell, len(x) - lag), first)
        here, before, after, wave = (
            x[first:stop],
            x[first - lag :],
            x[first + lag :],
            tone[first:],
        )
        xc = xs = cc = ss = cs = 0.0
        for i in range(len(here)):
            curve, c, s = (
                here[i] - (before[i] + after[i]) / 2,
                wave[i].real,
                wave[i].imag,
            )
            xc, xs, cc, ss, cs = (
                xc + curve * c,
                xs + curve * s,
                cc + c * c,
                ss + s * s,
                cs + c * s,
            )
        for row, total in enumerate(
            (xc, xs, cc, ss, cs, len(here) * weights[k] * noise[k])
        ):
            sums[row, k + reach] = weights[k] * total
    smooth = np.zeros((6, n_cells))
    for row in range(6):
        for j in range(len(taps)):
            target, source = smooth[row], sums[row, j:]
            tap = taps[j] ** 2 if row == 5 else taps[j]
            for k in range(n_cells):
                target[k] += tap * source[k]
    amplitudes = np.zeros(n_cells, np.complex128)
    for k in range(n_cells):
        xc, xs, cc, ss, cs = (
            smooth[0, k],
            smooth[1, k],
            smooth[2, k],
            smooth[3, k],
            smooth[4, k],
        )
        ridge = 1e-4 * (cc + ss)  # at the Nyquist frequency the sine cannot be seen
        determinant = (cc + ridge) * (ss + ridge) - cs * cs
        if determinant > 0:
            a = (xc * (ss + ridge) - xs * cs) / determinant
            b = (xs * (cc + ridge) - xc * cs) / determinant
            size, doubt = a * a + b * b, 16 * smooth[5, k] / (cc + ss) ** 2
            if size > doubt:  # what noise could account for is left alone
                amplitudes[k] = (1 - (doubt / size) ** 2) * complex(a, -b)
    return amplitudes


@kernel
def _modulate(tone: np.ndarray, amplitudes: np.ndarray, cell: int) -> np.ndarray:
    """Return the tone times lines through the amplitudes at the cells' centres."""
    out = np.empty_like(tone)
    for k in range(-1, len(amplitudes)):
        first = k * cell + cell // 2
        here, there = amplitudes[max(k, 0)], amplitudes[min(k + 1, len(amplitudes) - 1)]
        slope = (there - here) * (1 / cell)
        source, target = (
            tone[max(first, 0) : first + cell],
            out[max(first, 0) : first + cell],
        )
        for i in range(len(target)):
            target[i] = source[i] * here
            here += slope
    return out


def _turns(amplitudes: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Return the angle by which the amplitudes turn into each cell, smoothed."""
    steps = np.zeros_like(amplitudes)
    steps[1:] = amplitudes[1:] * amplitudes[:-1].conj()
    # A fit at an end looks one way only, so it turns too slowly to count.
    edge = min(len(taps) // 6, len(steps) // 4)
    steps[:edge] = steps[len(steps) - edge :] = 0
    return np.angle(np.convolve(steps, taps)[len(taps) // 2 :][: len(steps)] + 0)


def remove_hum(
    x: np.ndarray,
    fs: float,
    frequency: float,
    window: float,
    missing: np.ndarray | None,
) -> None:
    """Subtract hum near `frequency`, and its harmonics, from a float64 lead in place."""
    cell = cell_samples(fs)
    noise = _cell_noise(x, fs / frequency, cell)
    typical = np.median(noise) + 1e-6 * noise.mean() + 1e-100
    weights = typical / (noise + typical)
    if missing is not None and missing.any():
        weights *= ~np.logical_or.reduceat(missing, np.arange(0, len(x), cell)) + 1e-3

    def fit(tone: np.ndarray, hertz: float, taps: np.ndarray) -> np.ndarray:
        lag = max(round(fs / 2 / _alias(hertz, fs)), 1)
        gain = 1 - np.cos(2 * np.pi * hertz * lag / fs)
        return _fit_tone(x, tone, lag, cell, weights, noise, taps) / gain

    taps = hann_taps(window * fs / cell)
    tone = _tone(frequency / fs, len(x))
    # Lock on to the hum's frequency; the harmonics' phases are multiples of its phase.
    for _ in range(_MOST_LOCKS):
        turns = _turns(fit(tone, frequency, hann_taps(window * fs / cell / 3)), taps)
        tone = _modulate(tone, np.exp(1j * np.cumsum(turns)), cell)
        if np.abs(turns).max() * len(taps) < _LOCKED:
            break
    wave = tone
    for harmonic in range(
        1, min(max(int(fs / 2 / frequency + 0.1), 3), _MOST_HARMONICS) + 1
    ):
        wave = wave * tone if harmonic > 1 else wave
        if _alias(harmonic * frequency, fs) >= _LOWEST_ALIAS_HZ:
            amplitudes = fit(wave, harmonic * frequency, taps)
            if amplitudes.any():
                x -= _modulate(wave, amplitudes, cell).real

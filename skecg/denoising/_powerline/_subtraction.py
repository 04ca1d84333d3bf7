"""Remove mains hum, as a tone whose phase and size drift slowly.

A notch filter rings because the QRS complex excites it. Here the tone is fitted by
weighted least squares, and the complexes get next to no weight.
"""

import numpy as np
from scipy import ndimage

from ..._dsp import hann_taps, kernel, row_medians

# These were chosen on the tuning data: DS1 of MIT-BIH, and LUDB 1-70.
_CELL = 0.04  # s; the tone is summed, and samples are weighted, in cells of this length
_LOWEST_ALIAS_HZ = 25.0  # below it, a folded harmonic cannot be told from the ECG
_FEWEST_HARMONICS, _MOST_HARMONICS = 3, 12
_MOST_LOCKS = 4
_LOCKED = 0.7  # radians in a window; a correction this small needs no further round


def cell_samples(fs: float) -> int:
    """Return the length of the cells."""
    return max(round(_CELL * fs), 2)


def _cell_noise(leads: np.ndarray, periods: np.ndarray, cell: int) -> np.ndarray:
    """Return the power in each cell of what does not repeat with the hum's period."""
    n_times = leads.shape[1]
    noise = np.empty((len(leads), -(-n_times // cell)))
    for whole in np.unique(periods.astype(int)):
        rows, count = periods.astype(int) == whole, n_times - whole - 1
        x, parts = leads[rows], periods[rows, None] - whole
        change = x[:, whole + 1 :] - (1 - parts) * x[:, 1 : count + 1]
        change -= parts * x[:, :count]
        # `reduceat` needs a place for the last stop.
        squares = np.zeros((len(x), count + 1))
        np.square(change, out=squares[:, :-1])
        # Half a cell more on either side keeps the feet of a complex out as well.
        firsts = np.arange(0, n_times, cell) - cell // 2 - whole // 2
        firsts = np.maximum(np.minimum(firsts, count - cell), 0)
        stops = np.minimum(firsts + 2 * cell, count)
        sums = np.add.reduceat(squares, np.column_stack([firsts, stops]).ravel(), axis=1)
        noise[rows] = sums[:, ::2] / (2 * (stops - firsts))
    return noise


def _tones(turns: np.ndarray, n_times: int) -> np.ndarray:
    """Return complex tones, as products of few exponentials, which are slow."""
    steps = 1j * turns[:, None, None]
    coarse = np.exp(steps * np.arange(0, n_times, 64)[:, None])
    return (coarse * np.exp(steps * np.arange(64))).reshape(len(turns), -1)


@kernel
def _sum_cells(
    leads: np.ndarray,
    tones: np.ndarray,
    rows: np.ndarray,
    lags: np.ndarray,
    cell: int,
    out: np.ndarray,
) -> None:
    """Write each cell's sums of products, of some leads' curvatures and their tones."""
    for place, row in enumerate(rows):
        x, tone, lag = leads[row], tones[row], lags[place]
        for k in range(out.shape[2]):
            first, stop = max(k * cell, lag), min((k + 1) * cell, len(x) - lag)
            xc = xs = cc = ss = cs = 0.0
            for i in range(first, stop):
                at, before, after = np.uint64(i), np.uint64(i - lag), np.uint64(i + lag)
                curve = x[at] - (x[before] + x[after]) / 2
                c, s = tone[at].real, tone[at].imag
                xc, xs = xc + curve * c, xs + curve * s
                cc, ss, cs = cc + c * c, ss + s * s, cs + c * s
            for j, total in enumerate((xc, xs, cc, ss, cs, float(max(stop - first, 0)))):
                out[j, place, k] = total


@kernel
def _solve_cells(sums: np.ndarray, taps: np.ndarray, out: np.ndarray) -> None:
    """Write for each cell the a with which Re(a * tone) best fits the cells around it."""
    n_cells, reach = out.shape[1], len(taps) // 2
    for row in range(len(out)):
        for k in range(n_cells):
            xc = xs = cc = ss = cs = variance = 0.0
            for j in range(max(k - reach, 0), min(k + reach + 1, n_cells)):
                tap, at = taps[np.uint64(j - k + reach)], np.uint64(j)
                xc, xs = xc + tap * sums[0, row, at], xs + tap * sums[1, row, at]
                cc, ss = cc + tap * sums[2, row, at], ss + tap * sums[3, row, at]
                cs += tap * sums[4, row, at]
                variance += tap * tap * sums[5, row, at]
            ridge = 1e-4 * (cc + ss)  # at the Nyquist frequency the sine cannot be seen
            determinant = (cc + ridge) * (ss + ridge) - cs * cs
            a = (xc * (ss + ridge) - xs * cs) / determinant
            b = (xs * (cc + ridge) - xc * cs) / determinant
            # What noise could account for is left alone.
            by_noise = 16 * variance / (cc + ss) ** 2 / (a * a + b * b)
            is_hum = (determinant > 0) & (by_noise < 1)
            out[row, k] = (1 - by_noise**2) * complex(a, -b) if is_hum else 0j


@kernel
def _modulate(
    tones: np.ndarray, amplitudes: np.ndarray, cell: int, rows: np.ndarray, out: np.ndarray
) -> None:
    """Write some tones times lines through the amplitudes at the cells' centres."""
    last = amplitudes.shape[1] - 1
    for row in rows:
        for k in range(-1, last + 1):
            first = k * cell + cell // 2
            here, there = amplitudes[row, max(k, 0)], amplitudes[row, min(k + 1, last)]
            slope = (there - here) * (1 / cell)
            for i in range(max(first, 0), min(first + cell, tones.shape[1])):
                out[row, np.uint64(i)] = tones[row, np.uint64(i)] * here
                here += slope


def _turns(amplitudes: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Return the angle by which the amplitudes turn into each cell, smoothed."""
    steps, n_cells = np.zeros_like(amplitudes), amplitudes.shape[1]
    # Not by `*`, which swaps the factors in a large batch, and so rounds otherwise.
    np.multiply(amplitudes[:, 1:], amplitudes[:, :-1].conj(), out=steps[:, 1:])
    # A fit at an end looks one way only, so it turns too slowly to count.
    edge = min(len(taps) // 6, n_cells // 4)
    steps[:, :edge] = steps[:, n_cells - edge :] = 0
    return np.angle(ndimage.correlate1d(steps, taps, mode="constant") + 0)


def _weights(noise: np.ndarray, missing: np.ndarray | None, cell: int) -> np.ndarray:
    typical = (row_medians(noise) + 1e-6 * noise.mean(axis=1) + 1e-100)[:, None]
    weights = typical / (noise + typical)
    if missing is not None:
        has_gap = np.logical_or.reduceat(missing, np.arange(0, missing.shape[1], cell), 1)
        weights *= ~has_gap + 1e-3 * has_gap.any(axis=1, keepdims=True)
    return weights


def _alias(frequencies: np.ndarray, fs: float) -> np.ndarray:
    return np.abs(frequencies - fs * np.round(frequencies / fs))


def remove_hum(
    leads: np.ndarray,
    fs: float,
    frequencies: np.ndarray,
    window: float,
    missing: np.ndarray | None,
) -> None:
    """Subtract in place the hum near each float64 lead's frequency, and its harmonics."""
    cell, n_times = cell_samples(fs), leads.shape[1]
    noise = _cell_noise(leads, fs / frequencies, cell)
    weights = _weights(noise, missing, cell)
    weighted_noise = weights * noise

    def fit(
        tones: np.ndarray, hertz: np.ndarray, rows: np.ndarray, span: float
    ) -> np.ndarray:
        # The curvature is taken over half a period, where it shows the tone best.
        lags = np.maximum(np.round(fs / 2 / _alias(hertz[rows], fs)), 1).astype(np.int64)
        sums, out = np.empty((6, len(rows), noise.shape[1])), np.zeros(noise.shape, complex)
        _sum_cells(leads, tones, rows, lags, cell, sums)
        sums *= weights[rows]
        sums[-1] *= weighted_noise[rows]
        _solve_cells(sums, hann_taps(span), found := out[rows])
        out[rows] = found / (1 - np.cos(2 * np.pi * hertz[rows] * lags / fs))[:, None]
        return out

    span, rows = window * fs / cell, np.arange(len(leads))
    taps, tones = hann_taps(span), _tones(2 * np.pi * frequencies / fs, n_times)
    # Lock on to the hum's frequency; the harmonics' phases are multiples of its phase.
    for _ in range(_MOST_LOCKS):
        amplitudes = fit(tones, frequencies, rows, span / 3)
        turns = _turns(amplitudes[rows], taps)
        amplitudes[rows] = np.exp(1j * np.cumsum(turns, axis=1))
        _modulate(tones, amplitudes, cell, rows, tones)
        rows = rows[np.abs(turns).max(axis=1) * len(taps) >= _LOCKED]
        if not len(rows):
            break

    counts = np.clip(fs / 2 / frequencies + 0.1, _FEWEST_HARMONICS, _MOST_HARMONICS)
    waves, hum, every_row = tones, np.empty_like(tones), np.arange(len(leads))
    for harmonic in range(1, int(counts.max()) + 1):
        waves, hertz = waves * tones if harmonic > 1 else waves, harmonic * frequencies
        is_wanted = (harmonic <= counts) & (_alias(hertz, fs) >= _LOWEST_ALIAS_HZ)
        if not is_wanted.any():
            continue
        amplitudes = fit(waves, hertz, np.flatnonzero(is_wanted), span)
        if amplitudes.any():
            _modulate(waves, amplitudes, cell, every_row, hum)
            leads -= hum.real[:, :n_times]

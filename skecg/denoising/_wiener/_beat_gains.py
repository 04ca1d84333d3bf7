"""Estimate the noise in the bands of a wavelet pyramid, given a lead's beat templates.

A coefficient is its template's, p, plus a residual r. Their noise is taken to be::

    noise = a * b * c * r + d * p

    a = 1 / (1 + (R / (residual * N))²)             keeps waves far above the noise
    b = 1 / (1 + variability * P / n)               keeps a beat's own variation
    c = 1 / (1 + (V * (tolerance² + atrial * u) / n)²)  keeps faint and atrial waves
    d = L² / (L² + P²),  L = w * (template * N + own_noise * w * n)

R and P are the powers of r and p over three samples. Across many leads, each also gets
`pooling` times the mean of all leads' powers, on its own lead's scale. V is the templates'
variance over some seconds, and w the weight of the beat in its own template. u is the
irregularity of the rhythm; from 3 to 17 Hz, `_by_beats` adds to it for a second rhythm.
n is the noise's power now, and N its mean over the window. In each cell of 16 samples, n is
the smoothed median, over five cells, of the mean of::

    (r² + floor * w⁴ * p²) / (1 - w + w⁴)

The form is skecg's own. It joins the empirical Wiener filter of Ghael, Sayeed and Baraniuk
(1997), "Improved wavelet denoising via empirical Wiener filtering", to the averaging of
Tracey and Miller (2012), "Nonlocal means denoising of ECG signals".
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._dsp import inlined_kernel, kernel
from .._wavelets._pyramid import CELL


class Factors(NamedTuple):
    """The constants of the equations, for the bands that end at each of `KNOTS_HZ`."""

    residual: tuple
    template: tuple
    own_noise: tuple
    atrial: tuple
    variability: tuple
    floor: tuple
    pooling: tuple  #: for R and for P, in every band


# These were fitted to the tuning data, for the most gain with the least harm to clean ECGs
# and fibrillation; examples/training/beat_gains.py fits such tables anew. Those for few
# leads were then raised at 36 Hz, until bursts in a pause seldom passed for beats.
KNOTS_HZ = (0.7, 1.5, 4, 12, 36, 100)
FOR_FEW_LEADS = Factors(
    residual=(24, 18, 11, 18, 60, 290),
    template=(0.0064, 0.032, 0.14, 0.98, 5.9, 16),
    own_noise=(0.0023, 0.017, 0.1, 1.1, 40, 110),
    atrial=(0.081, 0.12, 0.33, 0.12, 0.0051, 0.00024),
    variability=(0.77, 0.12, 0.047, 0.039, 0.047, 0.054),
    floor=(0.00056, 0.0024, 0.0089, 0.067, 2.5, 1.7),
    pooling=(0, 0),
)
FOR_MANY_LEADS = Factors(
    residual=(3.3, 5.4, 8.9, 15, 27, 34),
    template=(0.63, 1.1, 2, 3.5, 5.8, 8.1),
    own_noise=(0.91, 1.7, 3.3, 6.3, 12, 21),
    atrial=(0.0056, 0.0071, 0.0081, 0.0067, 0.0042, 0.0024),
    variability=(0.01, 0.015, 0.023, 0.041, 0.072, 0.15),
    floor=(0.0029, 0.0064, 0.015, 0.037, 0.1, 0.31),
    pooling=(2, 0.24),
)


@lru_cache(maxsize=256)
def band_factors(
    table: Factors, top: float, threshold: float, strength: float, tolerance: float
) -> np.ndarray:
    """Return the first six `Factors` of the band that ends at `top` Hz, and tolerance².

    `residual` is scaled by threshold², and `template` and `own_noise` by strength².
    """
    where = np.log(top), np.log(KNOTS_HZ)
    factors = np.exp([np.interp(*where, np.log(column)) for column in table[:-1]])
    factors[:3] *= np.square([threshold, strength, strength])
    return np.array([*factors, tolerance**2], np.float32)


class Cells(NamedTuple):
    """The cells of all bands, one after the other, with a row for each."""

    factors: np.ndarray  #: from `band_factors`
    starts: np.ndarray  #: in a row of bands
    band_of: np.ndarray
    frames: np.ndarray  #: of the tracks: the first, the stop and the middle one
    rhythm: np.ndarray  #: the track that has its u
    near: np.ndarray  #: the five cells around it, mirrored at the ends of its band
    window: np.ndarray  #: the first and the stop of the cells over which N is taken


@kernel
def _track_noise(
    bands: np.ndarray,
    tracks: np.ndarray,
    cells: Cells,
    length: int,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write w, n, N and c for each lead and cell.

    The cells' `length` is passed, as a constant would be unrolled and not vectorised.
    """
    factors, starts, _, frames, rhythm, near, window = cells
    powers, medians, sums = scratch[0], scratch[1], scratch[2]
    for row in range(bands.shape[1]):
        for k in range(len(starts)):
            w = total = np.float32(0)
            for frame in range(frames[k, 0], frames[k, 1]):
                w += tracks[0, row, frame]
            out[0, row, k] = w = w / np.float32(frames[k, 1] - frames[k, 0])
            # The more a beat is its own template, the less of its noise is in the residual.
            w4 = (w * w) ** 2
            floor = factors[k, 5] * w4
            for i in range(length):
                at = np.uint64(starts[k] + i)
                total += bands[0, row, at] ** 2 + floor * bands[1, row, at] ** 2
            powers[k] = total / (length * (1 - w + w4))
        for k in range(len(starts)):  # a burst fills most of five, and a complex does not
            a, b = powers[near[k, 0]], powers[near[k, 1]]
            y, z = powers[near[k, 3]], powers[near[k, 4]]
            low, high = max(min(a, b), min(y, z)), min(max(a, b), max(y, z))
            medians[k] = max(min(low, high), min(max(low, high), powers[k]))
        for k in range(len(starts)):
            n = (medians[near[k, 1]] + 2 * medians[k] + medians[near[k, 3]]) / 4 + 1e-10
            V, u = tracks[1, row, frames[k, 2]], tracks[rhythm[k], row, frames[k, 2]]
            c = 1 / (1 + (V * (factors[k, 6] + factors[k, 3] * u) / n) ** 2)
            out[1, row, k], out[3, row, k], sums[k + 1] = n, c, sums[k] + n
        for k in range(len(starts)):
            first, stop = window[k, 0], window[k, 1]
            out[2, row, k] = max((sums[stop] - sums[first]) / (stop - first), 1e-10)


@inlined_kernel
def _power(x: np.ndarray, at: int) -> np.float32:
    """Return the power around a sample, above a floor that keeps its square normal."""
    before, here, after = x[np.uint64(at - 1)], x[np.uint64(at)], x[np.uint64(at + 1)]
    quarter = np.float32(0.25)
    return quarter * (before**2 + after**2 + here**2 + here**2) + np.float32(1e-12)


@kernel
def _pool(
    rows: np.ndarray, spans: np.ndarray, pooled: np.ndarray, sizes: np.ndarray
) -> None:
    """Write each row's power in each band, and the mean of the rows' relative powers."""
    for row in range(len(rows)):
        x = rows[row]
        for band in range(len(spans)):
            first, width = spans[band, 0], spans[band, 1] - spans[band, 0]
            total = np.float32(1e-12 * width)
            for i in range(width):
                total += x[np.uint64(first + i)] ** 2
            sizes[row, band], weight = total / width, np.float32(width / total / len(rows))
            for i in range(width - 2):
                pooled[np.uint64(first + 1 + i)] += weight * _power(x, first + 1 + i)


@kernel
def _apply_gains(
    bands: np.ndarray,
    levels: np.ndarray,
    cells: Cells,
    pooled: np.ndarray,
    sizes: np.ndarray,
    out: np.ndarray,
) -> None:
    starts, band_of, factors = cells.starts, cells.band_of, cells.factors
    one = np.float32(1)
    for row in range(len(out)):
        r, p = bands[0, row], bands[1, row]
        for k in range(len(starts)):
            w, n, N = levels[0, row, k], levels[1, row, k], levels[2, row, k]
            c, per_P = levels[3, row, k], factors[k, 4] / n
            per_R = one / (factors[k, 0] * N + np.float32(1e-12))
            L2 = (w * (factors[k, 1] * N + factors[k, 2] * w * n)) ** 2
            size_r, size_p = sizes[0, row, band_of[k]], sizes[1, row, band_of[k]]
            start = int(np.int64(starts[k]))
            for i in range(CELL):
                at = np.uint64(start + i)
                R = _power(r, start + i) + size_r * pooled[0, at]
                P = _power(p, start + i) + size_p * pooled[1, at]
                inverse_ab = (one + per_P * P) * (one + (per_R * R) ** 2)
                out[row, at] = r[at] * c / inverse_ab + p[at] * L2 / (L2 + P**2)


def estimate_noise(
    bands: np.ndarray, tracks: np.ndarray, cells: Cells, spans: np.ndarray, pooling: tuple
) -> np.ndarray:
    """Return the noise of each lead's bands, which lie at `spans` in a row.

    ``bands[0]`` is the residuals' and ``bands[1]`` the templates'. `tracks` has each lead's
    w and V, and then its u, frame by frame.
    """
    n_leads, width = bands.shape[1:]
    pooled, sizes = np.zeros((2, width), "f4"), np.zeros((2, n_leads, len(spans)), "f4")
    for k in np.flatnonzero(pooling):
        _pool(bands[k], spans, pooled[k], sizes[k])
        sizes[k] *= pooling[k]
    levels = np.empty((4, n_leads, len(cells.starts)), np.float32)
    _track_noise(bands, tracks, cells, CELL, np.zeros((3, len(cells.starts) + 1)), levels)
    noise = np.zeros((n_leads, width), np.float32)
    _apply_gains(bands, levels, cells, pooled, sizes, noise)
    return noise

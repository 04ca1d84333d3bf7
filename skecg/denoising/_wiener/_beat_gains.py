"""Tell noise from waves in one band, given the predicted beats and the rest of a lead.

The rest is noise, but for waves that stand far out of it and for what a heart changes of
its own accord. Its size also shows how much noise the prediction still holds.
"""

from typing import NamedTuple

import numpy as np

from ..._dsp.edges import mirror_into
from ..._dsp.jit import kernel
from ...beats._similar_beats import TICK


class _Constants(NamedTuple):
    """Factors on powers, for the bands that end at each of `_KNOTS_HZ`."""

    rest: tuple  #: a wave of the rest is kept from so many times the lasting noise
    mean: tuple  #: and one of the prediction, from so many times that noise's share in it
    lone: tuple  #: plus so many times the noise that the beat itself brings in
    atrial: tuple  #: of the lead's power, which the rest may have in an irregular rhythm
    change: tuple  #: of a wave's power, by which it varies from beat to beat
    quiet: tuple  #: of the median power, which counts as noise where there is no rest
    shared: tuple  #: of the mean over all leads, added to the rest's and the prediction's


# These come from gradient descent on the mean gain of the tuning data, under the stress
# test's and the field noise, with penalties on changing clean ECGs and fibrillation.
# Those for few leads lie between a fit to the most gain and one to the least harm, and
# were raised at 36 Hz until bursts in a pause seldom passed for beats.
_KNOTS_HZ = (0.7, 1.5, 4, 12, 36, 100)
_FEW = _Constants(
    rest=(24, 18, 11, 18, 60, 290),
    mean=(0.0064, 0.032, 0.14, 0.98, 5.9, 16),
    lone=(0.0023, 0.017, 0.1, 1.1, 40, 110),
    atrial=(0.081, 0.12, 0.33, 0.12, 0.0051, 0.00024),
    change=(0.77, 0.12, 0.047, 0.039, 0.047, 0.054),
    quiet=(0.00056, 0.0024, 0.0089, 0.067, 2.5, 1.7),
    shared=(0, 0),
)
_MANY = _Constants(
    rest=(3.3, 5.4, 8.9, 15, 27, 34),
    mean=(0.63, 1.1, 2, 3.5, 5.8, 8.1),
    lone=(0.91, 1.7, 3.3, 6.3, 12, 21),
    atrial=(0.0056, 0.0071, 0.0081, 0.0067, 0.0042, 0.0024),
    change=(0.01, 0.015, 0.023, 0.041, 0.072, 0.15),
    quiet=(0.0029, 0.0064, 0.015, 0.037, 0.1, 0.31),
    shared=(2, 0.24),
)


def band_factors(
    top: float, is_many: bool, rest: float, mean: float, tolerance: float
) -> np.ndarray:
    """Return what `keep_noise` takes for the band that ends at `top` Hz.

    `rest` and `mean` scale the sizes from which the waves of each are kept.
    """
    *columns, shared = _MANY if is_many else _FEW
    where = np.log(top), np.log(_KNOTS_HZ)
    factors = np.exp([np.interp(*where, np.log(column)) for column in columns])
    factors[:3] *= np.square([rest, mean, mean])
    return np.array([*factors, *shared, tolerance**2], np.float32)


@kernel
def _median_of_five(values: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(out)):
        a, b, c, d = values[k], values[k + 1], values[k + 3], values[k + 4]
        low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
        out[k] = max(min(low, high), min(max(low, high), values[k + 2]))


@kernel
def _follow_noise(
    rest: np.ndarray,
    mean: np.ndarray,
    shares: np.ndarray,
    quiet: float,
    reach: int,
    out: np.ndarray,
) -> None:
    """Write the noise's power in each cell, and its mean over `reach` cells either way."""
    n_cells = len(shares)
    powers, padded = np.empty(n_cells, np.float32), np.empty(n_cells + 6, np.float32)
    for k in range(n_cells):
        # The more a beat is its own prediction, the less of its noise is in the rest.
        alone, total = (shares[k] * shares[k]) ** 2, np.float32(0)
        for i in range(min(TICK, len(rest))):  # a fixed count is unrolled, not vectorised
            at = np.uint64(k * TICK + i + 1)
            total += rest[at] ** 2 + quiet * alone * mean[at] ** 2
        powers[k] = total / (np.float32(TICK) * (np.float32(1) - shares[k] + alone))
    mirror_into(powers, 3, padded)
    medians, sums = np.empty(n_cells + 2, np.float32), np.zeros(n_cells + 1)
    _median_of_five(padded, medians)  # a burst fills most of them, and a complex does not
    for k in range(n_cells):
        out[0, k] = (medians[k] + 2 * medians[k + 1] + medians[k + 2]) / 4 + 1e-10
        sums[k + 1] = sums[k] + out[0, k]
    for k in range(n_cells):
        first, stop = max(k - reach, 0), min(k + reach + 1, n_cells)
        out[1, k] = max((sums[stop] - sums[first]) / (stop - first), 1e-10)


@kernel
def _power(before: np.float32, here: np.float32, after: np.float32) -> np.float32:
    """Return the power around a sample, above a floor that keeps its square normal."""
    quarter = np.float32(0.25)
    return quarter * (before**2 + after**2 + here**2 + here**2) + np.float32(1e-12)


@kernel
def _pool(rows: np.ndarray, factor: float, common: np.ndarray, sizes: np.ndarray) -> None:
    """Write the mean of the rows' relative powers, and `factor` times each one's own."""
    width = rows.shape[1]
    for row in range(len(rows)):
        x, total = rows[row], np.float32(1e-12 * width)
        for i in range(width):
            total += x[i] ** 2
        sizes[row], weight = factor * total / width, np.float32(width / total / len(rows))
        before, here, after, target = x[:-2], x[1:], x[2:], common[1:]
        for i in range(width - 2):
            target[i] += weight * _power(before[i], here[i], after[i])


@kernel
def keep_noise(
    band: np.ndarray, tracks: np.ndarray, cells: np.ndarray, factors: np.ndarray, reach: int
) -> None:
    """Overwrite the rest, ``band[0]``, with the noise in it and in the prediction.

    `tracks` has each lead's own share, irregularity and power at each tick. A cell is
    `TICK` samples of the band, and `cells` has the ticks between them.
    """
    of_rest, of_mean, of_lone, atrial, change, quiet = factors[:6]
    shared_rest, shared_mean, slight = factors[6:]
    width, n_cells, one = band.shape[2], len(cells) - 1, np.float32(1)
    length = n_cells * TICK + 2
    rest, mean = np.empty(length, np.float32), np.empty(length, np.float32)
    found, common = np.empty(length, np.float32), np.zeros((2, length), np.float32)
    sizes = np.zeros((2, band.shape[1]), np.float32)
    if shared_rest:
        _pool(band[0], shared_rest, common[0], sizes[0])
        _pool(band[1], shared_mean, common[1], sizes[1])
    noise, shares = np.empty((2, n_cells), np.float32), np.empty(n_cells, np.float32)
    for row in range(band.shape[1]):
        mirror_into(band[0, row], 1, rest)
        mirror_into(band[1, row], 1, mean)
        for k in range(n_cells):
            first = min(cells[k], tracks.shape[2] - 1)
            total, stop = np.float32(0), max(cells[k + 1], first + 1)
            for tick in range(first, stop):
                total += tracks[0, row, tick]
            shares[k] = total / (stop - first)
        _follow_noise(rest, mean, shares, quiet, reach, noise)
        for k in range(n_cells):
            now, lasting, share = noise[0, k], noise[1, k], shares[k]
            tick = min((cells[k] + cells[k + 1]) // 2, tracks.shape[2] - 1)
            own = tracks[2, row, tick] * (slight + atrial * tracks[1, row, tick])
            part, varying = one / (one + (own / now) ** 2), change / now
            stands_out = one / (of_rest * lasting + np.float32(1e-12))
            limit = (share * (of_mean * lasting + of_lone * share * now)) ** 2
            for i in range(TICK):
                at = np.uint64(k * TICK + i)
                r, p = rest[at + np.uint64(1)], mean[at + np.uint64(1)]
                r_power = _power(rest[at], r, rest[at + np.uint64(2)])
                p_power = _power(mean[at], p, mean[at + np.uint64(2)])
                r_power += sizes[0, row] * common[0, at]
                p_power += sizes[1, row] * common[1, at]
                doubt = (one + varying * p_power) * (one + (stands_out * r_power) ** 2)
                found[at] = r * part / doubt + p * limit / (limit + p_power**2)
        for i in range(width):
            band[0, row, i] = found[i]

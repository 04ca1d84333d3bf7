"""Wiener filtering with similar beats as the pilot.

No threshold can tell motion from P and T waves. But once each beat is predicted from those
like it, the rest is noise, and the few waves that stand far out of it. The rest also shows
how much noise the prediction still holds.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._dsp.edges import mirror_into
from ..._dsp.jit import kernel
from .._cross_lead import MANY_LEADS
from .._noise_track import local_moments
from .._unshared import unshared
from .._wavelets._pyramid import Level, levels, rebuild
from ._similar_beats import TICK, predict

#: In Hz; slower waves are the baseline's.
SLOWEST_HZ = 0.4
_DOUBT = 3.5  # as `unshared` takes it; chosen like the constants below
_SIZE_CELL = 3.0  # s; in which a lead's size is followed
_ENDS, _ENDS_BELOW_HZ = 2.0, 9.0  # s; an earlier high-pass rings there, which is no motion


class _Constants(NamedTuple):
    """Factors on powers, for the bands that end at each of `_KNOTS_HZ`."""

    rest: tuple  #: a wave of the rest is kept from so many times the lasting noise
    mean: tuple  #: and one of the prediction, from so many times that noise's share in it
    lone: tuple  #: plus so many times the noise that the beat itself brings in
    atrial: tuple  #: of the lead's power, which the rest may have in an irregular rhythm
    change: tuple  #: of a wave's power, by which it varies from beat to beat
    quiet: tuple  #: of the median power, which counts as noise where there is no rest
    shared: tuple  #: of the mean over all leads, added to the rest's and the prediction's
    ends: float  #: the rest is divided by one more than this at the very ends


# These come from gradient descent on the mean gain of the tuning data, under the stress
# test's and the field noise, with penalties on changing clean ECGs and fibrillation.
# `quiet` was then raised around 30 Hz, until bursts in a pause seldom passed for beats.
_KNOTS_HZ = (0.7, 1.5, 4, 12, 36, 100)
_FEW = _Constants(
    rest=(170, 55, 21, 17, 55, 300),
    mean=(0.012, 0.055, 0.27, 1.6, 6.9, 15),
    lone=(0.0066, 0.04, 0.26, 2.1, 16, 97),
    atrial=(0.04, 0.08, 0.3, 0.1, 0.0036, 0.00014),
    change=(0.4, 0.095, 0.047, 0.048, 0.052, 0.048),
    quiet=(0.002, 0.006, 0.022, 0.15, 1.6, 0.8),
    shared=(0, 0),
    ends=2.1,
)
_MANY = _Constants(
    rest=(3.3, 5.4, 8.9, 15, 27, 34),
    mean=(0.63, 1.1, 2, 3.5, 5.8, 8.1),
    lone=(0.91, 1.7, 3.3, 6.3, 12, 21),
    atrial=(0.0056, 0.0071, 0.0081, 0.0067, 0.0042, 0.0024),
    change=(0.01, 0.015, 0.023, 0.041, 0.072, 0.15),
    quiet=(0.0029, 0.0064, 0.015, 0.037, 0.1, 0.31),
    shared=(2, 0.24),
    ends=1.1,
)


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
        of_rest = of_mean = np.float32(0)
        for i in range(TICK):
            at = np.uint64(k * TICK + i + 1)
            of_rest, of_mean = of_rest + rest[at] ** 2, of_mean + mean[at] ** 2
        # The more a beat is its own prediction, the less of its noise is in the rest.
        alone = (shares[k] * shares[k]) ** 2
        powers[k] = (of_rest + quiet * alone * of_mean) / (TICK * (1 - shares[k] + alone))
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
def _keep_noise(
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


def _guide(leads: np.ndarray) -> np.ndarray:
    """Return the blend of leads in which the complexes stand out most."""
    if len(leads) == 1:
        return leads[0]
    slopes = leads[:, 4::2] - leads[:, :-4:2]
    axes = np.linalg.eigh(slopes @ slopes.T)[1][:, -3:].T
    squares = np.square(axes @ slopes)
    peakedness = np.square(squares).sum(axis=1) / (squares.sum(axis=1) ** 2 + 1e-20)
    return axes[peakedness.argmax()] @ leads


@dataclass(frozen=True)
class BeatFilter:
    """The settings of `WaveletWiener`, as this method takes them."""

    fs: float
    wavelet: str
    level: int
    window: float  #: s; over which noise counts as lasting
    rest: float  #: a factor on the size from which a wave of the rest is kept
    mean: float  #: and on that of the noise in the prediction
    tolerance: float

    def noise(self, leads: np.ndarray, joint: bool) -> np.ndarray:
        """Return the noise in finite leads, which with `joint` share their beats."""
        means, powers = local_moments(leads, None)
        sizes = np.sqrt(powers)
        scaled = ((leads - means) / np.where(sizes, sizes, 1)).astype(np.float32)
        signals, tracks = self._predict(scaled, joint)
        is_many = joint and len(leads) >= MANY_LEADS
        found, left = [], []
        for level, cells, factors, taper in _plan(self, leads.shape[1], is_many):
            band, signals = level.split(signals)
            noisy = band[0] + band[1] if is_many else None
            if taper is not None:
                band[0] *= taper
            reach = max(round(self.window / 2 * level.rate / TICK), 1)
            _keep_noise(band, tracks, cells, factors, reach)
            found.append((level, band[0]))
            if noisy is not None:
                left.append(np.subtract(noisy, band[0], out=noisy))
        if is_many:
            removed = [band for _, band in found]
            for band, more in zip(removed, unshared(left, removed, _DOUBT), strict=True):
                band += more
        return rebuild(found) * sizes.astype(leads.dtype)

    def _predict(self, leads: np.ndarray, joint: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the rest and the prediction, and the tracks that `_keep_noise` takes."""
        n_ticks = -(-leads.shape[1] // TICK)
        signals = np.empty((2, *leads.shape), np.float32)
        tracks = np.empty((3, len(leads), n_ticks), np.float32)
        groups = [slice(None)] if joint else [slice(k, k + 1) for k in range(len(leads))]
        for rows in groups:
            found = predict(leads[rows], _guide(leads[rows]), self.fs)
            signals[1, rows], tracks[0, rows], tracks[1, rows] = found
        np.subtract(leads, signals[1], out=signals[0])
        ticks_in_a_cell = max(round(_SIZE_CELL * self.fs / TICK), 1)
        powers = local_moments(signals[1], ticks_in_a_cell * TICK)[1]
        tracks[2] = powers.take(np.arange(n_ticks) // ticks_in_a_cell, axis=1, mode="clip")
        return signals, tracks


@lru_cache(maxsize=8)
def _plan(
    settings: BeatFilter, n_times: int, is_many: bool
) -> list[tuple[Level, np.ndarray, np.ndarray, np.ndarray | None]]:
    """Return each band, the ticks between its cells, its factors and its ends' taper."""
    *columns, shared, ends = _MANY if is_many else _FEW
    plan, fs = [], settings.fs
    for level in levels(settings.wavelet, settings.level, fs):
        where = np.log(level.top), np.log(_KNOTS_HZ)
        factors = np.exp([np.interp(*where, np.log(column)) for column in columns])
        factors[:3] *= np.square([settings.rest, settings.mean, settings.mean])
        factors = np.array([*factors, *shared, settings.tolerance**2]).astype(np.float32)
        times = level.times(n_times)
        edges = np.append(times[::TICK], times[-1]).clip(0, n_times)
        taper = None
        if level.top < _ENDS_BELOW_HZ:
            nearness = 1 - np.minimum(times, n_times - times) / (_ENDS * fs)
            taper = (1 / (1 + ends * nearness.clip(0, 1) ** 2)).astype(np.float32)
        plan.append((level, np.round(edges / TICK).astype(np.int64), factors, taper))
    return plan

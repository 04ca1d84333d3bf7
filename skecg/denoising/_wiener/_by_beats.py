"""Wiener filtering with similar beats as the pilot.

No threshold can tell motion from P and T waves. But once each beat is predicted from those
like it, motion is among what is left over.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...beats._similar_beats import TICK, predict
from .._cross_lead import MANY_LEADS
from .._noise_track import local_moments
from .._unshared import unshared
from .._wavelets._pyramid import Level, levels, rebuild
from ._beat_gains import band_factors, keep_noise
from ._oscillation import oscillation

#: In Hz; slower waves are the baseline's.
SLOWEST_HZ = 0.4
_DOUBT = 3.5  # as `unshared` takes it; chosen on LUDB 1-70
# In the bands that end between these frequencies, a second rhythm gets so many times the
# allowance of an irregular one.
_SECOND_RHYTHM_HZ, _SECOND_RHYTHM = (3.0, 17.0), 30.0
_SIZE_CELL = 3.0  # s; in which a lead's size is followed
# An earlier high-pass rings at a lead's ends, so only half of the slow rest counts there.
_ENDS, _ENDS_BELOW_HZ = 2.0, 9.0  # s, Hz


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
        # Rounded only once it has no unit, so that the unit cannot change the result.
        scaled = ((leads - means) * (1 / np.where(sizes, sizes, 1))).astype(np.float32)
        signals, tracks = self._predict(scaled, joint)
        is_many = joint and len(leads) >= MANY_LEADS
        guarded, ticks = tracks.copy(), np.arange(tracks.shape[2]) * TICK
        guarded[1] += _SECOND_RHYTHM * oscillation(signals[0], self.fs, ticks) ** 2
        found, left = [], []
        for level, cells, factors, taper in _plan(self, leads.shape[1], is_many):
            band, signals = level.split(signals)
            noisy = band[0] + band[1] if is_many else None
            if taper is not None:
                band[0] *= taper
            reach = max(round(self.window / 2 * level.rate / TICK), 1)
            may_oscillate = _SECOND_RHYTHM_HZ[0] < level.top < _SECOND_RHYTHM_HZ[1]
            keep_noise(band, guarded if may_oscillate else tracks, cells, factors, reach)
            found.append((level, band[0]))
            if noisy is not None:
                left.append(np.subtract(noisy, band[0], out=noisy))
        if is_many:
            removed = [band for _, band in found]
            for band, more in zip(removed, unshared(left, removed, _DOUBT), strict=True):
                band += more
        return rebuild(found) * sizes.astype(leads.dtype)

    def _predict(self, leads: np.ndarray, joint: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the rest and the prediction, and the tracks that `keep_noise` takes."""
        n_ticks = -(-leads.shape[1] // TICK)
        signals = np.empty((2, *leads.shape), np.float32)
        tracks = np.empty((3, len(leads), n_ticks), np.float32)
        groups = [slice(None)] if joint else [slice(k, k + 1) for k in range(len(leads))]
        for rows in groups:
            found = predict(leads[rows], self.fs)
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
    scales = settings.rest, settings.mean, settings.tolerance
    plan, fs = [], settings.fs
    for level in levels(settings.wavelet, settings.level, fs):
        factors = band_factors(level.top, is_many, *scales)
        times = level.times(n_times)
        edges = np.append(times[::TICK], times[-1]).clip(0, n_times)
        taper = None
        if level.top < _ENDS_BELOW_HZ:
            nearness = 1 - np.minimum(times, n_times - times) / (_ENDS * fs)
            taper = (1 / (1 + nearness.clip(0, 1) ** 2)).astype(np.float32)
        plan.append((level, np.round(edges / TICK).astype(np.int64), factors, taper))
    return plan

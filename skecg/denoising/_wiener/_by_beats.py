"""Wiener filtering with similar beats as the pilot.

No threshold can tell motion from P and T waves. But once each beat has a template, the mean
of those like it, motion is in the residual. `_beat_gains` has the equations.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...beats import HOP, beat_templates
from .._cross_lead import MANY_LEADS
from .._noise_track import local_moments
from .._subspace import errors_in_bands
from .._wavelets._pyramid import Level, levels, rebuild
from ._beat_gains import FOR_FEW_LEADS, FOR_MANY_LEADS, band_factors, estimate_noise
from ._oscillation import oscillation

#: In Hz; slower waves are the baseline's.
SLOWEST_HZ = 0.4
_OVERSUBTRACTION = 3.5  # chosen on LUDB 1-70
# In the bands that end between these frequencies, a second rhythm gets so many times the
# allowance of an irregular one.
_SECOND_RHYTHM_HZ, _SECOND_RHYTHM_FACTOR = (3.0, 17.0), 30.0
_VARIANCE_CELL = 3.0  # s; in which the templates' variance is followed
# An earlier high-pass rings at a lead's ends, so only half the slow residual counts there.
_RINGING_SECONDS, _RINGING_BELOW_HZ = 2.0, 9.0


@dataclass(frozen=True)
class BeatFilter:
    """The settings of `WaveletWiener`, as this method takes them."""

    fs: float
    wavelet: str
    level: int
    window: float
    threshold: float  #: as a multiple of its default
    strength: float  #: likewise
    tolerance: float
    spare_odd_beats: bool = False

    def noise(self, leads: np.ndarray, joint: bool) -> np.ndarray:
        """Return the noise in finite leads, which with `joint` share their beats."""
        means, powers = local_moments(leads, None)
        sizes = np.sqrt(powers)
        # Rounded only once it has no unit, so that the unit cannot change the result.
        scaled = ((leads - means) * (1 / np.where(sizes, sizes, 1))).astype(np.float32)
        signals, tracks = self._residuals_and_templates(scaled, joint)
        is_many = joint and len(leads) >= MANY_LEADS
        guarded, times = tracks.copy(), np.arange(tracks.shape[2]) * HOP
        guarded[1] += _SECOND_RHYTHM_FACTOR * oscillation(signals[0], self.fs, times) ** 2
        found, cleaned = [], []
        for level, cells, factors, taper in _plan(self, leads.shape[1], is_many):
            band, signals = level.split(signals)
            noisy = band[0] + band[1] if is_many else None
            if taper is not None:
                band[0] *= taper
            reach = max(round(self.window / 2 * level.rate / HOP), 1)
            may_oscillate = _SECOND_RHYTHM_HZ[0] < level.top < _SECOND_RHYTHM_HZ[1]
            estimate_noise(
                band, guarded if may_oscillate else tracks, cells, factors, reach
            )
            found.append((level, band[0]))
            if noisy is not None:
                cleaned.append(np.subtract(noisy, band[0], out=noisy))
        if is_many:
            removed = [band for _, band in found]
            errors = errors_in_bands(cleaned, removed, _OVERSUBTRACTION)
            for band, error in zip(removed, errors, strict=True):
                band += error
        return rebuild(found) * sizes.astype(leads.dtype)

    def _residuals_and_templates(
        self, leads: np.ndarray, joint: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the two in one array, and the tracks that `estimate_noise` takes."""
        n_frames = -(-leads.shape[1] // HOP)
        signals = np.empty((2, *leads.shape), np.float32)
        tracks = np.empty((3, len(leads), n_frames), np.float32)
        groups = [slice(None)] if joint else [slice(k, k + 1) for k in range(len(leads))]
        for rows in groups:
            found = beat_templates(leads[rows], self.fs, self.spare_odd_beats)
            signals[1, rows], tracks[0, rows], tracks[1, rows] = found
        np.subtract(leads, signals[1], out=signals[0])
        frames_in_a_cell = max(round(_VARIANCE_CELL * self.fs / HOP), 1)
        powers = local_moments(signals[1], frames_in_a_cell * HOP)[1]
        tracks[2] = powers.take(np.arange(n_frames) // frames_in_a_cell, 1, mode="clip")
        return signals, tracks


@lru_cache(maxsize=8)
def _plan(
    settings: BeatFilter, n_times: int, is_many: bool
) -> list[tuple[Level, np.ndarray, np.ndarray, np.ndarray | None]]:
    """Return each band, the frames between its cells, its factors and its ends' taper."""
    scales = settings.threshold, settings.strength, settings.tolerance
    plan, fs, table = [], settings.fs, FOR_MANY_LEADS if is_many else FOR_FEW_LEADS
    for level in levels(settings.wavelet, settings.level, fs):
        factors = band_factors(table, level.top, *scales)
        times = level.times(n_times)
        edges = np.append(times[::HOP], times[-1]).clip(0, n_times)
        taper = None
        if level.top < _RINGING_BELOW_HZ:
            nearness = 1 - np.minimum(times, n_times - times) / (_RINGING_SECONDS * fs)
            taper = (1 / (1 + nearness.clip(0, 1) ** 2)).astype(np.float32)
        plan.append((level, np.round(edges / HOP).astype(np.int64), factors, taper))
    return plan

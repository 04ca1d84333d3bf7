"""Wiener filtering with similar beats as the pilot.

No threshold can tell motion from P and T waves. But once each beat has a template, the mean
of those like it, motion is in the residual. `_beat_gains` has the equations.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._dsp import mirror
from ...beats import HOP, beat_templates
from .._cross_lead import MANY_LEADS
from .._noise_track import local_moments
from .._subspace import errors_in_bands
from .._wavelets._pyramid import CELL, Band, Pyramid, pyramid
from ._beat_gains import FOR_FEW_LEADS, FOR_MANY_LEADS, Cells, band_factors, estimate_noise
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

# Samples whose beats are found at once, and whose bands are. With fewer, threads wait for
# each other. With more, the allocator hands back its memory and has to fault it in again.
_BATCH_SAMPLES, _GROUP_SAMPLES = 2**18, 2**17
_USUAL, _GUARDED = 2, 3  # the tracks of irregularity, without and with that allowance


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
    is_live: bool = False  #: the lead is a stream's window, whose end is what counts

    def noises(self, hearts: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield views of a few hearts at a time, and their noise.

        They are finite, of shape (n_hearts, n_leads, n_times).
        """
        is_many = hearts.shape[1] >= MANY_LEADS
        plan = _plan(self, hearts.shape[2], is_many)
        for batch in _groups(hearts, _BATCH_SAMPLES):
            means, powers = local_moments(hearts[batch], None)
            sizes = np.sqrt(powers)
            # Rounded only once it has no unit, so that the unit cannot change the result.
            signals = np.empty((2, *hearts[batch].shape), np.float32)
            np.multiply(
                hearts[batch] - means, 1 / np.where(sizes, sizes, 1), out=signals[0]
            )
            tracks, sizes = self._take_out_templates(signals), sizes.astype(hearts.dtype)
            # The bands of many leads are pooled, so those of one heart come alone.
            for group in _groups(signals[0], 1 if is_many else _GROUP_SAMPLES):
                noise = _noise(signals[:, group], tracks[:, group], plan)
                yield hearts[batch][group], noise * sizes[group]

    def _take_out_templates(self, signals: np.ndarray) -> np.ndarray:
        """Move the templates of ``signals[0]`` to ``signals[1]``, and return the tracks."""
        found = beat_templates(signals[0], self.fs, self.spare_odd_beats)
        signals[1] = found.leads
        signals[0] -= signals[1]

        frames = np.arange(found.own_weight.shape[1])
        frames_in_a_cell = max(round(_VARIANCE_CELL * self.fs / HOP), 1)
        templates = signals[1].astype(np.float64)  # which spares compiling for float32
        powers = local_moments(templates, frames_in_a_cell * HOP)[1]
        tracks = np.empty((4, *signals.shape[1:3], len(frames)), np.float32)
        tracks[0], tracks[_USUAL:] = found.own_weight[:, None], found.irregularity[:, None]
        tracks[1] = powers.take(frames // frames_in_a_cell, -1, mode="clip")
        second = oscillation(signals[0], self.fs, frames * HOP)
        tracks[_GUARDED] += _SECOND_RHYTHM_FACTOR * second**2
        return tracks


def _groups(hearts: np.ndarray, n_samples: int) -> Iterator[slice]:
    count = max(n_samples // hearts[0].size, 1)
    return (slice(first, first + count) for first in range(0, len(hearts), count))


class _Plan(NamedTuple):
    """All that depends on the settings and the length alone."""

    pyramid: Pyramid
    spans: np.ndarray  #: of its bands
    cells: Cells
    pooling: tuple
    taper: np.ndarray  #: of the slow bands, with which a row ends


def _noise(signals: np.ndarray, tracks: np.ndarray, plan: _Plan) -> np.ndarray:
    """Return the noise of some hearts, from their residuals above their templates."""
    bands = plan.pyramid.split(signals).reshape(2, -1, plan.pyramid.width)
    residuals, templates = bands
    slow = np.s_[:, plan.pyramid.width - len(plan.taper) :]
    untapered = residuals[slow].copy()
    residuals[slow] *= plan.taper
    tracks = np.ascontiguousarray(tracks).reshape(len(tracks), bands.shape[1], -1)
    noise = estimate_noise(bands, tracks, plan.cells, plan.spans, plan.pooling)
    if signals.shape[2] >= MANY_LEADS:
        # In place, as the bands of twelve leads already fill the processor's cache.
        residuals[slow] = untapered
        cleaned = np.add(templates, residuals, out=templates)
        cleaned -= noise
        noise += errors_in_bands(cleaned, noise, plan.pyramid, _OVERSUBTRACTION, residuals)
    return plan.pyramid.rebuild(noise).reshape(signals.shape[1:])


def _cells(
    bands: list[Band], factors: np.ndarray, window: float, n_times: int, is_live: bool
) -> Cells:
    """Describe the cells of all bands. `factors` has a row for each band."""
    rows = [
        (
            band.span.start,
            -(-len(band.times) // CELL),
            max(round(window / 2 * band.rate / CELL), 1),
            _GUARDED if _SECOND_RHYTHM_HZ[0] < band.top < _SECOND_RHYTHM_HZ[1] else _USUAL,
        )
        for band in bands
    ]
    counts = np.array(rows)[:, 1]
    band_of = np.arange(len(bands)).repeat(counts)
    start, count, reach, rhythm = np.array(rows).T.repeat(counts, axis=1)
    first = (counts.cumsum() - counts).repeat(counts)  # each cell's band's first cell
    own = np.arange(len(band_of)) - first

    onsets = np.concatenate([band.times[::CELL] for band in bands])
    ends = np.concatenate([t for b in bands for t in (b.times[CELL::CELL], b.times[-1:])])
    low, high = (np.array([onsets, ends]).clip(0, n_times) / HOP).round().astype(int)
    last_frame = (n_times - 1) // HOP
    middle, low = np.minimum([(low + high) // 2, low], last_frame)

    around = np.arange(-2, 3)[:, None]
    if is_live:
        # The cells beyond the lead are mirror images and fade out, so they would understate
        # its noise for seconds. On the tuning data, that cost a stream half a decibel.
        n_inside = np.bincount(band_of, onsets < n_times).astype(int)[band_of]
        near = np.maximum(np.minimum(own, n_inside - 3) + around, 0)
    else:
        near = np.maximum(own + around, -1 - own - around)
        near = np.maximum(np.minimum(near, 2 * count - 1 - near), 0)
    places = (
        start + CELL * own,
        band_of,
        np.array([low, np.maximum(high, low + 1), middle]),
        rhythm,
        first + near,
        first + np.array([np.maximum(own - reach, 0), np.minimum(own + reach + 1, count)]),
    )
    # Unsigned, which spares the kernels a check for negative indices.
    return Cells(factors[band_of], *(a.T.astype(np.uint32, order="C") for a in places))


def _taper(band: Band, fs: float, n_times: int) -> np.ndarray:
    """Return the share of a band's residual that counts, over its margins too."""
    nearness = 1 - np.minimum(band.times, n_times - band.times) / (_RINGING_SECONDS * fs)
    shares = 1 / (1 + np.minimum(np.maximum(nearness, 0), 1) ** 2)
    return mirror(shares, CELL, -len(shares) % CELL + CELL)


@lru_cache(maxsize=8)
def _plan(settings: BeatFilter, n_times: int, is_many: bool) -> _Plan:
    transform = pyramid(settings.wavelet, settings.level, settings.fs, n_times)
    scales = settings.threshold, settings.strength, settings.tolerance
    table, bands = FOR_MANY_LEADS if is_many else FOR_FEW_LEADS, transform.bands
    factors = np.array([band_factors(table, band.top, *scales) for band in bands])
    tapered = [b for b in bands if b.top < _RINGING_BELOW_HZ and not settings.is_live]
    tapers = [_taper(band, settings.fs, n_times) for band in tapered]
    return _Plan(
        transform,
        np.array([[band.span.start, band.span.stop] for band in bands]),
        _cells(bands, factors, settings.window, n_times, settings.is_live),
        table.pooling,
        np.concatenate([[], *tapers], dtype=np.float32),
    )

"""The stationary wavelet transform, by the "à trous" algorithm.

The signal is mirrored at both ends by as much as the filters reach, so nothing wraps
around and any length is reconstructed exactly. Bands are stored without their delays:
column ``i`` of every band is centred on the same sample.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pywt

from .fir import add_correlation, mirror
from .jit import kernel


@dataclass(frozen=True)
class FilterBank:
    """A wavelet's filters, and what follows from them down to one level."""

    taps: np.ndarray  #: low and high analysis, low and high synthesis; shape (4, n)
    delays: np.ndarray  #: of each detail band, then of the approximation
    noise_gains: np.ndarray  #: each detail band's response to unit white noise
    reach: int  #: samples on either side that one output sample depends on


@lru_cache(maxsize=256)
def filter_bank(wavelet: str, level: int) -> FilterBank:
    """Return the bank of a PyWavelets wavelet for a transform of `level` levels."""
    taps = np.array(pywt.Wavelet(wavelet).filter_bank)[:, ::-1].copy()
    taps[2:] /= 2  # each sample is rebuilt twice over, as nothing is decimated
    responses, smooth = [], np.ones(1)
    for depth in range(level):
        padded = np.pad(smooth, (taps.shape[1] - 1) << depth)
        smooth, detail = np.zeros((2, (len(smooth) + len(padded)) // 2))
        add_correlation(padded, taps[0, ::-1].copy(), 1 << depth, smooth)
        add_correlation(padded, taps[1, ::-1].copy(), 1 << depth, detail)
        responses.append(detail)
    delays = [np.average(np.arange(len(h)), weights=h**2) for h in [*responses, smooth]]
    return FilterBank(
        taps,
        np.round(np.array(delays) + 1e-6).astype(np.int64),
        np.array([np.linalg.norm(h) for h in responses]),
        len(smooth) - 1,
    )


def usable_level(level: int, n_times: int, wavelet: str) -> int:
    """Lower a level that is too deep for a signal of `n_times` samples."""
    return min(level, pywt.dwt_max_level(n_times, filter_bank(wavelet, 1).taps.shape[1]))


def level_below(frequency: float, fs: float) -> int:
    """Return the level whose approximation ends nearest to `frequency`."""
    return max(1, round(np.log2(fs / 2 / frequency)))


@kernel
def _analyse(
    x: np.ndarray, taps: np.ndarray, delays: np.ndarray, bands: np.ndarray
) -> None:
    level, width = len(delays) - 1, x.shape[1]
    scratch = np.empty((2, width), x.dtype)
    for row in range(len(x)):
        source = x[row]
        for depth in range(level):
            step = 1 << depth
            length = len(source) - (taps.shape[1] - 1) * step
            if depth == level - 1:
                smooth = bands[row, level][delays[level] : delays[level] + length]
            else:
                smooth = scratch[depth % 2][:length]
                smooth[:] = 0
            add_correlation(source, taps[0], step, smooth)
            detail = bands[row, depth][delays[depth] : delays[depth] + length]
            add_correlation(source, taps[1], step, detail)
            source = smooth


@kernel
def _synthesise(
    bands: np.ndarray, taps: np.ndarray, delays: np.ndarray, out: np.ndarray
) -> None:
    level, width = len(delays) - 1, bands.shape[2]
    reach = (width - out.shape[1]) // 2
    scratch = np.empty((2, width), bands.dtype)
    for row in range(len(bands)):
        smooth = bands[row, level][delays[level] : delays[level] + width - reach]
        skipped = 0
        for depth in range(level - 1, -1, -1):
            step = 1 << depth
            span = (taps.shape[1] - 1) * step
            finer = scratch[depth % 2][: len(smooth) - span] if depth else out[row]
            finer[:] = 0
            add_correlation(smooth, taps[2], step, finer)
            detail = bands[row, depth][delays[depth] + skipped :]
            add_correlation(detail, taps[3], step, finer)
            smooth = finer
            skipped += span


@dataclass(frozen=True)
class Bands:
    """The transform of some leads. Change `details` in place, then `invert`."""

    #: Shape (n_leads, level + 1, n_times + 2 * reach): finest first, approximation last.
    values: np.ndarray
    bank: FilterBank

    @property
    def details(self) -> np.ndarray:
        """The detail bands, with their extended edges."""
        return self.values[:, :-1]

    @property
    def inside(self) -> slice:
        """The columns that belong to the signal's own samples."""
        return slice(self.bank.reach, self.values.shape[-1] - self.bank.reach)

    def invert(self) -> np.ndarray:
        """Return the leads, shape (n_leads, n_times)."""
        out = np.empty(self.values[:, 0, self.inside].shape, self.values.dtype)
        _synthesise(self.values, self.bank.taps.astype(out.dtype), self.bank.delays, out)
        return out


def swt(leads: np.ndarray, wavelet: str, level: int) -> Bands:
    """Transform finite float leads of shape (n_leads, n_times), for `level` >= 1."""
    bank = filter_bank(wavelet, level)
    extended = np.ascontiguousarray(mirror(leads, bank.reach, bank.reach))
    values = np.zeros((len(leads), level + 1, extended.shape[1]), leads.dtype)
    _analyse(extended, bank.taps.astype(leads.dtype), bank.delays, values)
    return Bands(values, bank)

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

from .edges import mirror_into
from .fir import add_correlation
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
def _clear(values: np.ndarray) -> np.ndarray:
    for i in range(len(values)):
        values[i] = 0
    return values


@kernel
def analyse(
    leads: np.ndarray,
    taps: np.ndarray,
    delays: np.ndarray,
    scratch: np.ndarray,
    bands: np.ndarray,
) -> None:
    """Fill in `Bands.values`. `scratch` is two rows of their width."""
    level, width = len(delays) - 1, bands.shape[2]
    for row in range(len(leads)):
        source = scratch[1]
        mirror_into(leads[row], (width - leads.shape[1]) // 2, source)
        for depth in range(level):
            step = 1 << depth
            length = len(source) - (taps.shape[1] - 1) * step
            detail = _clear(bands[row, depth])[delays[depth] :][:length]
            if depth < level - 1:
                smooth = _clear(scratch[depth % 2])[:length]
            else:
                smooth = _clear(bands[row, level])[delays[level] :][:length]
            add_correlation(source, taps[0], step, smooth)
            add_correlation(source, taps[1], step, detail)
            source = smooth


@kernel
def synthesise(
    bands: np.ndarray,
    taps: np.ndarray,
    delays: np.ndarray,
    scratch: np.ndarray,
    leads: np.ndarray,
) -> None:
    """Invert `analyse`, into `leads`."""
    level, width = len(delays) - 1, bands.shape[2]
    for row in range(len(bands)):
        smooth = bands[row, level][delays[level] :][: (width + leads.shape[1]) // 2]
        skipped = 0
        for depth in range(level - 1, -1, -1):
            step = 1 << depth
            span = (taps.shape[1] - 1) * step
            finer = scratch[depth % 2][: len(smooth) - span] if depth else leads[row]
            add_correlation(smooth, taps[2], step, _clear(finer))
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

    @classmethod
    def room_for(cls, leads: np.ndarray, bank: FilterBank) -> Bands:
        """Return bands of the right shape and type, which are yet to be filled in."""
        shape = (len(leads), len(bank.delays), leads.shape[1] + 2 * bank.reach)
        return cls(np.empty(shape, leads.dtype), bank)

    @property
    def details(self) -> np.ndarray:
        """The detail bands, with their extended edges."""
        return self.values[:, :-1]

    @property
    def inside(self) -> slice:
        """The columns that belong to the signal's own samples."""
        return slice(self.bank.reach, self.values.shape[-1] - self.bank.reach)

    def workspace(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the taps, delays and scratch that `analyse` and `synthesise` take."""
        dtype, width = self.values.dtype, self.values.shape[-1]
        return self.bank.taps.astype(dtype), self.bank.delays, np.empty((2, width), dtype)

    def invert(self) -> np.ndarray:
        """Return the leads, shape (n_leads, n_times)."""
        leads = np.empty_like(self.values[:, 0, self.inside])
        synthesise(self.values, *self.workspace(), leads)
        return leads


def swt(leads: np.ndarray, wavelet: str, level: int) -> Bands:
    """Transform finite float leads of shape (n_leads, n_times), for `level` >= 1."""
    bands = Bands.room_for(leads, filter_bank(wavelet, level))
    analyse(np.ascontiguousarray(leads), *bands.workspace(), bands.values)
    return bands

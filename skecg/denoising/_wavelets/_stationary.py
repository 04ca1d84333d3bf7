"""The stationary wavelet transform, by the "à trous" algorithm.

The signal is mirrored at both ends by as much as the filters reach, so nothing wraps
around and any length is reconstructed exactly. Bands are stored without their delays:
column ``i`` of every band is centred on the same sample.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import pywt

from ..._dsp import correlate, kernel, mirror_into

# A pass reads and writes bands by their index, two rows of scratch, or the lead itself.
_SCRATCH, _LEAD = (-1, -2), -3


class _Pass(NamedTuple):
    """One filter, run from one row into another."""

    source: int
    target: int
    taps: int = 0  #: a row of `FilterBank.taps`
    step: int = 0  #: samples between taps
    read_from: int = 0
    write_from: int = 0
    shortfall: int = 0  #: so many fewer outputs than a band has columns
    adds: bool = False  #: to what the target holds


@dataclass(frozen=True)
class FilterBank:
    """A wavelet's filters, and what follows from them down to one level."""

    taps: np.ndarray  #: low and high analysis, low and high synthesis; shape (4, n)
    noise_gains: np.ndarray  #: each detail band's response to unit white noise
    reach: int  #: samples on either side that one output sample depends on
    #: The passes from a lead to its bands, and back. As tables, both take one kernel,
    #: which shortens the first call.
    analysis: np.ndarray
    synthesis: np.ndarray


def _analysis(delays: list[int], n_taps: int) -> Iterator[_Pass]:
    level, source, lost = len(delays) - 1, _SCRATCH[1], 0
    yield _Pass(_LEAD, source)
    for depth in range(level):
        step = 1 << depth
        lost += (n_taps - 1) * step
        smooth, at = (_SCRATCH[depth % 2], 0) if depth < level - 1 else (level, delays[-1])
        yield _Pass(source, smooth, 0, step, 0, at, lost)
        yield _Pass(source, depth, 1, step, 0, delays[depth], lost)
        source = smooth


def _synthesis(delays: list[int], n_taps: int, reach: int) -> Iterator[_Pass]:
    smooth, at, skipped = len(delays) - 1, delays[-1], 0
    for depth in reversed(range(len(delays) - 1)):
        step, finer = 1 << depth, _SCRATCH[depth % 2] if depth else _LEAD
        span = (n_taps - 1) * step
        lost = reach + skipped + span
        yield _Pass(smooth, finer, 2, step, at, 0, lost)
        yield _Pass(depth, finer, 3, step, delays[depth] + skipped, 0, lost, adds=True)
        smooth, at, skipped = finer, 0, skipped + span


@lru_cache(maxsize=256)
def filter_bank(wavelet: str, level: int) -> FilterBank:
    """Return the bank of a PyWavelets wavelet for a transform of `level` levels."""
    taps = np.array(pywt.Wavelet(wavelet).filter_bank)[:, ::-1].copy()
    taps[2:] /= 2  # each sample is rebuilt twice over, as nothing is decimated
    responses, smooth = [], np.ones(1)
    for depth in range(level):
        outputs = np.zeros((2, len(smooth) + ((taps.shape[1] - 1) << depth)))
        for k, pair in enumerate(taps[:2].T):
            outputs[:, k << depth :][:, : len(smooth)] += np.outer(pair, smooth)
        smooth, detail = outputs
        responses.append(detail)
    centres = [np.average(np.arange(len(h)), weights=h**2) for h in [*responses, smooth]]
    delays, reach = [round(centre + 1e-6) for centre in centres], len(smooth) - 1
    return FilterBank(
        taps,
        np.array([np.linalg.norm(h) for h in responses]),
        reach,
        np.array(list(_analysis(delays, taps.shape[1]))),
        np.array(list(_synthesis(delays, taps.shape[1], reach))),
    )


def usable_level(level: int, n_times: int, wavelet: str) -> int:
    """Lower a level that is too deep for a signal of `n_times` samples."""
    return min(level, pywt.dwt_max_level(n_times, filter_bank(wavelet, 1).taps.shape[1]))


def level_below(frequency: float, fs: float) -> int:
    """Return the level whose approximation ends nearest to `frequency`."""
    return max(1, round(np.log2(fs / 2 / frequency)))


@kernel
def run_passes(
    passes: np.ndarray,
    leads: np.ndarray,
    bands: np.ndarray,
    taps: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Run a bank's `analysis` or `synthesis` on each lead and its `Bands.values`."""
    width = bands.shape[2]
    for row in range(len(leads)):
        for k in range(len(passes)):
            source, target, which, step, read_from, write_from, shortfall, adds = passes[k]
            if target == _LEAD:
                out = leads[row]
            else:
                out = bands[row, target] if target >= 0 else scratch[target]
            if source == _LEAD:
                mirror_into(leads[row], (width - leads.shape[1]) // 2, out)
                continue
            x = bands[row, source] if source >= 0 else scratch[source]
            written = out[write_from : write_from + width - shortfall]
            correlate(x[read_from:], taps[which], step, adds > 0, written)


@dataclass(frozen=True)
class Bands:
    """The transform of some leads. Change `details` in place, then `invert`."""

    #: Shape (n_leads, level + 1, n_times + 2 * reach): finest first, approximation last.
    values: np.ndarray
    bank: FilterBank

    @classmethod
    def room_for(cls, leads: np.ndarray, bank: FilterBank) -> Self:
        """Return bands of the right shape and type, whose very edges stay 0."""
        shape = (len(leads), len(bank.noise_gains) + 1, leads.shape[1] + 2 * bank.reach)
        return cls(np.zeros(shape, leads.dtype), bank)

    @property
    def details(self) -> np.ndarray:
        """The detail bands, with their extended edges."""
        return self.values[:, :-1]

    @property
    def inside(self) -> slice:
        """The columns that belong to the signal's own samples."""
        return slice(self.bank.reach, self.values.shape[-1] - self.bank.reach)

    def workspace(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the taps and scratch that `run_passes` takes."""
        dtype, width = self.values.dtype, self.values.shape[-1]
        return self.bank.taps.astype(dtype), np.empty((len(_SCRATCH), width), dtype)

    def invert(self) -> np.ndarray:
        """Return the leads, shape (n_leads, n_times)."""
        leads = np.empty_like(self.values[:, 0, self.inside])
        run_passes(self.bank.synthesis, leads, self.values, *self.workspace())
        return leads


def swt(leads: np.ndarray, wavelet: str, level: int) -> Bands:
    """Transform finite float leads of shape (n_leads, n_times), for `level` >= 1."""
    leads = np.require(leads, requirements=["C", "W"])
    bands = Bands.room_for(leads, filter_bank(wavelet, level))
    run_passes(bands.bank.analysis, leads, bands.values, *bands.workspace())
    return bands

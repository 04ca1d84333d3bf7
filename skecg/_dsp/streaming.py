"""Shrink a long lead by noise levels taken over all of it, a block at a time.

The transform is computed anew for each pass. That costs no more than holding it, which
takes a copy of the lead for each band.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .cells import NoiseTrack
from .edges import block_bounds
from .noise import MEDIAN_OF_NORMAL, spreads_within
from .select import median_size_in_parts
from .shrinkage import shrink_bands
from .swt import Bands, filter_bank, swt

#: Samples from which a lead is worth streaming.
LONG = 2**17
_STRETCHES_IN_A_BLOCK = 64


@dataclass(frozen=True)
class LongLead:
    """One finite lead, and the stationary transform that is taken of it."""

    samples: np.ndarray
    wavelet: str
    level: int

    def median_noise(self) -> np.ndarray:
        """Return each band's noise, from the median size of its coefficients."""

        def details() -> Iterator[np.ndarray]:
            for bands, own in self._blocks():
                yield bands.details[0, :, bands.inside][:, own]

        return median_size_in_parts(details, self.level) / MEDIAN_OF_NORMAL

    def quiet_noise(self, stretches: np.ndarray) -> np.ndarray:
        """Return each band's noise, from its spread within the stretches, if any."""
        if not len(stretches):
            return self.median_noise()
        spreads = []
        for group in np.array_split(stretches, -(-len(stretches) // _STRETCHES_IN_A_BLOCK)):
            bands, own = self._block(group[0, 0], group[-1, 1])
            shift = bands.bank.reach + own.start - group[0, 0]
            spreads.append(spreads_within(bands.details[0], group + shift))
        return np.median(np.concatenate(spreads), axis=0)

    def shrink(self, limits: np.ndarray, rule: str) -> None:
        """Denoise the samples in place, by a threshold for each band."""
        track = NoiseTrack(limits.reshape(1, -1, 1), len(self.samples))
        done, result = 0, self.samples[:0]
        for bands, own in self._blocks():
            # Written only now, since this block's margin has just been read from there.
            self.samples[done : done + len(result)] = result
            done += len(result)
            shrink_bands(bands, track, rule)
            result = bands.invert()[0, own]
        self.samples[done:] = result

    @property
    def _reach(self) -> int:
        return filter_bank(self.wavelet, self.level).reach

    def _block(self, start: int, stop: int) -> tuple[Bands, slice]:
        """Return the bands of some samples with margins, and where those samples lie."""
        first = max(start - self._reach, 0)
        context = self.samples[None, first : stop + self._reach]
        return swt(context, self.wavelet, self.level), slice(start - first, stop - first)

    def _blocks(self) -> Iterator[tuple[Bands, slice]]:
        for start, stop in block_bounds(len(self.samples), self._reach):
            yield self._block(start, stop)

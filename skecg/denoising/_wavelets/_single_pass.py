"""Transform, measure, shrink and rebuild each lead in a single kernel.

These are the steps of `swt`, `median_noise`, `shrink_bands` and `Bands.invert`. Taken a
lead at a time they stay in cache, and a thread needs the interpreter once for many leads.
"""

from typing import Literal

import numpy as np

from ..._dsp import kernel
from .._noise_track import fit_cells
from ._band_noise import limit_noise, measure_noise
from ._shrinkage import RULES, WIENER, attenuate
from ._stationary import Bands, FilterBank, run_passes


@kernel
def _shrink_each(
    leads: np.ndarray,
    pilots: np.ndarray | None,
    rule: int,
    factor: float,
    whole: Literal[True] | None,
    gains: np.ndarray,
    negligible: np.ndarray | None,
    growth: np.ndarray | None,
    analysis: np.ndarray,
    synthesis: np.ndarray,
    taps: np.ndarray,
    scratch: np.ndarray,
    bands: np.ndarray,
    pilot: np.ndarray,
    sizes: np.ndarray,
    sigmas: np.ndarray,
) -> None:
    cell, offset = len(sizes), (bands.shape[2] - leads.shape[1]) // 2
    for row in range(len(leads)):
        lead = leads[row : row + 1]
        run_passes(analysis, lead, bands, taps, scratch)
        if pilots is not None:  # what None rules out is not compiled
            run_passes(analysis, pilots[row : row + 1], pilot, taps, scratch)
        measure_noise(bands, offset, whole, sizes, sigmas)
        if negligible is not None and growth is not None:
            limit_noise(sigmas, gains, negligible[row : row + 1], growth)
        attenuate(bands, pilot, rule, factor, sigmas, cell, offset, scratch)
        run_passes(synthesis, lead, bands, taps, scratch)


def shrink_leads(
    leads: np.ndarray,
    bank: FilterBank,
    cell: int | None,
    factor: float,
    rule: str | np.ndarray,
    noise_limits: tuple[np.ndarray | None, np.ndarray | None] = (None, None),
) -> None:
    """Denoise contiguous leads in place, at `factor` times each band's median noise.

    `rule` is one of `RULES`, or a pilot estimate of the leads, for Wiener gains.
    `noise_limits` is the `negligible` and `growth` of `limit_noise`, if that is wanted.
    """
    bands = Bands.room_for(leads[:1], bank)
    if isinstance(rule, str):
        pilots, code, pilot = None, RULES.index(rule), bands.values
    else:
        pilots, code, pilot = rule, WIENER, np.zeros_like(bands.values)
    gains, (cell, n_cells) = bank.noise_gains, fit_cells(cell, leads.shape[1])
    buffers = bands.values, pilot, np.empty(cell), np.empty((1, len(gains), n_cells))
    settings = code, float(factor), n_cells == 1 or None, gains, *noise_limits
    transform = bank.analysis, bank.synthesis, *bands.workspace()
    _shrink_each(leads, pilots, *settings, *transform, *buffers)

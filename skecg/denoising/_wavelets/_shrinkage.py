"""Shrinkage rules and Wiener gains."""

import numpy as np

from ..._dsp import inlined_kernel, kernel
from .._noise_track import NoiseTrack, interpolate_cells
from ._stationary import Bands

RULES = ("hard", "soft", "garrote")
#: Kernels know a rule by its index, and Wiener gains by the next number.
WIENER = len(RULES)
_HARD, _SOFT = RULES.index("hard"), RULES.index("soft")


@inlined_kernel
def _shrunk(value: float, limit: float, rule: int) -> float:
    if abs(value) <= limit:
        return value - value  # a literal would turn float32 into float64
    if rule == _HARD:
        return value
    return value - (np.copysign(limit, value) if rule == _SOFT else limit * limit / value)


@kernel
def _shrink_rows(band: np.ndarray, limits: np.ndarray, rule: int) -> None:
    for row in range(len(band)):
        for i in range(band.shape[1]):
            band[row, i] = _shrunk(band[row, i], limits[row], rule)


def shrink(band: np.ndarray, limits: np.ndarray, rule: str) -> None:
    """Shrink a band of shape (n_leads, n_values) in place, by a limit for each lead."""
    _shrink_rows(band, limits.astype(band.dtype), RULES.index(rule))


@kernel
def attenuate(
    bands: np.ndarray,
    pilot: np.ndarray,
    rule: int,
    factor: float,
    sigmas: np.ndarray,
    cell: int,
    offset: int,
    limits: np.ndarray,
) -> None:
    """Do as `shrink_bands` at `factor` times `sigmas`. `limits` is a band of scratch."""
    for lead in range(sigmas.shape[0]):
        for band in range(sigmas.shape[1]):
            interpolate_cells(sigmas[lead, band : band + 1], factor, cell, offset, limits)
            values, guide = bands[lead, band], pilot[lead, band]
            if rule != WIENER:
                for i in range(len(values)):
                    values[i] = _shrunk(values[i], limits[0, i], rule)
                continue
            for i in range(len(values)):
                power, noise = guide[i] * guide[i], limits[0, i] * limits[0, i]
                values[i] = values[i] * power / (power + noise) if noise > 0 else values[i]


def shrink_bands(bands: Bands, limits: NoiseTrack, rule: str | Bands) -> None:
    """Shrink the detail bands in place, by thresholds that change over time.

    `rule` is one of `RULES`, or the bands of a pilot estimate. Then each detail gets the
    Wiener gain p² / (p² + limit²), where p is the pilot's.
    """
    pilot, code = (bands, RULES.index(rule)) if isinstance(rule, str) else (rule, WIENER)
    scratch = np.empty_like(bands.values[0, :1])
    offset = bands.bank.reach
    attenuate(
        bands.values, pilot.values, code, 1.0, limits.sigmas, limits.cell, offset, scratch
    )

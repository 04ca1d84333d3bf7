"""Shrinkage rules, Wiener gains, and the thresholds of Donoho and Johnstone."""

from __future__ import annotations

import numpy as np

from .jit import kernel
from .noise import NoiseTrack, interpolate_cells
from .swt import Bands

RULES = ("hard", "soft", "garrote")
THRESHOLDS = ("universal", "sure", "heursure", "minimax")
#: Kernels know a rule by its index, and Wiener gains by the next number.
WIENER = len(RULES)
_HARD, _SOFT = RULES.index("hard"), RULES.index("soft")


@kernel
def _shrunk(value: float, limit: float, rule: int) -> float:
    if abs(value) <= limit:
        return value - value  # a literal would turn float32 into float64
    if rule == _HARD:
        return value
    return value - (np.copysign(limit, value) if rule == _SOFT else limit * limit / value)


@kernel
def _shrink(values: np.ndarray, limit: float, rule: int) -> None:
    for i in range(len(values)):
        values[i] = _shrunk(values[i], limit, rule)


def shrink(values: np.ndarray, limit: float, rule: str) -> None:
    """Shrink a 1-D array of coefficients in place."""
    # SURE puts the threshold on a coefficient; the margin keeps rounding from deciding.
    limit *= 1 + 8 * np.finfo(values.dtype).eps
    _shrink(values, values.dtype.type(limit), RULES.index(rule))


@kernel
def attenuate(
    bands: np.ndarray,
    pilot: np.ndarray,
    rule: int,
    sigmas: np.ndarray,
    cell: int,
    offset: int,
    limits: np.ndarray,
) -> None:
    """Do the work of `shrink_bands`. `limits` is scratch of a band's width."""
    for lead in range(sigmas.shape[0]):
        for band in range(sigmas.shape[1]):
            interpolate_cells(sigmas[lead, band], cell, offset, limits)
            values, guide = bands[lead, band], pilot[lead, band]
            if rule != WIENER:
                for i in range(len(values)):
                    values[i] = _shrunk(values[i], limits[i], rule)
                continue
            for i in range(len(values)):
                power, noise = guide[i] * guide[i], limits[i] * limits[i]
                values[i] = values[i] * power / (power + noise) if noise > 0 else values[i]


def shrink_bands(bands: Bands, limits: NoiseTrack, rule: str | Bands) -> None:
    """Shrink the detail bands in place, by thresholds that change over time.

    `rule` is one of `RULES`, or the bands of a pilot estimate. Then each detail gets the
    Wiener gain p² / (p² + limit²), where p is the pilot's.
    """
    pilot, code = (bands, RULES.index(rule)) if isinstance(rule, str) else (rule, WIENER)
    scratch = np.empty_like(bands.values[0, 0])
    offset = bands.bank.reach
    attenuate(bands.values, pilot.values, code, limits.sigmas, limits.cell, offset, scratch)


def universal_threshold(n: float, log_base: float | str = "e") -> float:
    """Return sqrt(2 log n), in standard deviations of the noise."""
    n = max(n, 1)
    return float(np.sqrt(2 * (np.log(n) if log_base == "e" else np.log10(n))))


def _sure_threshold(squares: np.ndarray) -> float:
    """Return the threshold at which Stein's estimate of the soft rule's risk is least."""
    squares, n = np.sort(squares), len(squares)
    k = np.arange(1, n + 1)
    risks = n - 2 * k + np.cumsum(squares) + (n - k) * squares
    return float(np.sqrt(squares[risks.argmin()]))


def named_threshold(
    name: str,
    values: np.ndarray,
    sigma: float | np.ndarray,
    n_times: int,
    log_base: float | str = "e",
) -> float:
    """Return one of `THRESHOLDS` for a band, in units of its noise `sigma`."""
    if name == "minimax":  # the usual straight line through Donoho and Johnstone's table
        return 0.3936 + 0.1829 * np.log2(n_times) if n_times > 32 else 0.0
    universal = universal_threshold(n_times, log_base)
    if name == "universal":
        return universal
    scores = np.divide(values, sigma, out=np.zeros(len(values)), where=np.greater(sigma, 0))
    squares, n = scores**2, len(values)
    if name == "sure":
        return _sure_threshold(squares)
    # SURE is unreliable in a band that holds little but noise.
    is_sparse = squares.mean() - 1 < np.log2(n) ** 1.5 / np.sqrt(n)
    return universal if is_sparse else min(universal, _sure_threshold(squares))

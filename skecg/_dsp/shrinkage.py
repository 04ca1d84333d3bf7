"""Shrinkage rules, and the thresholds of Donoho and Johnstone."""

from __future__ import annotations

import numpy as np

from .jit import kernel
from .noise import NoiseTrack, interpolate_cells
from .swt import Bands

RULES = ("hard", "soft", "garrote")
THRESHOLDS = ("universal", "sure", "heursure", "minimax")
_HARD, _SOFT = RULES.index("hard"), RULES.index("soft")


@kernel
def _shrink(values: np.ndarray, limits: np.ndarray, rule: int) -> None:
    if rule == _HARD:
        for i in range(len(values)):
            values[i] = values[i] if abs(values[i]) > limits[i] else 0
    elif rule == _SOFT:
        for i in range(len(values)):
            values[i] -= min(max(values[i], -limits[i]), limits[i])
    else:
        for i in range(len(values)):
            value, limit = values[i], limits[i]
            values[i] = value - limit * limit / value if abs(value) > limit else 0


def shrink(values: np.ndarray, limit: float, rule: str) -> None:
    """Shrink a 1-D array of coefficients in place."""
    # SURE puts the threshold on a coefficient; the margin keeps rounding from deciding.
    limit *= 1 + 8 * np.finfo(values.dtype).eps
    _shrink(values, np.full_like(values, limit), RULES.index(rule))


@kernel
def _shrink_tracked(
    bands: np.ndarray, limits: np.ndarray, cell: int, offset: int, rule: int
) -> None:
    per_sample = np.empty(bands.shape[2], bands.dtype)
    for lead in range(limits.shape[0]):
        for band in range(limits.shape[1]):
            interpolate_cells(limits[lead, band], cell, offset, per_sample)
            _shrink(bands[lead, band], per_sample, rule)


def shrink_bands(bands: Bands, limits: NoiseTrack, rule: str) -> None:
    """Shrink the detail bands in place, by thresholds that change over time."""
    _shrink_tracked(
        bands.values, limits.sigmas, limits.cell, bands.bank.reach, RULES.index(rule)
    )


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

"""Cut a lead into blocks at isoelectric points (Zago et al., section C)."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

#: The paper's 2000 samples at 360 Hz, in seconds.
BLOCK = 2000 / 360
_STEP = 10 / 360  # s; a transition is two steps long, and the search moves by one
_LEVEL = 0.5  # of the block's standard deviation; the paper's 50 converter steps


def find_cuts(x: np.ndarray, fs: float, block: float = BLOCK) -> list[int]:
    """Return the bounds of the blocks, from 0 to ``len(x)``."""
    step = max(round(_STEP * fs), 1)
    length = max(round(block * fs), 8 * step)
    n_tries = length // 4 // step
    cuts = [0]
    while len(x) - cuts[-1] >= 1.5 * length:
        nominal = cuts[-1] + length
        body = x[cuts[-1] : nominal]
        ahead = x[nominal - step - 1 : nominal + n_tries * step]
        levels = ahead[1:].reshape(-1, step).mean(axis=1) - body.mean()
        slopes = np.abs(np.diff(ahead)).reshape(-1, step).mean(axis=1)
        levels, slopes = (levels[1:] + levels[:-1]) / 2, (slopes[1:] + slopes[:-1]) / 2
        fits = (np.abs(levels) < _LEVEL * body.std()) & (
            slopes < np.abs(np.diff(body)).mean()
        )
        # Where nothing fits, as in flutter or on a ramp, the first calm stretch will do.
        best = fits.argmax() if fits.any() else (slopes <= 1.001 * slopes.min()).argmax()
        cuts.append(nominal + step * int(best))
    return [*cuts, len(x)]


def by_blocks(
    function: Callable[[np.ndarray, int], np.ndarray],
    x: np.ndarray,
    cuts: list[int],
    context: int,
) -> np.ndarray:
    """Apply ``function(block, start)`` to each block, and join them without a step.

    Blocks get `context` more samples on either side, and blend over half of that.
    """
    total, weights = np.zeros(len(x)), np.zeros(len(x))
    for start, stop in pairwise(cuts):
        first, last = max(start - context, 0), min(stop + context, len(x))
        times = np.arange(first, last) + 0.5
        weight = np.clip(0.5 + np.minimum(times - start, stop - times) / context, 0, 1)
        total[first:last] += weight * function(x[first:last], first)
        weights[first:last] += weight
    return total / weights

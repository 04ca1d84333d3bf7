"""Extend a lead past its ends, and cut it into blocks."""

from itertools import pairwise

import numpy as np

from .jit import kernel

# Blocks are long enough that their margins, which are computed twice, add little.
_MARGINS_IN_A_BLOCK = 16


def block_bounds(
    n_times: int, margin: int, grid: int = 1, least: int = 2**14
) -> list[tuple[int, int]]:
    """Cut a lead at multiples of `grid`, into blocks of `least` samples or more."""
    length = -(-max(least, _MARGINS_IN_A_BLOCK * margin) // grid) * grid
    # The last block takes the remainder, so that none is short.
    return list(pairwise([*range(0, max(n_times - length, 0) + 1, length), n_times]))


def mirror(x: np.ndarray, before: int, after: int) -> np.ndarray:
    """Extend the last axis with its mirror images."""
    n_times = x.shape[-1]
    if max(before, after) > n_times:
        places = np.arange(-before, n_times + after) % (2 * n_times)
        return x.take(np.minimum(places, 2 * n_times - 1 - places), axis=-1)
    head, tail = x[..., :before], x[..., n_times - after :]
    return np.concatenate([head[..., ::-1], x, tail[..., ::-1]], axis=-1)


@kernel
def mirror_into(x: np.ndarray, before: int, out: np.ndarray) -> None:
    """Fill `out` as `mirror` would, for kernels that use one buffer for many leads."""
    n_times = len(x)
    for i in range(n_times):
        out[np.uint64(before + i)] = x[i]
    for edge in range(len(out) - n_times):
        i = edge if edge < before else edge + n_times
        place = (i - before) % (2 * n_times)
        out[i] = x[min(place, 2 * n_times - 1 - place)]

"""Medians by selection, which takes linear time where sorting does not."""

import numpy as np

from .jit import kernel

# The factors that move a guess up or down, for each round of `rough_median`.
_BISECTIONS = 2.0 ** np.outer(13 / 2.0 ** np.arange(2, 12), [1, -1])


@kernel
def _select(values: np.ndarray, rank: int) -> float:
    """Return the value of that rank, leaving the smaller ones in front of it."""
    take_equal, pivot = False, values[0]
    while len(values) > 1:
        n = len(values)
        if not take_equal:
            a, b, c = values[n // 5], values[n // 2], values[n - 1 - n // 7]
            pivot = max(min(a, b), min(max(a, b), c))
        count = np.uint64(0)  # unsigned, to spare the check for negative indices
        for i in range(n):
            # Always swapping costs less than a branch that is wrong half of the time.
            value = values[i]
            values[i] = values[count]
            values[count] = value
            count += np.uint64((value < pivot) | (take_equal & (value == pivot)))
        n_front = int(np.int64(count))
        if take_equal and (rank < n_front or n_front == 0):
            return pivot
        # If the pivot is the least value, perhaps many times over, gather its copies next.
        take_equal = n_front == 0
        if rank < n_front:
            values = values[:n_front]
        else:
            values, rank = values[n_front:], rank - n_front
    return values[0]


@kernel
def median(values: np.ndarray) -> float:
    """Return the median of finite values, whose order is lost."""
    middle = len(values) // 2
    upper = _select(values, middle)
    if len(values) % 2:
        return upper
    lower = values[0]
    for i in range(middle):
        lower = max(lower, values[i])
    return (lower + upper) / 2


@kernel
def rough_median(sizes: np.ndarray) -> float:
    """Return the median of non-negative values to within half a percent.

    It bisects on a logarithmic scale. Counting has no branches and vectorises, which on
    a few hundred values is several times as fast as selection.
    """
    total = 0.0
    for i in range(len(sizes)):
        total += sizes[i]
    # No median is above twice the mean; this covers from there down 13 octaves.
    guess = 0.0223 * total / len(sizes)
    for k in range(len(_BISECTIONS)):
        n_below = 0
        for i in range(len(sizes)):
            n_below += sizes[i] < guess
        guess *= _BISECTIONS[k, int(2 * n_below > len(sizes))]
    return guess


@kernel
def running_median(values: np.ndarray, reach: int) -> np.ndarray:
    """Return the median of the values within `reach` places of each."""
    out = np.empty_like(values)
    scratch = np.empty(2 * reach + 1, values.dtype)
    for i in range(len(values)):
        near = values[max(i - reach, 0) : i + reach + 1]
        for k in range(len(near)):
            scratch[k] = near[k]
        out[i] = median(scratch[: len(near)])
    return out

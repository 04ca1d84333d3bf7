"""Medians by selection, which takes linear time where sorting does not."""

import numpy as np

from .jit import inlined_kernel, kernel

# The factors that move a guess up or down, for each round of `rough_median`.
_BISECTIONS = 2.0 ** np.outer(13 / 2.0 ** np.arange(2, 12), [1, -1])
# Of the mean. No median is above twice that, and the bisections cover 13 octaves.
_FIRST_GUESS = 0.0223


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


@inlined_kernel
def rough_median(sizes: np.ndarray) -> float:
    """Return the median of non-negative values to within half a percent.

    It bisects on a logarithmic scale. Counting has no branches and vectorises, which on
    a few hundred values is several times as fast as selection.
    """
    total = 0.0
    for i in range(len(sizes)):
        total += sizes[i]
    guess = _FIRST_GUESS * total / len(sizes)
    for k in range(len(_BISECTIONS)):
        n_below = 0
        for i in range(len(sizes)):
            n_below += sizes[i] < guess
        guess *= _BISECTIONS[k, int(2 * n_below > len(sizes))]
    return guess


def row_medians(values: np.ndarray) -> np.ndarray:
    """Return the median of finite values on the last axis, without NumPy's slow checks."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def rough_medians(sizes: np.ndarray) -> np.ndarray:
    """Return the `rough_median` of each row, with nothing to compile."""
    middles = np.sort(sizes)[:, sizes.shape[1] // 2]
    guesses = _FIRST_GUESS * sizes.mean(axis=1, dtype=np.float64)
    for up, down in _BISECTIONS:
        guesses *= np.where(middles < guesses, down, up)
    return guesses


@kernel
def _slide_median(
    values: np.ndarray, bounds: np.ndarray, reach: int, window: np.ndarray, out: np.ndarray
) -> None:
    """Keep a window sorted as it slides over the values between each two bounds."""
    for part in range(len(bounds) - 1):
        first, stop, count = bounds[part], bounds[part + 1], 0
        for i in range(first - reach, stop):
            if i - reach > first:
                leaving, count = values[i - reach - 1], count - 1
                for k in range(count):
                    window[k] = window[k + 1] if window[k] >= leaving else window[k]
            if i + reach < stop:
                entering, k, count = values[i + reach], count, count + 1
                while k and window[k - 1] > entering:
                    window[k], k = window[k - 1], k - 1
                window[k] = entering
            if i >= first:
                out[i] = (window[(count - 1) // 2] + window[count // 2]) / 2


def running_median(
    values: np.ndarray, reach: int, labels: np.ndarray | None = None
) -> np.ndarray:
    """Return the median within `reach` places on the last axis. All must be finite.

    With `labels`, each run of equal ones in a 1-D array stands alone.
    """
    flat = values.astype(np.float64, order="C").ravel()
    if labels is None:
        bounds = np.arange(0, len(flat) + 1, max(values.shape[-1], 1))
    else:
        changes = (labels[1:] != labels[:-1]).nonzero()[0] + 1
        bounds = np.concatenate([[0], changes, [len(flat)]])
    out = np.empty(len(flat))
    _slide_median(flat, bounds, reach, np.empty(2 * reach + 1), out)
    return out.reshape(values.shape)


def median_of_largest(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the median of so many of each row's largest values, or its largest for 0."""
    ordered, rows, last = np.sort(values), np.arange(len(values)), values.shape[1] - 1
    upper = last - np.maximum(counts - 1, 0) // 2
    return (ordered[rows, last - counts // 2] + ordered[rows, upper]) / 2

"""The thresholds of Donoho and Johnstone, in standard deviations of the noise."""

import numpy as np

from ..._dsp import kernel

THRESHOLDS = ("universal", "sure", "heursure", "minimax")
#: Those that depend on the coefficients, and not on their number alone.
FROM_VALUES = ("sure", "heursure")
_N_BINS = 1024
_FEW = 256  # so many values are as quickly sorted as binned
_LARGEST_SQUARE = 1e200  # so that sums of them stay finite


def universal_threshold(n: float, log_base: float | str = "e") -> float:
    """Return sqrt(2 log n)."""
    n = max(n, 1)
    return float(np.sqrt(2 * (np.log(n) if log_base == "e" else np.log10(n))))


def fixed_threshold(name: float | str, n_times: int, log_base: float | str = "e") -> float:
    """Return a number as it is, or a threshold that is not among `FROM_VALUES`."""
    if name == "minimax":  # the usual straight line through Donoho and Johnstone's table
        return 0.3936 + 0.1829 * np.log2(n_times) if n_times > 32 else 0.0
    return universal_threshold(n_times, log_base) if name == "universal" else float(name)


@kernel
def _narrow(
    squares: np.ndarray,
    keys: np.ndarray,
    n: int,
    n_below: int,
    below: float,
    bins: np.ndarray,
) -> tuple[int, int, float]:
    """Move to the front those squares at which the risk may be least, and count them.

    They are some of `n` in all. Those already ruled out from below number `n_below` and
    sum to `below`; both are returned updated. `keys` is a view of their bits, which rise
    with them, and `bins` is zeros to work in.
    """
    low, high, shift = keys[0], keys[0], 0
    for i in range(len(keys)):
        low, high = min(low, keys[i]), max(high, keys[i])
    while (high - low) >> shift >= _N_BINS:
        shift += 1
    counts, sums, tops, bounds = bins[0], bins[1], bins[2], bins[3]
    for i in range(len(keys)):
        b = np.uint64((keys[i] - low) >> shift)
        counts[b], sums[b] = counts[b] + 1, sums[b] + squares[i]
        tops[b] = max(tops[b], squares[i])

    # The risk is known at the top of each bin, and has a bound within it.
    count, total, top, least = float(n_below), below, 0.0, np.inf
    for k in range(_N_BINS):
        bounds[k] = np.inf
        if counts[k]:
            bounds[k] = n - 2 * (count + counts[k]) + total + (n - count) * top
            count, total, top = count + counts[k], total + sums[k], tops[k]
            least = min(least, n - 2 * count + total + (n - count) * top)
    first, last = 0, _N_BINS - 1
    while first < last and bounds[first] > least + 1e-9 * n:
        first, n_below, below = first + 1, n_below + int(counts[first]), below + sums[first]
    while last > first and bounds[last] > least + 1e-9 * n:
        last -= 1

    n_kept = 0
    for i in range(len(keys)):
        is_kept = first <= (keys[i] - low) >> shift <= last
        keys[n_kept] = keys[i]
        n_kept += is_kept
    return n_kept, n_below, below


def _sure_threshold(squares: np.ndarray) -> float:
    """Return the threshold at which Stein's estimate of the soft rule's risk is least."""
    n, n_below, below = len(squares), 0, 0.0
    n_before = 2 * n
    while _FEW < len(squares) < 0.9 * n_before:
        n_before = len(squares)
        keys, bins = squares.view(np.int64), np.zeros((4, _N_BINS))
        n_kept, n_below, below = _narrow(squares, keys, n, n_below, below, bins)
        squares = squares[:n_kept]
    squares, k = np.sort(squares), n_below + np.arange(1, len(squares) + 1)
    risks = n - 2 * k + below + np.cumsum(squares) + (n - k) * squares
    return float(np.sqrt(squares[risks.argmin()]))


def _from_values(
    name: float | str, values: np.ndarray, sigma: float | np.ndarray, universal: float
) -> float:
    n = len(values)
    # In units of the noise, or 0 where that is 0.
    squares = sigma if isinstance(sigma, np.ndarray) else np.full(n, sigma)
    with np.errstate(over="ignore"):  # a made-up signal may have next to no noise
        np.square(np.divide(values, squares, out=squares, where=squares > 0), out=squares)
    np.minimum(squares, _LARGEST_SQUARE, out=squares)
    if name == "sure":
        return _sure_threshold(squares)
    # SURE is unreliable in a band that holds little but noise.
    is_sparse = squares.mean() - 1 < np.log2(n) ** 1.5 / np.sqrt(n)
    return universal if is_sparse else min(universal, _sure_threshold(squares))


def thresholds(
    name: float | str,
    band: np.ndarray,
    sigmas: np.ndarray,
    n_times: int,
    log_base: float | str = "e",
) -> np.ndarray:
    """Return a number, or one of `THRESHOLDS`, for each lead of a band.

    `sigmas` gives the noise of each lead, or else of each of its values, and is then
    overwritten.
    """
    if name not in FROM_VALUES:
        return np.full(len(band), fixed_threshold(name, n_times, log_base))
    universal = universal_threshold(n_times, log_base)
    leads = zip(band, sigmas, strict=True)
    # SURE lands on a coefficient; the margin keeps rounding from deciding its fate.
    margin = 1 + max(8 * float(np.finfo(band.dtype).eps), 1e-11)
    return margin * np.array([_from_values(name, *lead, universal) for lead in leads])

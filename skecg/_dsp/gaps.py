"""Find, measure and bridge the missing samples of a lead."""

import numpy as np

from .jit import exact_kernel

# The two mirror images that fill a gap are blended over this many samples at most.
_LONGEST_BLEND = 256
_SHORTEST_FLAT = 1.0  # s; in the tuning data a quantised baseline is level for half that


def runs(mask: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of true values, shape (n_runs, 2)."""
    padded = np.zeros(len(mask) + 2, bool)  # `np.diff` is slow to pad a short mask
    padded[1:-1] = mask
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def flat_stretches(leads: np.ndarray, fs: float) -> list[tuple[int, slice]]:
    """Return each lead and span that holds one value for long, as when it is off."""
    least, found = _SHORTEST_FLAT * fs, []
    # Any such span holds four equal samples of these, which spares most leads the search.
    thin = leads[:, :: max(int(least / 4), 1)]
    same = thin[:, 1:] == thin[:, :-1]
    for row in np.flatnonzero((same[:, 2:] & same[:, 1:-1] & same[:, :-2]).any(axis=1)):
        level = runs(leads[row, 1:] == leads[row, :-1]) + np.array([0, 1])
        found += [(int(row), slice(*span)) for span in level[np.diff(level)[:, 0] >= least]]
    return found


def is_flat(x: np.ndarray, fs: float) -> np.ndarray:
    """Mark the `flat_stretches` of one lead."""
    flat = np.zeros(len(x), bool)
    for _, span in flat_stretches(x[None], fs):
        flat[span] = True
    return flat


@exact_kernel
def _mirror_forward(x: np.ndarray, first: int) -> None:
    """Fill each gap after sample `first` with the mirror image of what precedes it."""
    start = first
    for i in range(first, len(x)):
        if not np.isnan(x[i]):
            start = i + 1
            continue
        known = start - first
        back = (i - start) % (2 * known)
        x[i] = x[start - 1 - min(back, 2 * known - 1 - back)]


@exact_kernel
def _blend(left: np.ndarray, right: np.ndarray, gaps: np.ndarray) -> None:
    for gap in range(len(gaps)):
        start, stop = gaps[gap, 0], gaps[gap, 1]
        width = min(stop - start, _LONGEST_BLEND) + 1
        for i in range(start, stop):
            if start == 0:
                left[i] = right[i]
            elif stop < len(left):
                share = min(max(0.5 + (i - (start + stop - 1) / 2) / width, 0.0), 1.0)
                left[i] = (1 - share) * left[i] + share * right[i]


def bridge_by_mirroring(x: np.ndarray) -> None:
    """Fill the gaps of a lead in place, from the mirror images of their two sides.

    Unlike a straight line, this keeps the lead's noise level, so that a long gap does
    not pull down the estimates made from it.
    """
    missing = np.isnan(x)
    if not missing.any():
        return
    if missing.all():
        x[:] = 0
        return
    backward = x[::-1].copy()
    _mirror_forward(x, int(missing.argmin()))
    _mirror_forward(backward, int(missing[::-1].argmin()))
    _blend(x, backward[::-1].copy(), runs(missing))


def bridge_by_lines(x: np.ndarray) -> np.ndarray:
    """Return the lead with straight lines across its gaps, which add no beats."""
    missing = np.isnan(x)
    if not missing.any():
        return x
    if missing.all():
        return np.zeros_like(x)
    shores = (runs(missing) - [1, 0]).ravel()
    shores = shores[(shores >= 0) & (shores < len(x))]
    bridged = x.copy()
    bridged[missing] = np.interp(np.flatnonzero(missing), shores, x[shores])
    return bridged

"""Join the bounds of the waves in several leads."""

import numpy as np

from ..quality import THRESHOLD

_LEAST_LEADS = 0.4  # the share of the usable leads that must show a wave; by judgement
# For the onsets and the ends, by judgement: early and late, but proof against a stray lead.
_QUANTILES = np.array([0.25, 0.75] * 3)[:, None]


def _in_order(bounds: np.ndarray) -> np.ndarray:
    """Make P and T waves keep clear of the complexes, in place."""
    _, p_end, onset, end, t_onset, t_end = bounds  # these are views
    t_end[:-1][t_end[:-1] > onset[1:]] = np.nan  # the next complex hides it
    np.copyto(p_end, onset, where=p_end > onset)
    np.copyto(t_onset, end, where=t_onset < end)
    for wave in bounds.reshape(3, 2, bounds.shape[1]):
        wave[:, wave[0] >= wave[1]] = np.nan
    return bounds


def hold_peaks(bounds: np.ndarray, peaks: np.ndarray) -> None:
    """Widen in place the complexes that stop short of their peaks."""
    bounds[2], bounds[3] = np.minimum(bounds[2], peaks), np.maximum(bounds[3], peaks)
    _in_order(bounds)


def joined_bounds(own: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """Return one set of bounds from each lead's, of shape (n_leads, 6, n_beats).

    A wave lasts from its first onset in any lead to its last end. The quartiles of the
    usable leads stand for those, so that one lead's mistake does not.
    """
    counts = quality >= THRESHOLD
    counts |= ~counts.any(axis=0)
    # By hand, as `np.nanquantile` loops over the beats in Python.
    ranked = np.sort(np.where(counts[:, None], own, np.nan), axis=0)
    n_known = np.sum(~np.isnan(ranked), axis=0)
    ranks = np.maximum(n_known - 1, 0) * _QUANTILES
    low, high = np.take_along_axis(ranked, np.array([ranks, np.ceil(ranks)], int), 0)
    is_shown = n_known >= _LEAST_LEADS * counts.sum(axis=0)
    return _in_order(np.where(is_shown, low + ranks % 1 * (high - low), np.nan))

"""Join the bounds of the waves in several leads."""

import numpy as np

from ..quality import THRESHOLD

_LEAST_LEADS = 0.4  # the share of the usable leads that must show a wave; by judgement
_QUANTILES = np.array([0.25, 0.75] * 3)[:, None]  # for the onsets and the ends


def _in_order(bounds: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Make complexes hold their beats, and the other waves keep clear of them."""
    _, p_end, onset, end, t_onset, _ = bounds  # these are views
    np.minimum(onset, beats, out=onset)
    np.maximum(end, beats, out=end)
    np.copyto(p_end, onset, where=p_end > onset)
    np.copyto(t_onset, end, where=t_onset < end)
    for wave in bounds.reshape(3, 2, len(beats)):
        wave[:, wave[0] >= wave[1]] = np.nan
    return bounds


def joined_bounds(own: np.ndarray, quality: np.ndarray, beats: np.ndarray) -> np.ndarray:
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
    return _in_order(np.where(is_shown, low + ranks % 1 * (high - low), np.nan), beats)

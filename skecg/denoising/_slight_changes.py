"""Undo a denoiser's slight changes, so that a clean ECG comes back as it was.

In a sliding window, let q be the change's power over tolerance² times the result's. The
share 1 / (1 + q²) of the change is put back. The hiss in the change may have a tolerance
of its own, since removing that does far less harm than moving a slow wave.
"""

import numpy as np

from .._dsp import butterworth, flat_stretches
from ._noise_track import cell_length, interpolate_cells, local_moments

# These were chosen on the tuning data.
_WINDOW = 4.0  # s
_NOISY_LEAD_SHARE = 0.55  # so many must need a change, for a record to count as noisy
_SINGLE_LEAD_FACTOR = 4.0  # in a quiet record, a lead's change must be so much larger
_HISS_HZ = 30.0


def _put_back(
    result: np.ndarray, change: np.ndarray, cell: int, tolerance: float, joint: bool
) -> np.ndarray:
    """Return the share of a change that is put back at each sample."""
    least = tolerance**2 * local_moments(result, cell)[1]
    power = local_moments(change, cell)[1]
    ratios = power / (least + 1e-6 * power + 1e-300)
    if joint:
        usual = np.sort(ratios, axis=0)[round((1 - _NOISY_LEAD_SHARE) * (len(result) - 1))]
        ratios = np.maximum(usual, ratios / _SINGLE_LEAD_FACTOR**2)
    shares = np.empty(result.shape)
    interpolate_cells(1 / (1 + ratios**2), 1.0, cell, 0, shares)
    return shares


def subtract_unless_slight(
    leads: np.ndarray,
    change: np.ndarray,
    fs: float,
    tolerance: float,
    joint: bool = False,
    hiss_tolerance: float | None = None,
) -> np.ndarray:
    """Return leads less a change, where that exceeds `tolerance` times their size.

    With `joint` the leads decide together. In a clean record, the smallest leads hold much
    that is not the heart's.
    """
    result = leads - change
    if not (tolerance or hiss_tolerance):
        return result
    cell = cell_length(_WINDOW, fs)
    returned = _put_back(result, change, cell, tolerance, joint)
    if hiss_tolerance is None or fs <= 2 * _HISS_HZ:
        returned *= change
    else:
        hiss = butterworth(change, _HISS_HZ, "highpass", fs)
        for stretch in flat_stretches(leads, fs):
            hiss[stretch] = 0  # it is only the filter's ringing
        returned *= change - hiss
        returned += hiss * _put_back(result, hiss, cell, hiss_tolerance, joint)
    result += returned
    return result

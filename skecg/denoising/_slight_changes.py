"""Undo a denoiser's slight changes, so that a clean ECG comes back as it was.

In a sliding window, let q be the change's power over tolerance² times the result's. The
share 1 / (1 + q²) of the change is put back. The hiss in the change may have a tolerance
of its own, since removing that does far less harm than moving a slow wave.
"""

import numpy as np

from .._dsp import butterworth, flat_stretches
from ._noise_track import add_shares, cell_length, local_moments

# These were chosen on the tuning data.
_WINDOW = 4.0  # s
_NOISY_LEAD_SHARE = 0.55  # so many must need a change, for a record to count as noisy
_SINGLE_LEAD_FACTOR = 4.0  # in a quiet record, a lead's change must be so much larger
_HISS_HZ = 30.0


def _put_back(
    result_powers: np.ndarray, change: np.ndarray, cell: int, tolerance: float, joint: bool
) -> np.ndarray:
    """Return the share of a change that is put back in each cell."""
    power = local_moments(change, cell)[1]
    ratios = power / (tolerance**2 * result_powers + 1e-6 * power + 1e-300)
    if joint:
        rank = round((1 - _NOISY_LEAD_SHARE) * (change.shape[-2] - 1))
        usual = np.sort(ratios, axis=-2)[..., rank : rank + 1, :]
        ratios = np.maximum(usual, ratios / _SINGLE_LEAD_FACTOR**2)
    return 1 / (1 + ratios**2)


def subtract_unless_slight(
    leads: np.ndarray,
    change: np.ndarray,
    fs: float,
    tolerance: float,
    joint: bool = False,
    hiss_tolerance: float | None = None,
) -> np.ndarray:
    """Return leads less a change, where that exceeds `tolerance` times their size.

    With `joint` the leads of a record decide together. In a clean one, the smallest leads
    hold much that is not the heart's.
    """
    result = np.subtract(leads, change, order="C")
    if not (tolerance or hiss_tolerance):
        return result
    cell = cell_length(_WINDOW, fs)
    powers = local_moments(result, cell)[1]
    returned = _put_back(powers, change, cell, tolerance, joint)
    if hiss_tolerance is not None and fs > 2 * _HISS_HZ:
        hiss = butterworth(change, _HISS_HZ, "highpass", fs)
        # Where a lead is flat, that is only the filter's ringing.
        for stretch in flat_stretches(leads.reshape(-1, leads.shape[-1]), fs):
            hiss.reshape(-1, leads.shape[-1])[stretch] = 0
        extra = _put_back(powers, hiss, cell, hiss_tolerance, joint) - returned
        add_shares(extra, cell, hiss, result)
    add_shares(returned, cell, change, result)
    return result

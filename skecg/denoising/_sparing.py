"""Undo a denoiser's slight changes, so that a clean ECG comes back as it was."""

import numpy as np

from ._noise_track import cell_length, interpolate_cells, local_moments

# These were chosen on the tuning data.
_WINDOW = 4.0  # s
_MOST_LEADS = 0.55  # so many must need a change, for a record to count as noisy
_ALONE = 4.0  # in a quiet record, a lead's change must be so many times as large


def spare(
    leads: np.ndarray, change: np.ndarray, fs: float, slight: float, joint: bool = False
) -> np.ndarray:
    """Return leads less a change, where that exceeds a `slight` share of their size.

    With `joint` the leads decide together. In a clean record, the smallest leads hold much
    that is not the heart's.
    """
    if not slight:
        return leads - change
    cell, result = cell_length(_WINDOW, fs), leads - change
    least = slight**2 * local_moments(result, cell)[1]
    power = local_moments(change, cell)[1]
    excess = power / (least + 1e-6 * power + 1e-300)
    if joint:
        most = np.sort(excess, axis=0)[round((1 - _MOST_LEADS) * (len(leads) - 1))]
        excess = np.maximum(most, excess / _ALONE**2)
    returned = np.empty(leads.shape)
    interpolate_cells(1 / (1 + excess**2), 1.0, cell, 0, returned)
    returned *= change
    result += returned
    return result

"""Undo a denoiser's slight changes, so that a clean ECG comes back as it was."""

import numpy as np

from ._noise_track import NoiseTrack, cell_length, local_moments

_WINDOW = 4.0  # s; chosen on the tuning data


def spare(before: np.ndarray, after: np.ndarray, fs: float, slight: float) -> np.ndarray:
    """Return leads with only the changes that exceed a `slight` share of their size."""
    change, cell = before - after, cell_length(_WINDOW, fs)
    power = local_moments(change, cell)[1]
    least = slight**2 * local_moments(after, cell)[1]
    kept = power**2 / (power**2 + least**2 + 1e-200)
    change *= NoiseTrack(kept[:, None], cell).per_sample(before.shape[1])[:, 0]
    return np.subtract(before, change, out=change).astype(after.dtype, copy=False)

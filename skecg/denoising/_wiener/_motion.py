"""Remove motion artefact, as the slow waves that do not repeat from beat to beat.

No threshold can tell it from P and T waves. But once each beat is predicted from those
like it, what is left is motion, and the few waves that stand far out of it.
"""

import numpy as np

from ..._dsp.jit import kernel
from ...beats._qrs import find_qrs, sum_down
from .._noise_track import cell_length, interpolate_cells
from .._wavelets._band_noise import median_noise
from .._wavelets._stationary import Bands, level_below, swt, usable_level
from ._similar_beats import predict, similar_beats

# These were chosen on the tuning data, under the stress test's and the field noise.
_WORKING_FS, _WAVELET = 100, "db2"
_SLOWEST_HZ, _FASTEST_HZ = 0.5, 9.0
WINDOW = 10.0  # s; in which the motion's size is measured
_STANDS_OUT = 4.0  # standard deviations of the motion; such a wave is the heart's
# By so much of a lead's size, in each band, its beats differ of their own accord.
# Across many leads, most motion is already gone, and only the strongest is worth the risk.
_OWN_CHANGE, _OWN_CHANGE_MANY_LEADS = 0.1, 0.3
# Intervals that change by more than this share may be fibrillation, whose waves do not
# repeat either. They reach this size, above this frequency.
_IRREGULAR, _ATRIAL_SIZE, _ATRIAL_HZ = 0.07, 0.3, 3.5
_FEWEST_BEATS, _ENDS = 5, 2.0  # the second in s


@kernel
def _keep_motion(
    details: np.ndarray, sigmas: np.ndarray, shares: np.ndarray, cell: int, offset: int
) -> None:
    """Leave of one lead's bands a share of all but the waves that stand out."""
    limits, parts = np.empty((2, 1, details.shape[1]))
    for band in range(len(sigmas)):
        interpolate_cells(sigmas[band : band + 1], _STANDS_OUT, cell, offset, limits)
        interpolate_cells(shares[band : band + 1], 1.0, cell, offset, parts)
        for i in range(details.shape[1]):
            value, limit = details[band, i], limits[0, i]
            details[band, i] = parts[0, i] * (
                value if abs(value) <= limit else limit**2 / value
            )


def _clearest(leads: np.ndarray) -> int:
    """Return the lead whose complexes stand out most."""
    slopes = np.square(np.diff(leads))
    return int(
        np.argmax(np.square(slopes).mean(axis=1) / (slopes.mean(axis=1) ** 2 + 1e-300))
    )


def remove_motion(leads: np.ndarray, fs: float, many_leads: bool) -> None:
    """Subtract in place the motion of finite leads that share their beats."""
    factor = max(round(fs / _WORKING_FS), 1)
    rate, n_times = fs / factor, leads.shape[1]
    if n_times < 2 * fs:
        return
    slow = np.array([sum_down(lead, factor) for lead in leads.astype(np.float64)]) / factor
    guide = slow[_clearest(slow) if len(slow) > 1 else 0]
    beats = find_qrs(guide, rate)
    if len(beats) < _FEWEST_BEATS:
        return
    marks, weights = similar_beats(guide, rate, beats)
    rest = slow - [predict(lead, rate, marks, weights) for lead in slow]
    level = usable_level(level_below(_SLOWEST_HZ, rate), rest.shape[1], _WAVELET)
    bands, octaves = swt(rest, _WAVELET, level), 2.0 ** np.arange(1, level + 1)
    noise, tops = median_noise(bands, cell_length(WINDOW, rate)), rate / octaves
    # The ends of a strip may still ring from an earlier high-pass, which is no motion.
    ends = round(_ENDS * rate)
    if noise.sigmas.shape[-1] == 1 and 3 * ends < rest.shape[1]:
        inside = median_noise(Bands(bands.values[..., ends:-ends].copy(), bands.bank), None)
        np.minimum(noise.sigmas, inside.sigmas, out=noise.sigmas)

    own = np.full(level, _OWN_CHANGE_MANY_LEADS if many_leads else _OWN_CHANGE)
    intervals = np.diff(marks)
    if np.median(np.abs(np.diff(intervals))) > _IRREGULAR * np.median(intervals):
        own[tops > _ATRIAL_HZ] = _ATRIAL_SIZE
    own = slow.var(axis=1)[:, None, None] * (own**2 * octaves)[:, None]
    shares = 1 - own / np.maximum(noise.sigmas**2, own + 1e-300)
    shares[:, tops > _FASTEST_HZ] = 0
    if not shares.any():
        return
    bands.values[:, -1] = 0
    for values, sigmas, share in zip(bands.values, noise.sigmas, shares, strict=True):
        _keep_motion(values, sigmas, share, noise.cell, bands.bank.reach)
    motion = np.empty(leads.shape)
    interpolate_cells(bands.invert(), 1.0, factor, 0, motion)
    leads -= motion

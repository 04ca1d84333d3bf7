"""Use the redundancy between leads: all of them see one heart."""

from collections.abc import Callable

import numpy as np

from .._dsp.gaps import bridge_by_mirroring, runs
from .._dsp.jit import kernel
from ._stand_ins import with_stand_ins
from ._wavelets._stationary import Bands, level_below, swt, usable_level

#: With this many leads, at least half of the components hold little but noise.
MANY_LEADS = 8
# These were chosen on the tuning data: DS1 of MIT-BIH, and LUDB 1-70.
_WAVELET, _SLOWEST_HZ = "db2", 1.0
# A denoiser's error is taken to be at most this share of what it removed, and to be
# shared between the leads less than that was.
_MOST_ERROR, _OWN_ERROR = 0.7, 0.5
# A quantised baseline can be level for half a second. An earlier filter leaves a flat
# stretch with steps of under this share of the lead's largest.
_LONG_STILL, _STILL = 1.0, 1e-6
_LEAST_PRESENT = 2.0  # s; so much holds a whole beat

Filter = Callable[[np.ndarray], np.ndarray]


def mix_leads(bands: Bands, matrices: np.ndarray) -> None:
    """Multiply the leads of the first bands by a matrix for each, in place."""
    for band, matrix in enumerate(matrices.astype(bands.values.dtype)):
        bands.values[:, band] = matrix @ bands.values[:, band]


@kernel
def _mean_products(values: np.ndarray, edge: int, out: np.ndarray) -> None:
    n_times = values.shape[2] - 2 * edge
    for band in range(len(out)):
        for a in range(len(values)):
            for b in range(a + 1):
                total = 0.0
                for i in range(n_times):
                    at = np.uint64(edge + i)
                    total += np.float64(values[a, band, at]) * values[b, band, at]
                out[band, a, b] = out[band, b, a] = total / n_times


def mean_products(values: np.ndarray, edge: int) -> np.ndarray:
    """Average the product of each two leads in each band, but for `edge` at either end.

    A matrix product with so small a result would not let other threads run.
    """
    out = np.empty((values.shape[1], len(values), len(values)))
    _mean_products(values, edge, out)
    return out


def covariances(bands: Bands) -> np.ndarray:
    """Return the leads' covariance in each band, shape (level + 1, n_leads, n_leads)."""
    return mean_products(bands.values, bands.bank.reach)


def _is_still(leads: np.ndarray, fs: float) -> np.ndarray:
    """Mark where a lead does not move for long, as when it is off."""
    steps = np.abs(np.diff(leads))
    is_level = steps <= _STILL * steps.max(axis=1, keepdims=True, initial=0)
    is_still = np.zeros(leads.shape, bool)
    for lead in np.flatnonzero(is_level.sum(axis=1) >= _LONG_STILL * fs):
        for start, last in runs(is_level[lead]):
            is_still[lead, start : last + 1] |= last - start >= _LONG_STILL * fs
    return is_still


def _together(
    function: Filter, leads: np.ndarray, gaps: np.ndarray, fs: float
) -> np.ndarray:
    is_still = _is_still(leads, fs)
    is_still &= ~is_still.all(axis=0) & ~gaps
    absent = gaps | is_still
    if (absent == absent[0]).all():  # their mirror images agree with each other
        return function(leads)
    bridged = np.where(absent, np.nan, leads)
    for lead in bridged:
        bridge_by_mirroring(lead)
    result = function(with_stand_ins(bridged, absent, fs))
    for lead in np.flatnonzero(is_still.any(axis=1)):  # no stand-in may show there
        result[lead, is_still[lead]] = function(leads[[lead]])[0, is_still[lead]]
    return result


def across_leads(
    function: Filter, records: np.ndarray, missing: np.ndarray | None, fs: float
) -> np.ndarray:
    """Apply a function in place to the leads of each record together.

    A lead that is flat, or that has too little beside its gaps to fill them, stands alone.
    """
    missing = np.zeros(records.shape, bool) if missing is None else missing
    for record, gaps in zip(records, missing, strict=True):
        rounding = 16 * np.finfo(record.dtype).eps * np.abs(record[:, 0])
        is_alone = np.ptp(record, axis=1) <= rounding
        if gaps.any():
            n_present = (~gaps).sum(axis=1)
            is_alone |= n_present < min(_LEAST_PRESENT * fs, n_present.max() / 2)
        for lead in np.flatnonzero(is_alone):
            record[lead] = function(record[[lead]])[0]
        if not is_alone.all():
            record[~is_alone] = _together(function, record[~is_alone], gaps[~is_alone], fs)
    return records


def reconcile(cleaned: np.ndarray, noisy: np.ndarray, fs: float) -> np.ndarray:
    """Remove from leads that were denoised one by one what the others do not bear out.

    In each band, the minor components across leads show the size of the denoiser's
    errors, and every component gets the Wiener gain for errors of that size.
    """
    level = usable_level(level_below(_SLOWEST_HZ, fs), cleaned.shape[1], _WAVELET)
    if len(cleaned) < MANY_LEADS or level == 0:
        return cleaned
    bands, removed = swt(cleaned, _WAVELET, level), noisy - cleaned
    signal = covariances(bands)
    noise = covariances(swt(removed - removed.mean(axis=1, keepdims=True), _WAVELET, level))
    noise += np.eye(len(cleaned)) * (_OWN_ERROR * noise + 1e-6 * signal + 1e-40)
    colouring = np.linalg.cholesky(noise)
    whitening = np.linalg.inv(colouring)
    powers, axes = np.linalg.eigh(whitening @ signal @ whitening.swapaxes(1, 2))
    error = np.clip(np.median(powers, axis=1, keepdims=True), 1e-12, _MOST_ERROR)
    gains = 1 - error / np.maximum(powers, error)
    mix_leads(bands, colouring @ (axes * gains[:, None]) @ axes.swapaxes(1, 2) @ whitening)
    return bands.invert()

"""Use the redundancy between leads: all of them see one heart."""

from collections.abc import Callable

import numpy as np

from .._dsp.jit import kernel
from ._wavelets._stationary import Bands, level_below, swt, usable_level

#: With this many leads, at least half of the components hold little but noise.
MANY_LEADS = 8
# These were chosen on the tuning data: DS1 of MIT-BIH, and LUDB 1-70.
_WAVELET, _SLOWEST_HZ = "db2", 1.0
# A denoiser's error is taken to be at most this share of what it removed, and to be
# shared between the leads less than that was.
_MOST_ERROR, _OWN_ERROR = 0.7, 0.5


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


def _joinable(record: np.ndarray, missing: np.ndarray | None) -> list[list[int]]:
    groups: dict[object, list[int]] = {}
    for lead, samples in enumerate(record):
        gaps = None if missing is None else np.packbits(missing[lead]).tobytes()
        is_flat = np.ptp(samples) <= 16 * np.finfo(samples.dtype).eps * abs(samples[0])
        groups.setdefault(lead if is_flat else gaps, []).append(lead)
    return list(groups.values())


def across_leads(
    function: Callable[[np.ndarray], np.ndarray],
    records: np.ndarray,
    missing: np.ndarray | None,
) -> np.ndarray:
    """Apply a function in place to each group of leads that have the same gaps.

    What bridges a gap is made up, so it must not reach a lead that is present there.
    A flat lead stands alone.
    """
    for index, record in enumerate(records):
        for group in _joinable(record, None if missing is None else missing[index]):
            record[group] = function(record[group])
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

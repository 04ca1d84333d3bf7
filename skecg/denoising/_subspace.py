"""Remove from denoised leads the errors that the other leads do not bear out.

The heart fills few directions across many leads, and a denoiser's errors fill all. In each
wavelet band, let S be the covariance of the denoised leads, and N that of what was removed,
with its diagonal raised. The generalised eigenvectors of S and N are components in which
the errors have one power e. It is the median eigenvalue, capped at a share of what was
removed. A component of power p is scaled by a gain of p and e. Compare Doclo and Moonen
(2002), "GSVD-based optimal filtering for single and multimicrophone speech enhancement".
"""

from collections.abc import Callable

import numpy as np

from ._cross_lead import MANY_LEADS, covariances, mix_leads
from ._wavelets._pyramid import Pyramid, pyramid
from ._wavelets._stationary import level_below, swt, usable_level

# These were chosen on the tuning data: for the stationary transform, and for the pyramid.
_SWT_WAVELET, _SWT_SLOWEST_HZ, _SWT_MOST_ERROR = "db2", 1.0, 0.7
_WAVELET, _SLOWEST_HZ, _MOST_ERROR = "db3", 0.5, 0.6
# Errors are less alike across leads than noise is, so N's diagonal is raised: by a share of
# itself, by a share of S's, and by a floor.
_SWT_LOADING, _LOADING = (0.5, 1e-6, 1e-40), (0.3, 1e-5, 1e-20)


def _filters(
    signal: np.ndarray,
    noise: np.ndarray,
    loading: tuple[float, float, float],
    gains_of: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Return for each band's S and N the matrix that scales the components by their gains.

    `gains_of` takes their powers in rising order, shape (n_bands, n_leads).
    """
    of_noise, of_signal, floor = loading
    diagonal = of_noise * noise + of_signal * signal + floor
    colouring = np.linalg.cholesky(noise + np.eye(signal.shape[1]) * diagonal)
    whitening = np.linalg.inv(colouring)
    powers, axes = np.linalg.eigh(whitening @ signal @ whitening.swapaxes(1, 2))
    return colouring @ (axes * gains_of(powers)[:, None]) @ axes.swapaxes(1, 2) @ whitening


def wiener_across_leads(cleaned: np.ndarray, noisy: np.ndarray, fs: float) -> np.ndarray:
    """Filter leads in the stationary transform, with the gain max(1 - e / p, 0)."""
    level = usable_level(level_below(_SWT_SLOWEST_HZ, fs), cleaned.shape[1], _SWT_WAVELET)
    if len(cleaned) < MANY_LEADS or level == 0:
        return cleaned

    def gains_of(powers: np.ndarray) -> np.ndarray:
        error = np.median(powers, axis=1, keepdims=True).clip(1e-12, _SWT_MOST_ERROR)
        return 1 - error / np.maximum(powers, error)

    removed = noisy - cleaned
    removed -= removed.mean(axis=1, keepdims=True)
    noise = covariances(swt(removed, _SWT_WAVELET, level))
    bands = swt(cleaned, _SWT_WAVELET, level)
    mix_leads(bands, _filters(covariances(bands), noise, _SWT_LOADING, gains_of))
    return bands.invert()


def _scatter_matrices(rows: np.ndarray, transform: Pyramid, twin: np.ndarray) -> np.ndarray:
    twin[:] = rows  # BLAS is three times as slow at a few rows times themselves
    return np.array([rows[:, b.span] @ twin[:, b.span].T for b in transform.bands], float)


def errors_in_bands(
    cleaned: np.ndarray,
    removed: np.ndarray,
    transform: Pyramid,
    oversubtraction: float,
    out: np.ndarray,
    rank: int | None = None,
) -> np.ndarray:
    """Return the share k²e² / (k²e² + p²) of a pyramid's bands; k is `oversubtraction`.

    e is the power of that `rank` from below, in place of the median. Between the bands,
    `out` is left with values that mean nothing.
    """
    rank = (len(cleaned) - 1) // 2 if rank is None else rank

    def shares_of(powers: np.ndarray) -> np.ndarray:
        error = oversubtraction * powers[:, rank, None].clip(1e-9, _MOST_ERROR)
        return error**2 / (error**2 + powers**2)

    signal, noise = (_scatter_matrices(x, transform, out) for x in (cleaned, removed))
    matrices = _filters(signal, noise, _LOADING, shares_of).astype(np.float32)
    for band, matrix in zip(transform.bands, matrices, strict=True):
        np.matmul(matrix, cleaned[:, band.span], out=out[:, band.span])
    return out


def errors_in_leads(
    cleaned: np.ndarray,
    noisy: np.ndarray,
    fs: float,
    oversubtraction: float,
    rank: int | None,
) -> np.ndarray:
    """Do as `errors_in_bands`, from and to leads of shape (n_leads, n_times)."""
    pair = np.stack([cleaned, noisy - cleaned])
    pair -= pair.mean(axis=-1, keepdims=True)
    sizes = pair[0].std(axis=-1, keepdims=True) + pair[1].std(axis=-1, keepdims=True)
    count = min(level_below(_SLOWEST_HZ, fs), max(cleaned.shape[1].bit_length() - 3, 1))
    transform = pyramid(_WAVELET, count, fs, cleaned.shape[1])
    kept, removed = transform.split((pair / sizes).astype(np.float32))
    errors = np.empty_like(kept)
    errors_in_bands(kept, removed, transform, oversubtraction, errors, rank)
    return sizes * transform.rebuild(errors)

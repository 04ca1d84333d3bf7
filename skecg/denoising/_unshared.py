"""Find what is left in denoised leads that the other leads do not bear out.

In each band, the minor components across leads show the size of a denoiser's errors.
`reconcile` does the same in the stationary transform, for the methods of skecg 0.1.
"""

from collections.abc import Iterator

import numpy as np

from .._dsp.jit import kernel
from ._wavelets._pyramid import bands_of, levels, rebuild
from ._wavelets._stationary import level_below

# These were chosen on LUDB 1-70.
_WAVELET, _SLOWEST_HZ = "db3", 0.5
# A denoiser's error is taken to be at most this share of what it removed, and to be
# shared between the leads less than that was.
_MOST_ERROR, _OWN_ERROR = 0.6, 0.3


@kernel
def _products(band: np.ndarray, out: np.ndarray) -> None:
    np.dot(band, band.T, out)  # in a kernel, which lets other threads run


def _covariances(bands: list[np.ndarray]) -> np.ndarray:
    out = np.empty((len(bands), len(bands[0]), len(bands[0])), np.float32)
    for band, products in zip(bands, out, strict=True):
        _products(band, products)
    return out.astype(np.float64)


def unshared(
    cleaned: list[np.ndarray], removed: list[np.ndarray], doubt: float
) -> Iterator[np.ndarray]:
    """Yield the errors in a pyramid's bands, given what a denoiser removed from each.

    Half of a component is an error when it has `doubt` times the power of the minor ones.
    """
    signal, noise = _covariances(cleaned), _covariances(removed)
    noise += np.eye(signal.shape[1]) * (_OWN_ERROR * noise + 1e-5 * signal + 1e-20)
    colouring = np.linalg.cholesky(noise)
    whitening = np.linalg.inv(colouring)
    powers, axes = np.linalg.eigh(whitening @ signal @ whitening.swapaxes(1, 2))
    error = doubt * powers[:, (signal.shape[1] - 1) // 2, None].clip(1e-9, _MOST_ERROR)
    shares = error**2 / (error**2 + powers**2)
    matrices = colouring @ (axes * shares[:, None]) @ axes.swapaxes(1, 2) @ whitening
    return map(np.matmul, matrices.astype(np.float32), cleaned)


def unshared_in_leads(
    cleaned: np.ndarray, noisy: np.ndarray, fs: float, doubt: float
) -> np.ndarray:
    """Do as `unshared`, from and to leads of shape (n_leads, n_times)."""
    pair = np.stack([cleaned, noisy - cleaned])
    pair -= pair.mean(axis=-1, keepdims=True)
    sizes = pair[0].std(axis=-1, keepdims=True) + pair[1].std(axis=-1, keepdims=True)
    count = min(level_below(_SLOWEST_HZ, fs), max(cleaned.shape[1].bit_length() - 3, 1))
    pyramid = list(levels(_WAVELET, count, fs))
    bands = list(bands_of((pair / sizes).astype(np.float32), pyramid))
    errors = unshared([band[0] for band in bands], [band[1] for band in bands], doubt)
    return sizes * rebuild(list(zip(pyramid, errors, strict=True)))

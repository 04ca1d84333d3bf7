"""The recursive algorithm of Azzalini, Farge and Schneider."""

from __future__ import annotations

import numpy as np

from .._dsp.shrinkage import shrink, universal_threshold
from ._wavelets import DecimatedDenoiser

_MOST_ITERATIONS = 100


class RecursiveAFS(DecimatedDenoiser):
    """Denoise with a threshold that is re-estimated from what it discards.

    The first threshold is the standard deviation of all N wavelet coefficients times
    sqrt(2 log N). Each next one uses that of the details below the last, until their
    number settles.

    Parameters
    ----------
    fs : float, optional
        Sampling rate in Hz. It only sets the default `level`.
    wavelet : str, default="db3"
        Any discrete wavelet of PyWavelets.
    level : int, optional
        Number of detail bands. By default those above about 12 Hz, or four if `fs` is
        not given.
    threshold_scale : float, default=1.0
        A factor on the settled threshold.
    log_base : {10, "e"}, default=10
        Base of the logarithm. The paper's is 10.
    n_jobs : int, optional
        Number of threads, as in joblib.

    Notes
    -----
    This is section 4 of [1]_, with mirrored edges. It also stops after 100 rounds, and
    when nothing is discarded.

    References
    ----------
    .. [1] Perin and Kozakevicius, "Filtragem wavelet de sinais cardíacos através de
       algoritmos adaptativos".

    Examples
    --------
    >>> from skecg import RecursiveAFS
    >>> from skecg.datasets import add_noise, make_ecg
    >>> clean = make_ecg(4, fs=360, random_state=0).data
    >>> noisy = add_noise(clean, "white", snr=6, random_state=0)
    >>> RecursiveAFS(fs=360).score(noisy, clean) > 11
    True
    """

    def _threshold(
        self, approximation: np.ndarray, details: list[np.ndarray], n_times: int
    ) -> None:
        factor = universal_threshold(n_times, self.log_base)
        values = np.concatenate(details)
        sizes = np.abs(values)
        limit = factor * np.concatenate([approximation, values]).std()
        n_discarded = 0
        for _ in range(_MOST_ITERATIONS):
            discarded = values[sizes < limit]
            if len(discarded) in (n_discarded, 0):
                break
            n_discarded, limit = len(discarded), factor * discarded.std()
        for band in details:
            shrink(band, limit * self.threshold_scale, "hard")

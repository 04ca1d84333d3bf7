"""The adaptive variant of the Azzalini-Farge-Schneider algorithm."""

from ._noise_track import deviations
from ._wavelets._base import DecimatedDenoiser
from ._wavelets._decimated import Coefficients
from ._wavelets._shrinkage import shrink
from ._wavelets._thresholds import universal_threshold


class AFSModified(DecimatedDenoiser):
    """Denoise with a threshold taken from the finest wavelet band.

    That band is dropped, and the others are hard-thresholded at half its standard
    deviation times sqrt(2 log(N / 2)), for a signal of N samples.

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
        A factor on the threshold.
    log_base : {10, "e"}, default=10
        Base of the logarithm. The paper's is 10.
    heart_rate : float, optional
        A typical rate in beats a minute, for a heart that is not a human adult's. Every
        duration and frequency is then scaled from one that beats at 72.
    faults : bool, default=True
        Whether to filter each side of a jump or a lead-off on its own, and to pass
        pacing spikes by untouched. It needs `fs`.
    axis : int, optional
        The axis of time, if it is not the last. In a list it is that of each record.
    n_jobs : int, optional
        Number of threads, as in joblib.

    Notes
    -----
    This is section 3 of [1]_, with mirrored edges. The finest band spans fs / 4 to
    fs / 2, so below about 250 Hz dropping it takes part of the QRS complex too.

    References
    ----------
    .. [1] Perin and Kozakevicius, "Filtragem wavelet de sinais cardíacos através de
       algoritmos adaptativos".

    Examples
    --------
    >>> from skecg import AFSModified
    >>> from skecg.datasets import add_noise, make_ecg
    >>> clean = make_ecg(4, fs=360, random_state=0).data
    >>> noisy = add_noise(clean, "white", snr=6, random_state=0)
    >>> AFSModified(fs=360).score(noisy, clean) > 9
    True
    """

    def _threshold(self, coefficients: Coefficients, n_times: int) -> None:
        finest, *others = coefficients.details
        limits = deviations(finest) / 2 * universal_threshold(n_times / 2, self.log_base)
        finest[:] = 0
        for band in others:
            shrink(band, limits * self.threshold_scale, "hard")

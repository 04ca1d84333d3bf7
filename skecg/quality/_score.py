"""A score of quality for every sample."""

from typing import Any

import numpy as np
from scipy import ndimage
from scipy.special import expit

from .._arrays import Signals
from .._dsp import bridge_by_mirroring
from .._networks import estimate_snr
from .._params import check_lowest_rate, one_of, require_fs
from .._records import Record, ecg_of, ecg_rows, rate_for, records_in
from ..base import Batch, Blocking, SignalTransformer
from ..beats import LOWEST_FS, check_pace
from ._defects import flat_and_clipped

#: The score below which a stretch counts as poor, unless the user says otherwise.
THRESHOLD = 0.5
# The SNR in dB that scores 0.5, and the dB that multiply the odds by e. On the tuning
# data, beat detection begins to fail there, and nearly all clean windows stay above it.
_MIDDLE, _WIDTH = -3.0, 4.0
_SMOOTHING = 7  # of the network's steps: a doubt that lasts under a second is let pass
_SHORTEST = 1.0  # s; less is too little for the network
_CLIPPED = 0.25  # the most that a clipped stretch scores
_MARGIN = 3.0  # s


def grade(leads: np.ndarray, fs: float, version: int) -> np.ndarray:
    """Return the scores of finite leads, of shape (n_leads, n_times)."""
    n_times, x = leads.shape[1], leads.astype(np.float64)
    defects = [flat_and_clipped(lead, fs) for lead in x]
    scores = np.full(x.shape, THRESHOLD, leads.dtype)
    for lead, (flat, _) in zip(x, defects, strict=True):
        if flat.any():  # so that it does not count against its neighbours
            lead[flat] = np.nan
            bridge_by_mirroring(lead)
    if n_times >= _SHORTEST * fs:
        snr, step = estimate_snr(x, fs, version)
        snr = ndimage.uniform_filter1d(snr, _SMOOTHING)
        times, centres = np.arange(n_times), (np.arange(snr.shape[1]) + 0.5) * step
        for score, values in zip(scores, expit((snr - _MIDDLE) / _WIDTH), strict=True):
            score[:] = np.interp(times, centres, values)
    for score, (flat, clipped) in zip(scores, defects, strict=True):
        score[clipped] *= _CLIPPED
        score[flat] = 0
    return scores


class Grader(SignalTransformer):
    """Turns signals into their scores, with NaN in the gaps."""

    _allowed = {"version": one_of(1, 2)}
    _is_unit_free = False  # the score has no unit

    def __init__(
        self,
        fs: float | None = None,
        *,
        version: int = 2,
        heart_rate: float | None = None,
        axis: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.version = version
        self.heart_rate = heart_rate
        self.axis = axis
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        super()._check_params()
        check_lowest_rate(self._true_fs, self.heart_rate, LOWEST_FS)

    def _blocking(self, n_leads: int) -> Blocking:
        return Blocking(round(_MARGIN * self._fs))

    def _transform_batch(self, batch: Batch) -> list[np.ndarray]:
        if self.heart_rate is None:
            check_pace([record[0] for record in batch.records], self._fs)
        return super()._transform_batch(batch)

    def _filter(self, leads: np.ndarray) -> np.ndarray:
        return grade(leads, self._fs, self.version)


def signal_quality(
    X: Signals,
    fs: float | None = None,
    *,
    version: int = 2,
    heart_rate: float | None = None,
    axis: int | None = None,
    n_jobs: int | None = None,
) -> Signals:
    """Score how far each sample of an ECG can be trusted, from 0 to 1.

    A small network estimates the SNR below 180 Hz, in the seconds around each sample.
    A score of 0.5 stands for -3 dB, 0.8 for about 3 dB and 0.95 for 9 dB, in every
    record. Baseline wander, which is easily removed, does not lower the score. Abnormal
    rhythms seldom do, but smooth ventricular waves can be taken for motion. A tremor of
    4 to 8 Hz is taken for flutter, and is not seen.

    Grade the raw signal: a denoiser hides its noise.

    Parameters
    ----------
    X : array-like, Record or list of these
        Signals in any layout, unit and offset, with NaN where samples are missing.
    %(fs_for_beats)s
    version : {1, 2}, default=2
        Which network grades. The first is that of skecg 0.2, which misses the motion of
        someone who walks or runs.
    %(options)s

    Returns
    -------
    ndarray or list of ndarray
        The scores, in the shape of `X` or of a Record's signal. Gaps and stretches that
        are flat for a second score 0, and clipped ones 0.25 at most. A signal of under a
        second cannot be judged otherwise, and scores 0.5. A Record's rows that are no ECG
        have NaN.

    References
    ----------
    .. [1] Clifford et al. (2017), "AF classification from a short single lead ECG
       recording", whose graded records are among those that trained it.

    Examples
    --------
    >>> from skecg.datasets import add_noise, make_ecg
    >>> from skecg.quality import signal_quality
    >>> x = make_ecg(fs=250, duration=20, random_state=0).data[0]
    >>> x[2500:] = add_noise(x[2500:], "muscle", snr=-10, fs=250, random_state=0)
    >>> score = signal_quality(x, fs=250)
    >>> bool(score[:2000].min() > 0.9), bool(score[3000:].max() < 0.5)
    (True, True)
    """
    options: dict[str, Any] = {
        "version": version,
        "heart_rate": heart_rate,
        "n_jobs": n_jobs,
    }
    if records := records_in(X):
        each = []
        for record in records:
            rate = rate_for(record, fs, "signal_quality")
            each.append(np.full_like(record.signal, np.nan))
            each[-1][ecg_rows(record)] = signal_quality(
                ecg_of(record).signal, rate, axis=-1, **options
            )
        return each[0] if isinstance(X, Record) else each
    require_fs(fs, "signal_quality")
    grader = Grader(fs, axis=axis, **options)
    is_beats = isinstance(X, np.ndarray) and X.dtype.names
    signals = X["signal"] if is_beats else X
    scores = grader.set_output(transform="default").transform(signals)
    for array in scores if isinstance(scores, list) else [scores]:
        np.fmax(array, 0, out=array)
    return scores

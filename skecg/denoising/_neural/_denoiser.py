"""Denoise with a small pretrained network."""

import os
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..._arrays import Signals
from ..._networks import DENOISER_VERSIONS, Network, load_denoiser, shipped
from ..._params import BOOLEAN, NONE, PATH, SEED, check_lowest_rate, integer, number, one_of
from ..._records import records_in, usual_rate
from ...base import Blocking, SignalTransformer
from ...io import staged
from .._baseline import BaselineRemover
from .._cross_lead import MANY_LEADS, across_leads
from .._resampler import records_at
from ._adapt import adapt
from ._inference import denoise

_LOWEST_FS = 10.0  # Hz; less is no ECG's rate, but one in kHz or a period


class NeuralDenoiser(SignalTransformer):
    """Remove baseline wander, muscle noise and electrode motion with a neural network.

    A U-Net of under a million weights sees 11 s at a time, and compares each beat with
    its neighbours. It separates what thresholds cannot, because it has learnt what ECGs
    look like. For the same reason **it can invent plausible waves, and erase unusual
    ones**: read its model card in the manual. It runs offline, without PyTorch.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz. The network works at 360 Hz, so nothing above 180 Hz is kept.
    weights : path-like, optional
        An ``.npz`` file from `save_weights`, in place of the shipped one.
    version : {1, 2, 3}, default=3
        Which of the shipped networks to use. The first is that of skecg 0.1, and the second
        that of 0.2. Both leave sway, steps and much mixed noise in.
    strength : float, default=1.0
        The share of the estimated noise to remove.
    cross_lead : bool, default=True
        Whether, on 3-D input with eight leads or more, to remove afterwards what the
        other leads do not bear out. From the third network on, and with any number of
        leads, those that are sums of others also stay so, as Einthoven's law has it.
    adapt : bool, default=False
        Whether `fit` trains the network further on the recordings that it is given.
        That alone needs PyTorch, which is in the extra ``train``.
    n_steps : int, default=500
        Steps of that training. Each takes about a sixth of a second on one core.
        PyTorch sets its own threads, whatever `n_jobs` is.
    progress : bool, default=True
        Whether that training shows a progress bar.
    random_state : int, optional
        Seed of that training.
    %(options)s

    Attributes
    ----------
    weights_ : dict of ndarray or None
        After `fit` with `adapt`, the new weights, or None if they were no better.
    gain_ : float
        After `fit` with `adapt`, the dB by which training raised the SNR of pairs that
        it did not see: on remixed ones, by the reference that shows the less. It is NaN
        if there was too little to train on.

    References
    ----------
    .. [1] Ronneberger, Fischer and Brox (2015), "U-Net: convolutional networks for
       biomedical image segmentation".

    Examples
    --------
    >>> from skecg import NeuralDenoiser
    >>> from skecg.datasets import add_noise, make_ecg
    >>> clean = make_ecg(2, fs=360, random_state=0).data
    >>> noisy = add_noise(clean, ["muscle", "respiration"], snr=0, fs=360, random_state=0)
    >>> NeuralDenoiser(fs=360).score(noisy, clean) > 12
    True
    """

    _allowed = {
        "weights": PATH | NONE,
        "version": one_of(*DENOISER_VERSIONS),
        "strength": number(0, 1),
        "cross_lead": BOOLEAN,
        "adapt": BOOLEAN,
        "n_steps": integer(1),
        "progress": BOOLEAN,
        "random_state": SEED,
    }
    _is_slow = True

    def __init__(
        self,
        fs: float | None = None,
        *,
        weights: str | os.PathLike[str] | None = None,
        version: int = 3,
        strength: float = 1.0,
        cross_lead: bool = True,
        adapt: bool = False,
        n_steps: int = 500,
        progress: bool = True,
        random_state: Any = None,
        heart_rate: float | None = None,
        faults: bool = True,
        axis: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.weights = weights
        self.version = version
        self.strength = strength
        self.cross_lead = cross_lead
        self.adapt = adapt
        self.n_steps = n_steps
        self.progress = progress
        self.random_state = random_state
        self.heart_rate = heart_rate
        self.faults = faults
        self.axis = axis
        self.n_jobs = n_jobs

    def fit(self, X: Signals, y: Any = None) -> Self:
        """Check the input and, with `adapt`, learn its noise.

        Training uses pairs that are remixed as by `skecg.datasets.remix`, and rehearses
        rare rhythms beside them. A fifth of the data is held out, and the weights stay
        as they were unless it shows a gain.

        Parameters
        ----------
        X : array-like, Record or list of these
            Signals, as for `transform`. An hour or more, in part quiet, does best.
        y : array-like, Record or list of these, optional
            Clean signals in the shape of `X`, to train on in place of remixed pairs.
            Labels are ignored.

        Returns
        -------
        self
            The denoiser.
        """
        self.__dict__.pop("weights_", None)
        super().fit(X)
        if self.adapt:
            start = clone(self).set_params(adapt=False).set_output(transform="default")
            if records := records_in(X):  # the weights that come of it serve any rate
                start.fs = self.fs or usual_rate(records)
                X = records_at(records, start.fs)
                y = records_at(records_in(y), start.fs) or y
            self.weights_, self.gain_ = adapt(start, X, y)
        return self

    def save_weights(
        self, path: str | os.PathLike[str], *, overwrite: bool = False
    ) -> None:
        """Write the weights in use, for ``NeuralDenoiser(weights=path)`` to read.

        Parameters
        ----------
        path : path-like
            The file, usually ending in ".npz". It holds plain arrays.
        overwrite : bool, default=False
            Whether an existing file may be replaced.
        """
        arrays: Any = self._network().weights
        with staged(Path(path), overwrite) as stand_in, stand_in.open("wb") as file:
            np.savez(file, **arrays)

    def _check_params(self) -> None:
        super()._check_params()
        check_lowest_rate(self._true_fs, self.heart_rate, _LOWEST_FS)
        if self.weights is not None and getattr(self, "weights_", None) is None:
            load_denoiser(Path(self.weights))

    def _network(self) -> Network:
        if self.adapt:
            check_is_fitted(self, "weights_")
            if self.weights_ is not None:
                return Network(self.weights_)
        if self.weights is None:
            return load_denoiser(shipped("denoiser", self.version))
        return load_denoiser(Path(self.weights))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = bool(self.adapt)
        return tags

    def _space(self) -> dict[str, Any]:
        return {"strength": (0.7, 1.0)}

    def _blind_parts(self) -> tuple[Any, Any]:
        return BaselineRemover(self._fs, faults=self.faults), self

    def _blocking(self, n_leads: int) -> Blocking:
        return Blocking(round(2 * self._fs), fade=round(self._fs))

    @property
    def _derives(self) -> bool:
        return self.cross_lead and self._network().version > 2

    @property
    def _level_removed(self) -> float:
        return float(self.strength)

    def _joins(self, n_leads: int) -> bool:
        return self.cross_lead and n_leads >= MANY_LEADS

    def _filter_records(
        self, records: np.ndarray, missing: np.ndarray | None
    ) -> np.ndarray:
        if self._joins(records.shape[1]):
            return across_leads(self._filter_hearts, records, missing, self._fs)
        return super()._filter_records(records, missing)

    def _filter_hearts(self, hearts: np.ndarray) -> np.ndarray:
        return np.array([self._filter(leads, joint=True) for leads in hearts])

    def _filter(self, leads: np.ndarray, joint: bool = False) -> np.ndarray:
        joint = joint and len(leads) >= MANY_LEADS  # some may have been left out
        cleaned = denoise(self._network(), leads, self._fs, joint)
        if self.strength == 1:
            return cleaned
        return leads + float(self.strength) * (cleaned - leads)

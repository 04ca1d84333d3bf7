"""Denoise with a small pretrained network."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._dsp.edges import mirror
from ..._dsp.resampling import resample
from ...base import Blocking, SignalTransformer
from ...base._params import BOOLEAN, NONE, PATH, number
from .._baseline import BaselineRemover
from .._baseline._adaptive import CUTOFF, adaptive_wander
from .._cross_lead import MANY_LEADS, across_leads, reconcile
from .._noise_track import NoiseTrack, cell_length, local_moments
from ._network import STRIDE, Network
from ._scaling import NETWORK_FS, slow_part, standardize, upright
from ._weights import load_network, shipped

_WINDOW, _OVERLAP = 4096, 512  # samples at the network's rate
_WINDOWS_AT_ONCE = 3  # fewer calls leave threads less to wait for
# These were chosen on the tuning data: DS1 of MIT-BIH, and LUDB 1-70.
_OWN_ERROR = 0.07  # of a lead's size; about what the network changes in an unfamiliar ECG
_SPARING_WINDOW = 4.0  # s


def _denoise_windows(network: Network, windows: np.ndarray) -> np.ndarray:
    n_times = windows.shape[1]
    scaled, sizes = standardize(mirror(windows, 0, -n_times % STRIDE))
    slow = slow_part(scaled)
    if network.version == 1:
        both = network(np.concatenate([scaled, -scaled]), np.concatenate([slow, -slow]))
        correction = np.subtract(*np.split(both, 2)) / 2
    else:
        sign = upright(scaled - slow)
        correction = sign * network(sign * scaled, sign * slow)
    cleaned = sizes * (scaled + correction)[:, :n_times]
    return cleaned - cleaned.mean(axis=1, keepdims=True)


def _denoise_lead(network: Network, x: np.ndarray) -> np.ndarray:
    """Denoise a lead at the network's rate, in windows that blend into each other."""
    if len(x) <= _WINDOW:
        return _denoise_windows(network, x[None])[0]
    count = -(-(len(x) - _OVERLAP) // (_WINDOW - _OVERLAP))
    length = _OVERLAP - (_OVERLAP - len(x)) // count  # no longer than is needed
    length += -length % STRIDE
    ramp = np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1))
    weight = np.minimum(ramp / _OVERLAP, 1) ** 2
    total, weights = np.zeros(len(x)), np.zeros(len(x))
    starts = np.linspace(0, len(x) - length, count).astype(int)
    for group in np.array_split(starts, -(-count // _WINDOWS_AT_ONCE)):
        places = [slice(start, start + length) for start in group]
        cleaned = _denoise_windows(network, np.array([x[place] for place in places]))
        for place, window in zip(places, weight * cleaned, strict=True):
            total[place] += window
            weights[place] += weight
    return total / weights


def _spare(leads: np.ndarray, cleaned: np.ndarray, fs: float) -> np.ndarray:
    """Keep only the removal of wander where the network's other changes are slight."""
    steady = leads - adaptive_wander(leads, fs, CUTOFF)
    change, cell = steady - cleaned, cell_length(_SPARING_WINDOW, fs)
    power = local_moments(change, cell)[1]
    slight = _OWN_ERROR**2 * local_moments(cleaned, cell)[1]
    kept = power**2 / (power**2 + slight**2 + 1e-200)
    share = NoiseTrack(kept[:, None], cell).per_sample(leads.shape[1])[:, 0]
    return (steady - share * change).astype(leads.dtype)


class NeuralDenoiser(SignalTransformer):
    """Remove baseline wander, muscle noise and electrode motion with a neural network.

    A U-Net of half a million weights sees 11 s at a time, and compares each beat with
    its neighbours. It separates what thresholds cannot, because it has learnt what ECGs
    look like. For the same reason **it can invent plausible waves, and erase unusual
    ones**: read its model card in the manual. It runs offline, without PyTorch.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz. The network works at 360 Hz, so nothing above 180 Hz is kept.
    weights : path-like, optional
        An ``.npz`` file from ``examples/training/train.py``, in place of the shipped one.
    strength : float, default=1.0
        The share of the estimated noise to remove.
    cross_lead : bool, default=True
        Whether, on 3-D input with eight leads or more, to remove afterwards what the
        other leads do not bear out.
    n_jobs : int, optional
        Number of threads, as in joblib.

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

    _allowed = {"weights": PATH | NONE, "strength": number(0, 1), "cross_lead": BOOLEAN}

    def __init__(
        self,
        fs: float | None = None,
        *,
        weights: str | os.PathLike[str] | None = None,
        strength: float = 1.0,
        cross_lead: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.weights = weights
        self.strength = strength
        self.cross_lead = cross_lead
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        super()._check_params()
        self._network()

    def _network(self) -> Network:
        return load_network(shipped(1) if self.weights is None else Path(self.weights))

    def _space(self) -> dict[str, Any]:
        return {"strength": (0.7, 1.0)}

    def _blind_parts(self) -> tuple[Any, Any]:
        return BaselineRemover(self.fs), self

    def _blocking(self, n_leads: int) -> Blocking:
        return Blocking(round(2 * self._fs), fade=round(self._fs))

    def _filter_records(
        self, records: np.ndarray, missing: np.ndarray | None
    ) -> np.ndarray:
        if self.cross_lead and records.shape[1] >= MANY_LEADS:
            return across_leads(partial(self._filter, joint=True), records, missing)
        return super()._filter_records(records, missing)

    def _filter(self, leads: np.ndarray, joint: bool = False) -> np.ndarray:
        network, cleaned = self._network(), np.empty_like(leads)
        for lead, out in zip(leads, cleaned, strict=True):
            x = resample(lead.astype(np.float64) - lead[0], self._fs, NETWORK_FS)
            out[:] = resample(_denoise_lead(network, x), NETWORK_FS, self._fs)[: len(lead)]
        cleaned = _spare(leads, cleaned, self._fs)
        if joint:
            cleaned = reconcile(cleaned, leads, self._fs)
        if self.strength == 1:
            return cleaned
        return leads + float(self.strength) * (cleaned - leads)

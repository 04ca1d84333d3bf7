"""Compression to a given PRD."""

from dataclasses import replace
from functools import partial
from typing import Any

from .._params import BOOLEAN, number
from ..metrics import prd_per_lead
from . import _wavelet_codec
from ._base import Compressor
from ._entropy import IncompressibleError
from ._frames import WAVELET, Codec, Normalised

_FINEST_PRD = 1e-5  # below it a frame is kept raw, which is then no larger
_ALL_PRD = 100.1  # a mean alone has 100, and a little is kept back for rounding


class WaveletCompressor(Compressor):
    """Compress each lead to a given error in as few bytes as it can.

    A few average beats predict the lead. What they leave is wavelet-transformed,
    quantised as coarsely as the limit allows, and arithmetic-coded in the context of
    its neighbours and of the same point in earlier beats. `transform` returns the
    reconstruction, and `compress` the bytes.

    Parameters
    ----------
    fs : float, optional
        Sampling rate in Hz. It is stored, and without it beats are not predicted, which
        costs half the ratio or more.
    max_prd : float, default=5.0
        The most that any lead's mean-free PRD may be, in percent; see `skecg.metrics.prd`.
        0 stores the samples as they are.
    cross_lead : bool, default=True
        Whether the leads of a record may predict each other, where that saves bytes. Each
        keeps its own limit. Such bytes have format version 2, which needs skecg 0.3.
    %(options)s

    Notes
    -----
    Baseline wander counts as signal in the PRD, so a lead with much of it keeps less of
    the ECG at the same setting. Put `BaselineRemover` first where that matters.

    References
    ----------
    .. [1] Cohen, Daubechies and Feauveau (1992), "Biorthogonal bases of compactly
       supported wavelets", for the 9/7 filters.

    Examples
    --------
    >>> from skecg import WaveletCompressor
    >>> from skecg.datasets import make_ecg
    >>> from skecg.metrics import prd
    >>> x = make_ecg(fs=360, duration=60, random_state=0).data[0]
    >>> codec = WaveletCompressor(fs=360, max_prd=5)
    >>> prd(x, codec.transform(x)) <= 5, len(codec.compress(x)) < 1500
    (True, True)
    """

    _allowed = {"max_prd": number(0, 100), "cross_lead": BOOLEAN}

    def __init__(
        self,
        fs: float | None = None,
        *,
        max_prd: float = 5.0,
        cross_lead: bool = True,
        axis: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.max_prd = max_prd
        self.cross_lead = cross_lead
        self.axis = axis
        self.n_jobs = n_jobs

    def _space(self) -> dict[str, Any]:
        return {"max_prd": (0.5, 30.0)}

    def _codec(self) -> Codec:
        codec = _codec(self.fs, self.max_prd)
        return replace(codec, loosened=self._loosened) if self.cross_lead else codec

    def _loosened(self, factor: float) -> Codec:
        max_prd = factor * self.max_prd
        return replace(_codec(self.fs, max_prd), needs_only_the_mean=max_prd > _ALL_PRD)


def _encode(frame: Normalised, fs: float | None, max_prd: float) -> bytes:
    if not max_prd >= _FINEST_PRD:
        raise IncompressibleError
    return _wavelet_codec.encode(frame.values, frame.present, fs, max_prd)


def _codec(fs: float | None, max_prd: float) -> Codec:
    encode = partial(_encode, fs=fs, max_prd=max_prd)
    return Codec(WAVELET, encode, lambda x, decoded: prd_per_lead(x, decoded) <= max_prd)

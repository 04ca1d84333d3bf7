"""Remove baseline wander."""

from typing import Any

import numpy as np

from ..._dsp import butterworth, flat_stretches, settling_samples
from ..._params import BOOLEAN, NONE, check_below_nyquist, number, one_of
from ...base import Blocking, SignalTransformer
from .._wavelets._stationary import filter_bank, level_below
from . import _classic
from ._adaptive import CUTOFF, TOLERANCE, adaptive_wander, margin_and_grid

_LOWEST_CUTOFF, _HIGHEST_CUTOFF = 0.01, 5.0  # Hz
# "swt" and "dwt" have their papers' levels; the others measured best on the tuning data.
_DEFAULT_CUTOFFS = {
    "highpass": 0.5,
    "adaptive": CUTOFF,
    "swt": 1.4,
    "dwt": 0.35,
    "median": 0.0,
    "emd": 0.6,
}


class BaselineRemover(SignalTransformer):
    """Remove baseline wander and any offset, without shifting the signal in time.

    Parameters
    ----------
    %(fs)s
    method : {"highpass", "adaptive", "swt", "dwt", "median", "emd"}, default="highpass"
        How the wander is estimated. Of the classic methods, the default measures best.

        - "highpass": what a zero-phase, fourth-order Butterworth filter takes out.
        - "adaptive": the same, but slight wander is left in, which spares a clean ECG,
          and strong wander is followed up to 5 Hz, between the heart's harmonics.
        - "swt": of four stationary wavelet approximations an octave apart, the one that
          best agrees with samples of the baseline 0.25 s apart [1]_.
        - "dwt": the approximation of a db8 transform [2]_.
        - "median": running medians of 0.2 and 0.6 s. It puts the isoelectric line at
          zero, where the others put the mean there.
        - "emd": the low-passed slow modes of an empirical mode decomposition [2]_.
    cutoff : float, optional
        The highest frequency to treat as wander, in Hz. By default 0.5 for "highpass",
        0.43 for "adaptive", 1.4 for "swt", 0.35 for "dwt" and 0.6 for "emd".
        "median" has none.
    spare_ends : bool, default=False
        For "adaptive", whether to leave alone a strip that wanders only within 2 s of
        its ends, as one does that has been high-passed before.
    tolerance : float, default=0.105
        For "adaptive", wander under about this share of the ECG's slow waves is left in.
    follow : float, default=1.0
        For "adaptive", the share that is removed of the wander found above `cutoff`.
        It rises to 1 where the wander outweighs the ECG.
    %(options)s

    Notes
    -----
    Departures from the papers. [1]_ names no sampling rate; its levels 7 to 10 are read
    at 360 Hz, as ending at 1.4 to 0.18 Hz. Its samples of the baseline are taken from
    running medians, so that none is spoilt by a QRS complex, and agreement is the least
    squared difference, as a correlation's energy always favours the shallowest level.
    Dropping the five slowest of 13 levels at 360 Hz [2]_ is dropping all below 0.35 Hz.
    For "emd" the cut-off falls by a factor of 1.05 from mode to mode; the paper's 20
    leaves all wander that is not in the last mode. Its limit on a mode's variance is
    taken relative to the block.

    References
    ----------
    .. [1] Olarte and Sierra (2007), section 3.6; see `SWTShrink` for the title.
    .. [2] Zago et al., sections D and F; see `EMDDenoiser` for the title.

    Examples
    --------
    >>> from skecg import BaselineRemover
    >>> from skecg.datasets import add_noise, make_ecg
    >>> clean = make_ecg(2, fs=360, duration=30, random_state=0).data
    >>> noisy = add_noise(clean, "respiration", snr=0, fs=360, random_state=0)
    >>> BaselineRemover(fs=360).score(noisy, clean) > 15
    True
    """

    _allowed = {
        "method": one_of(*_DEFAULT_CUTOFFS),
        "cutoff": number(_LOWEST_CUTOFF, _HIGHEST_CUTOFF) | NONE,
        "spare_ends": BOOLEAN,
        "tolerance": number(0, 1),
        "follow": number(0, 1),
        "derive_leads": BOOLEAN,
    }

    def __init__(
        self,
        fs: float | None = None,
        *,
        method: str = "highpass",
        cutoff: float | None = None,
        spare_ends: bool = False,
        tolerance: float = TOLERANCE,
        follow: float = 1.0,
        derive_leads: bool = False,
        heart_rate: float | None = None,
        faults: bool = True,
        axis: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.method = method
        self.cutoff = cutoff
        self.spare_ends = spare_ends
        self.tolerance = tolerance
        self.follow = follow
        self.derive_leads = derive_leads
        self.heart_rate = heart_rate
        self.faults = faults
        self.axis = axis
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        super()._check_params()
        check_below_nyquist("cutoff", self._cutoff, self._true_fs, self.heart_rate)

    @property
    def _cutoff(self) -> float:
        return self.cutoff or _DEFAULT_CUTOFFS[self.method]

    @property
    def _level_removed(self) -> float:
        return 1.0

    def _resolved(self) -> dict[str, Any]:
        return {"cutoff": self._cutoff}

    def _space(self) -> dict[str, Any]:
        if self.method == "median":
            return {}
        return {
            "cutoff": (
                max(self._cutoff / 2.5, _LOWEST_CUTOFF),
                min(self._cutoff * 2.5, _HIGHEST_CUTOFF),
            )
        }

    def _blind_parts(self) -> tuple[Any, Any]:
        return self, None

    def _blocking(self, n_leads: int) -> Blocking:
        fs, cutoff = self._fs, self._cutoff
        grid, fade = 1, 0
        if self.method == "highpass":
            margin = settling_samples(cutoff, fs)
        elif self.method == "adaptive":
            margin, grid = margin_and_grid(fs, cutoff)
        elif self.method == "median":
            margin = round(sum(_classic.MEDIAN_WINDOWS) * fs)
        elif self.method == "dwt":
            level = level_below(cutoff, fs)
            margin, grid = filter_bank(_classic.DWT_WAVELET, level).reach, 1 << level
        else:  # these two adapt to each block, so neighbours are blended
            margin, fade = round(16 / cutoff * fs), round(4 * fs)
        return Blocking(margin, grid, fade)

    def _filter(self, leads: np.ndarray) -> np.ndarray:
        if self.method == "highpass":
            return butterworth(leads, self._cutoff, "highpass", self._fs)
        if self.method == "adaptive":
            stretches = flat_stretches(leads, self._fs) if self.faults else []
            leads -= adaptive_wander(
                leads, self._fs, self._cutoff, self.spare_ends, self.tolerance, self.follow
            )
            for stretch in stretches:  # so that later steps still see that the lead is off
                leads[stretch] = leads[stretch].mean()
        else:
            leads -= [self._wander(lead) for lead in leads]
        return leads

    def _wander(self, lead: np.ndarray) -> np.ndarray:
        if self.method == "median":
            return _classic.by_medians(lead, self._fs)
        estimate = {"swt": _classic.by_swt, "dwt": _classic.by_dwt, "emd": _classic.by_emd}
        return estimate[self.method](lead.astype(np.float64), self._fs, self._cutoff)

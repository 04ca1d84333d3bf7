"""Remove mains interference."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import SignalTransformer
from .._dsp.mains import cell_samples, find_mains, remove_hum
from .._params import NONE, number
from .._pieces import Blocking


class PowerlineRemover(SignalTransformer):
    """Remove mains hum and its harmonics, without ringing.

    The hum is found in each lead's spectrum, followed as its frequency and size drift,
    fitted between the QRS complexes and subtracted. A lead without hum, or with under
    1.5 % of its own size, comes back as it was.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, at least 90.
    frequency : float, optional
        Nominal frequency in Hz; hum is sought within 1.2 Hz of it. By default both 50
        and 60 Hz are tried.
    window : float, default=1.5
        Seconds over which the hum is taken to be steady. A shorter window follows
        faster drift, and takes a little more of the signal.
    n_jobs : int, optional
        Number of threads, as in joblib.

    References
    ----------
    .. [1] Olarte and Sierra (2007), section 2.1, describes the interference; see
       `SWTShrink` for the title.

    Examples
    --------
    >>> from skecg import PowerlineRemover
    >>> from skecg.datasets import add_noise, make_ecg
    >>> clean = make_ecg(2, fs=500, random_state=0).data
    >>> noisy = add_noise(clean, "mains", snr=0, fs=500, random_state=0)
    >>> PowerlineRemover(fs=500).score(noisy, clean) > 30
    True
    """

    _allowed = {"frequency": number(30, 500) | NONE, "window": number(0.2, 60)}

    def __init__(
        self,
        fs: float | None = None,
        *,
        frequency: float | None = None,
        window: float = 1.5,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.frequency = frequency
        self.window = window
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        super()._check_params()
        number(90).check("fs", self.fs)
        if self.frequency is not None:
            number(30, self._fs - 27).check("frequency", self.frequency)

    def _space(self) -> dict[str, Any]:
        return {"window": (0.5, 8.0)}

    def _blind_parts(self) -> tuple[Any, Any]:
        return self, None

    def _blocking(self, n_leads: int) -> Blocking:
        span = round(self.window * self._fs)
        return Blocking(2 * span, cell_samples(self._fs), fade=span)

    def _filter_records(
        self, records: np.ndarray, missing: np.ndarray | None
    ) -> np.ndarray:
        nominals = (50.0, 60.0) if self.frequency is None else (float(self.frequency),)
        for index in np.ndindex(records.shape[:2]):
            lead = records[index].astype(np.float64, copy=False)
            frequency = find_mains(lead, self._fs, nominals)
            if frequency is not None:
                gaps = (
                    None if missing is None or not missing[index].any() else missing[index]
                )
                remove_hum(lead, self._fs, frequency, self.window, gaps)
                records[index] = lead
        return records

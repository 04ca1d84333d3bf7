"""Remove mains interference."""

from typing import Any

import numpy as np

from ..._params import BOOLEAN, NONE, number
from ...base import Blocking, SignalTransformer
from ._detection import find_mains
from ._subtraction import cell_samples, remove_hum

LOWEST_FS = 90  #: Hz


class PowerlineRemover(SignalTransformer):
    """Remove mains hum and its harmonics, without ringing.

    The hum is found in each lead's spectrum, followed as its frequency and size drift,
    fitted between the QRS complexes and subtracted. A lead without hum, or with under
    3 % of its own size, comes back as it was.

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
    %(options)s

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

    _allowed = {
        "frequency": number(30, 500) | NONE,
        "window": number(0.2, 60),
        "derive_leads": BOOLEAN,
    }

    def __init__(
        self,
        fs: float | None = None,
        *,
        frequency: float | None = None,
        window: float = 1.5,
        derive_leads: bool = False,
        faults: bool = True,
        axis: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.frequency = frequency
        self.window = window
        self.derive_leads = derive_leads
        self.faults = faults
        self.axis = axis
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        super()._check_params()
        if self._fs < LOWEST_FS:
            raise ValueError(
                f"Removing hum needs fs of at least {LOWEST_FS} Hz; got {self._fs:g}. "
                "Resample the signal, leave this step out, or use NeuralDenoiser."
            )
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
        leads = records.reshape(-1, records.shape[-1])
        frequencies = find_mains(leads, self._fs, nominals)
        if (has_hum := frequencies > 0).any():
            gaps = None if missing is None else missing.reshape(leads.shape)[has_hum]
            humming = leads[has_hum].astype(np.float64, copy=False)
            remove_hum(humming, self._fs, frequencies[has_hum], self.window, gaps)
            leads[has_hum] = humming
        return records

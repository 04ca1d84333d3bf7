"""Shrinkage of the stationary wavelet transform."""

from typing import Any

import numpy as np

from ..._params import LEVEL, NONE, POSITIVE, WAVELET, number, one_of, require_fs
from ...base import Blocking, SignalTransformer
from ...beats import find_qrs_in_each
from .._noise_track import NoiseTrack, cell_length, fit_cells
from .._wavelets._base import WAVELET_CHOICES, level_in_use, levels_around
from .._wavelets._shrinkage import RULES
from .._wavelets._single_pass import shrink_leads
from .._wavelets._stationary import filter_bank, swt, usable_level
from .._wavelets._thresholds import FROM_VALUES, THRESHOLDS, fixed_threshold, thresholds
from ._blockwise import LONG, Blockwise
from ._quiet import quiet_noise, quiet_stretches

_AUTO_WINDOW = 4.0  # s; chosen on the tuning data


class SWTShrink(SignalTransformer):
    """Denoise by shrinking the stationary wavelet transform.

    Small coefficients are taken for noise and set to zero. As nothing is decimated,
    the result does not depend on where the signal starts.

    Parameters
    ----------
    fs : float, optional
        Sampling rate in Hz. Needed for ``noise="quiet"`` and a `window` in seconds.
    wavelet : str, default="rbio2.2"
        Any discrete wavelet of PyWavelets. Short filters ring least.
    level : int, optional
        Number of bands to shrink. By default those above `cutoff`, or four if `fs` is
        not given.
    cutoff : float, default=12.0
        The frequency in Hz near which the default `level` ends.
    rule : {"garrote", "hard", "soft"}, default="garrote"
        What happens to a coefficient d above the threshold t: it becomes d - t²/d, is
        kept, or moves towards zero by t.
    threshold : float or {"universal", "sure", "heursure", "minimax"}, default=2.4
        The threshold in standard deviations of the noise, or the rule that finds it.
    threshold_scale : float, default=1.0
        A factor on the threshold.
    noise : {"mln", "sln", "one", "quiet"}, default="mln"
        Where that standard deviation comes from: the median size of each band's
        coefficients; that of the finest band, for white noise; 1 in the signal's unit,
        which makes the result depend on the unit; or each band's spread between QRS
        complexes.
    window : float, "auto" or None, default="auto"
        Length in seconds of the sliding window in which noise is estimated, or None
        for the whole record. "auto" is 4 s, or the whole record if `fs` is not given.
    %(options)s

    See Also
    --------
    WaveletWiener : Removes more noise and distorts less, but is slower.

    Notes
    -----
    Departures from the papers: edges are mirrored. "quiet" takes the median over all
    stretches between beats, where [1]_ measures the first alone. "sln" and "one" allow
    for the gain of biorthogonal filters in each band. SURE is the formula of Donoho and
    Johnstone, which [2]_ misprints. A lead without a quiet stretch falls back on "mln".

    References
    ----------
    .. [1] Smital and Kozumplík, "Filtrace signálů EKG s využitím vlnkové transformace".
    .. [2] Olarte and Sierra (2007), "Determinación de los parámetros asociados al filtro
       wavelet por umbralización aplicado a filtrado de interferencias
       electrocardiográficas".

    Examples
    --------
    >>> from skecg import SWTShrink
    >>> from skecg.datasets import add_noise, make_ecg
    >>> clean = make_ecg(4, fs=360, random_state=0).data
    >>> noisy = add_noise(clean, "muscle", snr=6, fs=360, random_state=0)
    >>> SWTShrink(fs=360).score(noisy, clean) > 14
    True
    """

    _needs_fs = False
    _allowed = {
        "wavelet": WAVELET,
        "level": LEVEL | NONE,
        "cutoff": POSITIVE,
        "rule": one_of(*RULES),
        "threshold": number(0) | one_of(*THRESHOLDS),
        "threshold_scale": number(0),
        "noise": one_of("mln", "sln", "one", "quiet"),
        "window": POSITIVE | one_of("auto", None),
    }

    def __init__(
        self,
        fs: float | None = None,
        *,
        wavelet: str = "rbio2.2",
        level: int | None = None,
        cutoff: float = 12.0,  # measured best on the tuning data from 128 to 500 Hz
        rule: str = "garrote",
        threshold: float | str = 2.4,
        threshold_scale: float = 1.0,
        noise: str = "mln",
        window: float | str | None = "auto",
        heart_rate: float | None = None,
        faults: bool = True,
        axis: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.wavelet = wavelet
        self.level = level
        self.cutoff = cutoff
        self.rule = rule
        self.threshold = threshold
        self.threshold_scale = threshold_scale
        self.noise = noise
        self.window = window
        self.heart_rate = heart_rate
        self.faults = faults
        self.axis = axis
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        super()._check_params()
        if self.noise == "quiet":
            require_fs(self.fs, "noise='quiet'")
        if self.window not in ("auto", None):
            require_fs(self.fs, "A window in seconds")

    def _resolved(self) -> dict[str, Any]:
        return {"level": self._level(), "window": self._window()}

    def _space(self) -> dict[str, Any]:
        space = {
            "wavelet": WAVELET_CHOICES,
            "level": levels_around(self._level()),
            "rule": list(RULES),
            "threshold": (0.7, 5.0),
        }
        return space if self.fs is None else space | {"window": (0.5, 16.0)}

    def _level(self) -> int:
        return level_in_use(self.level, self.cutoff, self.fs and self._fs)

    def _window(self) -> float | None:
        if self.window is None or self.fs is None:
            return None
        return _AUTO_WINDOW if self.window == "auto" else float(self.window)

    def _cell(self) -> int | None:
        window = self._window()
        return None if window is None else cell_length(window, self._fs)

    @property
    def _is_unit_free(self) -> bool:
        return self.noise != "one"

    def _blocking(self, n_leads: int) -> Blocking | None:
        cell = self._cell()
        if cell is None or self.noise == "quiet" or isinstance(self.threshold, str):
            return None
        return Blocking(2 * cell + 2 * filter_bank(self.wavelet, self._level()).reach, cell)

    def _usable_level(self, n_times: int) -> int:
        return usable_level(self._level(), n_times, self.wavelet)

    def _quiet_noise(self, transform: Blockwise) -> NoiseTrack:
        cell, n_cells = fit_cells(self._cell(), transform.leads.shape[1])
        sigmas = np.empty((len(transform.leads), len(transform.bank.noise_gains), n_cells))
        has_none = np.ones(len(sigmas), bool)
        rows, beats = find_qrs_in_each(np.asarray(transform.leads, np.float64), self._fs)
        for row in range(len(sigmas)):
            if len(stretches := quiet_stretches(beats[rows == row], self._fs)):
                spreads, has_none[row] = transform.spreads(row, stretches), False
                sigmas[row] = quiet_noise(spreads, stretches, cell, n_cells)
        if has_none.any():
            sigmas[has_none] = transform.median_noise(cell).sigmas[has_none]
        return NoiseTrack(sigmas, cell)

    def _noise(self, transform: Blockwise) -> NoiseTrack:
        gains, (n_leads, n_times) = transform.bank.noise_gains, transform.leads.shape
        if self.noise == "quiet":
            return self._quiet_noise(transform)
        if self.noise == "one":
            return NoiseTrack(np.ones((n_leads, 1, 1)), n_times).scaled(gains)
        if self.noise == "sln":
            return transform.median_noise(self._cell(), n_bands=1).scaled(gains / gains[0])
        return transform.median_noise(self._cell())

    def _fixed_factor(self, n_times: int) -> float:
        return fixed_threshold(self.threshold, n_times) * self.threshold_scale

    def _limits(self, transform: Blockwise) -> NoiseTrack:
        noise, n_times = self._noise(transform), transform.leads.shape[1]
        if self.threshold not in FROM_VALUES:
            return noise.scaled(self._fixed_factor(n_times))
        factors = []
        for band in range(noise.sigmas.shape[1]):
            sigmas = NoiseTrack(noise.sigmas[:, [band]], noise.cell).per_sample(n_times)
            values = transform.detail(band)
            factors.append(thresholds(self.threshold, values, sigmas[:, 0], n_times))
        return noise.scaled(np.transpose(factors) * self.threshold_scale)

    def _bands_and_limits(self, lead: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a finite lead's bands, and the threshold of each detail, for a figure."""
        if not (level := self._usable_level(len(lead))):
            raise ValueError(
                f"x has {len(lead)} samples, too few for one level of {self.wavelet}."
            )
        bands = swt(lead[None], self.wavelet, level)
        limits = self._limits(Blockwise(lead[None], self.wavelet, level))
        return bands.values[0, :, bands.inside], limits.per_sample(len(lead))[0]

    def _filter(self, leads: np.ndarray) -> np.ndarray:
        n_leads, n_times = leads.shape
        level = self._usable_level(n_times)
        if level == 0:
            return leads
        is_usual = self.noise == "mln" and self.threshold not in FROM_VALUES
        if is_usual and (n_times < LONG or self._blocking(n_leads)):
            bank = filter_bank(self.wavelet, level)
            shrink_leads(leads, bank, self._cell(), self._fixed_factor(n_times), self.rule)
            return leads
        for part in np.split(leads, n_leads if n_times >= LONG else 1):
            transform = Blockwise(part, self.wavelet, level)
            transform.shrink(self._limits(transform), self.rule)
        return leads

"""Wiener filtering in the wavelet domain, with a pilot estimate."""

from typing import Any

import numpy as np

from ...base import Blocking, SignalTransformer
from ...base._input import Batch
from ...base._params import BOOLEAN, LEVEL, NONE, POSITIVE, WAVELET, number
from ...beats._pace import check_pace
from ...beats._qrs import LOWEST_FS
from .._cross_lead import MANY_LEADS, across_leads, reconcile
from .._noise_track import cell_length
from .._sparing import spare
from .._wavelets._base import WAVELET_CHOICES, level_in_use
from .._wavelets._shrinkage import shrink_bands
from .._wavelets._single_pass import shrink_leads
from .._wavelets._stationary import filter_bank, swt, usable_level
from . import _motion
from ._bursts import soften_bursts
from ._noise_model import NoiseModel, spread_power

# These were chosen on the tuning data: DS1 of MIT-BIH, and LUDB 1-70.
_MANY_LEADS_THRESHOLD = 0.75
_KEPT_BELOW_HZ = 6.0
_KEPT_BELOW_HZ_ACROSS_LEADS = 0.7


class WaveletWiener(SignalTransformer):
    """Denoise with Wiener gains that a first, rougher estimate guides.

    Shrinkage gives a pilot estimate. In a second wavelet basis, each coefficient of the
    input is then scaled by p² / (p² + s²), where p is the pilot's coefficient and s the
    noise in that band at that time. This undoes most of the bias of shrinkage.

    On 3-D input both stages work on each band's principal components across leads,
    where the heart fills few components and noise fills all.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    wavelet : str, default="sym4"
        Basis of the Wiener gains: any discrete wavelet of PyWavelets.
    pilot_wavelet : str, default="bior1.3"
        Basis of the pilot estimate.
    level : int, optional
        Number of bands to filter. By default those above about 6 Hz, or above 0.7 Hz
        across eight leads or more.
    threshold : float, default=3.5
        The pilot's garrote threshold, in standard deviations of the noise. Across eight
        leads or more it is a quarter lower, as a last step removes what slips through.
    strength : float, default=0.65
        A factor on s in the gains.
    window : float, default=0.8
        Length in seconds of the sliding window in which noise is estimated.
    tolerance : float, default=0.07
        Noise in a band that is below this share of the lead's standard deviation is
        left alone, so that a clean ECG keeps its fine detail.
    cross_lead : bool, default=True
        Whether to use the redundancy between leads. Leads are joined only with those
        that have the same gaps; a flat lead is left out.
    bursts : bool, default=False
        Whether to low-pass the result at 30 Hz within bursts of strong, fast noise.
        Real muscle noise has spikes that pass a threshold. It has no effect across
        eight leads or more, which need no such help.
    motion : bool, default=False
        Whether to remove the waves from 0.5 to 9 Hz that do not repeat from beat to
        beat, where they exceed a heart's own change. Beats with none like them nearby,
        and stretches without beats, are left alone. Remove the baseline first.
    spare : float, default=0.0
        Where all that was removed is under about this share of the lead's standard
        deviation, it is put back. That spares a clean ECG, and leaves faint noise in.
    heart_rate : float, optional
        A typical rate in beats a minute, for a heart that is not a human adult's. Every
        duration and frequency is then scaled from one that beats at 72.
    faults : bool, default=True
        Whether to filter each side of a jump or a lead-off on its own, and to pass
        pacing spikes by untouched.
    axis : int, optional
        The axis of time, if it is not the last. In a list it is that of each record.
    n_jobs : int, optional
        Number of threads, as in joblib.

    Notes
    -----
    [1]_ names the method in its conclusion and gives no steps. Below about 30 Hz the
    P and T waves fill much of the time, and would pass for noise; there the estimate
    is bounded by that of the next finer band, or of the minor components.

    References
    ----------
    .. [1] Smital and Kozumplík, "Filtrace signálů EKG s využitím vlnkové transformace".

    Examples
    --------
    >>> from skecg import WaveletWiener
    >>> from skecg.datasets import add_noise, make_ecg
    >>> clean = make_ecg(1, fs=500, n_leads=12, random_state=0).data
    >>> noisy = add_noise(clean, "muscle", snr=6, fs=500, random_state=0)
    >>> WaveletWiener(fs=500).score(noisy, clean) > 19
    True
    """

    _allowed = {
        "wavelet": WAVELET,
        "pilot_wavelet": WAVELET,
        "level": LEVEL | NONE,
        "threshold": number(0),
        "strength": number(0),
        "window": POSITIVE,
        "tolerance": number(0, 1),
        "cross_lead": BOOLEAN,
        "bursts": BOOLEAN,
        "motion": BOOLEAN,
        "spare": number(0, 1),
    }
    bursts, motion, spare = False, False, 0.0  # what pickles of skecg 0.1 lack

    def __init__(
        self,
        fs: float | None = None,
        *,
        wavelet: str = "sym4",
        pilot_wavelet: str = "bior1.3",
        level: int | None = None,
        threshold: float = 3.5,
        strength: float = 0.65,
        window: float = 0.8,
        tolerance: float = 0.07,
        cross_lead: bool = True,
        bursts: bool = False,
        motion: bool = False,
        spare: float = 0.0,
        heart_rate: float | None = None,
        faults: bool = True,
        axis: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.wavelet = wavelet
        self.pilot_wavelet = pilot_wavelet
        self.level = level
        self.threshold = threshold
        self.strength = strength
        self.window = window
        self.tolerance = tolerance
        self.cross_lead = cross_lead
        self.bursts = bursts
        self.motion = motion
        self.spare = spare
        self.heart_rate = heart_rate
        self.faults = faults
        self.axis = axis
        self.n_jobs = n_jobs

    def _space(self) -> dict[str, Any]:
        return {
            "wavelet": WAVELET_CHOICES,
            "pilot_wavelet": WAVELET_CHOICES,
            "threshold": (1.5, 6.0),
            "strength": (0.4, 2.0),
            "window": (0.6, 8.0),
        }

    def _level(self, n_leads: int) -> int:
        many = self.cross_lead and n_leads >= MANY_LEADS
        kept_below = _KEPT_BELOW_HZ_ACROSS_LEADS if many else _KEPT_BELOW_HZ
        return level_in_use(self.level, kept_below, self._fs)

    def _blocking(self, n_leads: int) -> Blocking:
        cell = cell_length(self.window, self._fs)
        reach = sum(
            filter_bank(name, self._level(n_leads)).reach
            for name in (self.wavelet, self.pilot_wavelet)
        )
        if self.motion:  # its beats and its levels are those of the block
            return Blocking(
                round(_motion.WINDOW * self._fs) + 2 * reach, cell, round(self._fs)
            )
        # Each block has principal components of its own.
        return Blocking(2 * cell + 2 * reach, cell, fade=cell if n_leads > 1 else 0)

    def _usable_level(self, n_leads: int, n_times: int) -> int:
        names = self.wavelet, self.pilot_wavelet
        return min(usable_level(self._level(n_leads), n_times, name) for name in names)

    def _transform_batch(self, batch: Batch) -> list[np.ndarray]:
        if self.motion and self.heart_rate is None:
            check_pace(batch.stacks[0][0, 0], self._fs)
        return super()._transform_batch(batch)

    def _filter_records(
        self, records: np.ndarray, missing: np.ndarray | None
    ) -> np.ndarray:
        if not self.cross_lead or records.shape[1] == 1:
            return super()._filter_records(records, missing)
        return across_leads(self._filter_together, records, missing)

    def _finish(self, noisy: np.ndarray, cleaned: np.ndarray, joint: bool) -> np.ndarray:
        is_many = joint and len(cleaned) >= MANY_LEADS
        if self.bursts and not is_many:
            soften_bursts(noisy, cleaned, self._fs)
        if self.motion and self._fs >= LOWEST_FS:
            for leads in [cleaned] if joint else cleaned[:, None]:
                _motion.remove_motion(leads, self._fs, is_many)
        return spare(noisy, cleaned, self._fs, self.spare) if self.spare else cleaned

    def _filter(self, leads: np.ndarray) -> np.ndarray:
        level = self._usable_level(1, leads.shape[1])
        if level == 0:
            return leads
        model = NoiseModel.of(leads, self._fs, level, self.window, self.tolerance)
        pilot, tempering = leads.copy(), (model.negligible, model.growth)
        bank = filter_bank(self.pilot_wavelet, level)
        shrink_leads(pilot, bank, model.cell, self.threshold, "garrote", tempering)
        bank, noisy = (
            filter_bank(self.wavelet, level),
            leads.copy() if self.bursts or self.spare else leads,
        )
        shrink_leads(leads, bank, model.cell, self.strength, pilot, tempering)
        return self._finish(noisy, leads, joint=False)

    def _filter_together(self, leads: np.ndarray) -> np.ndarray:
        level = self._usable_level(*leads.shape)
        if level == 0 or len(leads) == 1:
            return self._filter(leads)
        model = NoiseModel.of(leads, self._fs, level, self.window, self.tolerance)
        share = _MANY_LEADS_THRESHOLD if len(leads) >= MANY_LEADS else 1
        rough = swt(leads, self.pilot_wavelet, level)
        with model.components(rough) as noise:
            shrink_bands(rough, noise.scaled(share * self.threshold), "garrote")

        pilot = swt(rough.invert(), self.wavelet, level)
        bands = swt(leads, self.wavelet, level)
        with model.components(bands, pilot) as noise:
            spread_power(pilot)
            shrink_bands(bands, noise.scaled(self.strength), pilot)
        return self._finish(leads, reconcile(bands.invert(), leads, self._fs), joint=True)

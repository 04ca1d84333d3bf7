"""Wiener filtering in the wavelet domain, with a pilot estimate."""

from typing import Any

import numpy as np

from ..._params import BOOLEAN, LEVEL, NONE, POSITIVE, WAVELET, number, one_of
from ...base import Batch, Blocking, SignalTransformer
from ...beats import LOWEST_FS, check_pace
from .._cross_lead import MANY_LEADS, across_leads
from .._noise_track import cell_length
from .._slight_changes import subtract_unless_slight
from .._subspace import wiener_across_leads
from .._wavelets._base import WAVELET_CHOICES, level_in_use
from .._wavelets._shrinkage import shrink_bands
from .._wavelets._single_pass import shrink_leads
from .._wavelets._stationary import filter_bank, swt, usable_level
from ._by_beats import SLOWEST_HZ, BeatFilter
from ._noise_model import NoiseModel, spread_power

# These were chosen on the tuning data: DS1 of MIT-BIH, and LUDB 1-70.
_MANY_LEADS_THRESHOLD = 0.75
_KEPT_BELOW_HZ = 6.0
_KEPT_BELOW_HZ_ACROSS_LEADS = 0.7
_THRESHOLD, _STRENGTH = 3.5, 0.65
_SEVERAL_BEATS, _BEATS_AROUND = 3.0, 12.0  # s


class WaveletWiener(SignalTransformer):
    """Denoise with Wiener gains that a first, rougher estimate guides.

    Shrinkage gives a pilot estimate. In a second wavelet basis, each coefficient of the
    input is then scaled by p² / (p² + s²), where p is the pilot's coefficient and s the
    noise in that band at that time. This undoes most of the bias of shrinkage.

    On 3-D input both stages work on each band's principal components across leads,
    where the heart fills few components and noise fills all.

    With ``pilot="beats"``, the pilot is the mean of the beats nearby that look alike. That
    removes motion and bursts of muscle noise too, and is what `presets.clean` uses.

    Parameters
    ----------
    %(fs)s
    wavelet : str, default="sym4"
        Basis of the Wiener gains: any discrete wavelet of PyWavelets.
    pilot_wavelet : str, default="bior1.3"
        Basis of the pilot estimate, if that is made by shrinkage.
    level : int, optional
        Number of bands to filter. By default those above about 6 Hz, or above 0.7 Hz
        across eight leads or more, or above 0.4 Hz with beats as the pilot.
    threshold : float, default=3.5
        The pilot's garrote threshold, in standard deviations of the noise. Across eight
        leads or more it is a quarter lower, as a last step removes what slips through.
        With beats as the pilot, it scales the size from which a wave that they do not
        predict is kept.
    strength : float, default=0.65
        A factor on s in the gains.
    window : float, default=0.8
        Length in seconds of the sliding window in which noise is estimated.
    tolerance : float, default=0.07
        Noise in a band that is below this share of the lead's standard deviation is
        left alone, so that a clean ECG keeps its fine detail.
    cross_lead : bool, default=True
        Whether to use the redundancy between leads. A flat lead is left out.
    pilot : {"shrinkage", "beats"}, default="shrinkage"
        How the first estimate is made. For "beats", remove the baseline first and take a
        `window` of several seconds. Beats with none like them nearby, and stretches
        without beats, keep their slow waves. Under 3 s or 50 Hz it is always shrinkage.
    spare : float, default=0.0
        Where all that was removed is under about this share of the lead's standard
        deviation, it is put back. That spares a clean ECG, and leaves faint noise in.
    spare_hiss : float, optional
        The same for what was removed above 30 Hz, which is then judged on its own. Below
        `spare`, it lets faint hiss go while the slow waves stay as they were.
    spare_odd_beats : bool, default=False
        With beats as the pilot, whether a beat that differs from its neighbours by more
        than the noise explains, such as a fusion beat, keeps its own ST segment and T wave.
    %(options)s

    Notes
    -----
    [1]_ names the method in its conclusion and gives no steps. Below about 30 Hz the
    P and T waves fill much of the time, and would pass for noise; there the estimate
    is bounded by that of the next finer band, or of the minor components.

    With beats as the pilot, each beat's template is a weighted mean of the beats like it,
    as in [2]_. Each band's noise is a share of the residual, which falls for waves that
    stand far out of it, plus a share of the template, which falls as more beats are
    averaged.

    References
    ----------
    .. [1] Smital and Kozumplík, "Filtrace signálů EKG s využitím vlnkové transformace".
    .. [2] Tracey and Miller (2012), "Nonlocal means denoising of ECG signals".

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
        "pilot": one_of("shrinkage", "beats"),
        "spare": number(0, 1),
        "spare_hiss": number(0, 1) | NONE,
        "spare_odd_beats": BOOLEAN,
        "derive_leads": BOOLEAN,
    }

    def __init__(
        self,
        fs: float | None = None,
        *,
        wavelet: str = "sym4",
        pilot_wavelet: str = "bior1.3",
        level: int | None = None,
        threshold: float = _THRESHOLD,
        strength: float = _STRENGTH,
        window: float = 0.8,
        tolerance: float = 0.07,
        cross_lead: bool = True,
        pilot: str = "shrinkage",
        spare: float = 0.0,
        spare_hiss: float | None = None,
        spare_odd_beats: bool = False,
        derive_leads: bool = False,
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
        self.pilot = pilot
        self.spare = spare
        self.spare_hiss = spare_hiss
        self.spare_odd_beats = spare_odd_beats
        self.derive_leads = derive_leads
        self.heart_rate = heart_rate
        self.faults = faults
        self.axis = axis
        self.n_jobs = n_jobs

    def _space(self) -> dict[str, Any]:
        space = {
            "wavelet": WAVELET_CHOICES,
            "pilot_wavelet": WAVELET_CHOICES,
            "threshold": (1.5, 6.0),
            "strength": (0.4, 2.0),
            "window": (0.6, 8.0),
        }
        if self.pilot == "beats":
            del space["pilot_wavelet"]
        return space

    def _level(self, n_leads: int) -> int:
        many = self.cross_lead and n_leads >= MANY_LEADS
        kept_below = _KEPT_BELOW_HZ_ACROSS_LEADS if many else _KEPT_BELOW_HZ
        return level_in_use(self.level, kept_below, self._fs)

    def _blocking(self, n_leads: int) -> Blocking:
        cell = cell_length(self.window, self._fs)
        if self.pilot == "beats":  # its beats and its levels are those of the block
            return Blocking(round(_BEATS_AROUND * self._fs) + cell, fade=round(self._fs))
        reach = sum(
            filter_bank(name, self._level(n_leads)).reach
            for name in (self.wavelet, self.pilot_wavelet)
        )
        # Each block has principal components of its own.
        return Blocking(2 * cell + 2 * reach, cell, fade=cell if n_leads > 1 else 0)

    def _usable_level(self, n_leads: int, n_times: int) -> int:
        names = self.wavelet, self.pilot_wavelet
        return min(usable_level(self._level(n_leads), n_times, name) for name in names)

    def _transform_batch(self, batch: Batch) -> list[np.ndarray]:
        if self.pilot == "beats" and self.heart_rate is None:
            check_pace([record[0] for record in batch.records], self._fs)
        return super()._transform_batch(batch)

    def _filter_records(
        self, records: np.ndarray, missing: np.ndarray | None
    ) -> np.ndarray:
        if not self._joins(records.shape[1]):
            return super()._filter_records(records, missing)
        return across_leads(self._filter_hearts, records, missing, self._fs)

    def _goes_by_beats(self, leads: np.ndarray) -> bool:
        shows_beats = self._fs >= LOWEST_FS and leads.shape[-1] >= _SEVERAL_BEATS * self._fs
        return self.pilot == "beats" and shows_beats

    def _filter_by_beats(self, hearts: np.ndarray) -> np.ndarray:
        level = level_in_use(self.level, SLOWEST_HZ, self._fs)
        level = min(level, hearts.shape[2].bit_length() - 1)  # no wave outlasts the lead
        factors = self.threshold / _THRESHOLD, self.strength / _STRENGTH, self.tolerance
        method = BeatFilter(
            self._fs,
            self.wavelet,
            level,
            self.window,
            *factors,
            bool(self.spare_odd_beats),
            self._is_live,
        )
        is_many = hearts.shape[1] >= MANY_LEADS
        for group, noise in method.noises(hearts):
            group[:] = subtract_unless_slight(
                group, noise, self._fs, self.spare, is_many, self.spare_hiss
            )
        return hearts

    def _unless_slight(self, noisy: np.ndarray, cleaned: np.ndarray) -> np.ndarray:
        if not (self.spare or self.spare_hiss):
            return cleaned
        return subtract_unless_slight(
            noisy, noisy - cleaned, self._fs, self.spare, hiss_tolerance=self.spare_hiss
        )

    def _filter(self, leads: np.ndarray) -> np.ndarray:
        if self._goes_by_beats(leads):
            return self._filter_by_beats(leads[:, None])[:, 0]
        level = self._usable_level(1, leads.shape[1])
        if level == 0:
            return leads
        model = NoiseModel.of(leads, self._fs, level, self.window, self.tolerance)
        pilot, noise_limits = leads.copy(), (model.negligible, model.growth)
        bank = filter_bank(self.pilot_wavelet, level)
        shrink_leads(pilot, bank, model.cell, self.threshold, "garrote", noise_limits)
        bank = filter_bank(self.wavelet, level)
        noisy = leads.copy() if self.spare or self.spare_hiss else leads
        shrink_leads(leads, bank, model.cell, self.strength, pilot, noise_limits)
        return self._unless_slight(noisy, leads)

    def _filter_hearts(self, hearts: np.ndarray) -> np.ndarray:
        if self._goes_by_beats(hearts):
            return self._filter_by_beats(hearts)
        return np.array(list(map(self._filter_together, hearts)))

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
        return self._unless_slight(
            leads, wiener_across_leads(bands.invert(), leads, self._fs)
        )

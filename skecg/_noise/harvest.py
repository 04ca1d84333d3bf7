"""Cut recordings into ECG and noise, and add them up again into pairs with a reference.

The quiet stretches of a recording are nearly clean ECG. The others, less their ECG, are
the device's own noise. The idea is that of RemixIT (Tzinis et al., 2022).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._dsp.gaps import bridge_by_lines
from .._dsp.iir import butterworth
from ..beats._qrs import LOWEST_FS, find_qrs
from .median_beat import beat_to_beat_change, is_regular

_STRIP, _SHORTEST_STRIP = 10.0, 3.0  # s
_MOST_LEADS = 2400  # in all strips; more would add time, and hardly any knowledge
_MOST_MISSING = 0.02  # of a strip
_QUIET_SHARE = 0.3  # from trials on the field noise of the tuning data
# All in dB. A strip above the first counts as quiet whatever its rank. Below the second,
# a cleaned strip is a doubtful reference, and below the third it is mostly invention.
_QUIET, DOUBTFUL, _HOPELESS = 22.0, 10.0, -3.0
# The share of a quiet ECG's power by which beats differ, as on the tuning data.
_OWN_CHANGE, _FORGIVEN = 0.03, 8.0  # and the dB that such change is not held against it
_CLEAN = 25.0  # dB; the network changes a clean ECG by less than this


class TooLittleToRemixError(ValueError):
    """The recordings lack the ECG or the noise that pairs are made of."""


def cut_strips(records: list[np.ndarray], fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Cut records of shape (n_leads, n_times) into strips, and say whose each is.

    The strips have shape (n_strips, n_leads, n_times), and may hold NaN. If the records
    differ in their number of leads, each lead stands alone.
    """
    owners = np.arange(len(records))
    if len({len(record) for record in records}) > 1:
        owners = owners.repeat([len(record) for record in records])
        records = [lead[None] for record in records for lead in record]
    lengths = [record.shape[1] for record in records]
    length = min(round(_STRIP * fs), int(np.quantile(lengths, 0.3, method="higher")))
    if fs < LOWEST_FS or length < _SHORTEST_STRIP * fs:
        raise TooLittleToRemixError(
            f"Remixing needs records of {_SHORTEST_STRIP:g} s or more, at {LOWEST_FS:g} Hz "
            f"or more; got {length / fs:.3g} s at {fs:g} Hz."
        )
    places = np.array(
        [
            (k, start)
            for k, n in enumerate(lengths)
            for start in range(0, n - length + 1, length)
        ]
    )
    count = min(len(places), max(_MOST_LEADS // len(records[0]), 50))
    places = places[np.linspace(0, len(places) - 1, count).round().astype(int)]
    strips = [records[k][:, start : start + length] for k, start in places]
    return np.array(strips, np.float64), owners[places[:, 0]]


def _decibels(signal: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return each strip's SNR, by the mean share of noise in those leads that are alive."""
    power = signal.var(axis=-1)
    shares = np.divide(
        noise.var(axis=-1), power, out=np.zeros(power.shape), where=power > 0
    )
    return -10 * np.log10(
        shares.sum(axis=1) / np.maximum((power > 0).sum(axis=1), 1) + 1e-6
    )


@dataclass(frozen=True)
class Harvest:
    """Strips that were taken apart, with a row to a strip in each array."""

    ecg: np.ndarray  #: shape (n_strips, n_leads, n_times)
    noise: np.ndarray  #: likewise, in standard deviations of each lead's ECG
    level: np.ndarray  #: the SNR in dB
    quiet: np.ndarray  #: the same without wander, which is easily taken out of a reference
    purity: np.ndarray  #: the same, or less if the beats differ even after cleaning
    is_regular: np.ndarray  #: its beats are alike and even, so none is left in its noise
    has_beats: np.ndarray
    strips: np.ndarray  #: its place among the strips that were given

    @classmethod
    def of(
        cls, strips: np.ndarray, fs: float, denoise: Callable[[np.ndarray], np.ndarray]
    ) -> Harvest:
        """Take apart what `cut_strips` gave, with the help of a denoiser."""
        missing = np.isnan(strips).mean(axis=-1)
        kept = np.flatnonzero(((missing <= _MOST_MISSING) | (missing == 1)).all(axis=1))
        if not len(kept):
            raise TooLittleToRemixError("Every stretch of the recordings has gaps.")
        noisy = np.apply_along_axis(bridge_by_lines, -1, strips[kept])
        noisy -= noisy[..., :1]
        noisy -= noisy.mean(axis=-1, keepdims=True)
        ecg = denoise(noisy) * noisy.any(axis=-1, keepdims=True)
        noise, sizes = noisy - ecg, ecg.std(axis=-1, keepdims=True)
        level = _decibels(ecg, noise)
        quiet = _decibels(ecg, butterworth(noise, 0.5, "highpass", fs))
        regular, has_beats = np.zeros((2, len(kept)), bool)
        missed = np.full(len(kept), np.inf)
        for k, leads in enumerate(ecg):
            beats = find_qrs(leads[sizes[k].argmax()].copy(), fs)
            has_beats[k] = len(beats) >= 2
            if is_regular(beats, leads.shape[1]):
                change, regular[k] = beat_to_beat_change(leads, fs, beats)
                # What exceeds a heart's own change is noise that the denoiser missed.
                power, own = change.var(axis=1, keepdims=True), _OWN_CHANGE * sizes[k] ** 2
                left_in = regular[k] * change * power / (power + own + 1e-300)
                noise[k] += left_in
                sizes[k] = (leads - left_in).std(axis=1, keepdims=True)
                missed[k] = _decibels(ecg[[k]], change[None])[0] + _FORGIVEN
        noise = np.divide(noise, sizes, out=np.zeros(noise.shape), where=sizes > 0)
        harvest = cls(
            ecg, noise, level, quiet, np.minimum(quiet, missed), regular, has_beats, kept
        )
        harvest._check()
        return harvest

    def _check(self) -> None:
        if not self.has_beats.any():
            raise TooLittleToRemixError(
                "No beats were found in the recordings. Is fs right?"
            )
        if self.reference_snr < _HOPELESS:
            raise TooLittleToRemixError(
                "The recordings are all noise: even their quietest stretches are at about "
                f"{self.reference_snr:.0f} dB."
            )

    @property
    def reference_snr(self) -> float:
        """The typical SNR, before cleaning, of the strips that serve as references."""
        return float(np.median(self.quiet[self._references(np.arange(len(self.ecg)))]))

    def check_noise(self) -> None:
        """Refuse recordings in which there is nothing to remove."""
        is_clean = (self.quiet > _CLEAN) & (self.level > _CLEAN / 2)
        # One odd strip is more likely the denoiser's mistake than noise.
        if is_clean.mean() > 0.75 and (~is_clean).sum() <= max(0.02 * len(is_clean), 1):
            raise TooLittleToRemixError("The recordings are all clean: no noise was found.")

    def _references(self, rows: np.ndarray) -> np.ndarray:
        beating = rows[self.has_beats[rows]]
        beating = beating if len(beating) else np.flatnonzero(self.has_beats)
        least = min(np.quantile(self.purity[beating], 1 - _QUIET_SHARE), _QUIET)
        return beating[self.purity[beating] >= least]

    def _donors(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return for each strip one with noise of about its level, and no rare beats.

        What a denoiser takes from an ectopic beat or a fibrillation wave must not pass for
        noise. With hardly any regular strip, only noise that dwarfs such errors is used.
        """
        is_sound = self.is_regular[rows]
        if is_sound.mean() < 0.1:
            is_sound = is_sound | (
                self.quiet[rows] <= max(DOUBTFUL, self.quiet[rows].min())
            )
        sound = rows[is_sound]
        wanted = self.quiet[rows] + ~is_sound * rng.normal(0, 1.5, len(rows))
        return sound[np.abs(self.quiet[sound] - wanted[:, None]).argmin(axis=1)]

    def pairs(
        self, rows: np.ndarray, rng: np.random.Generator, count: int | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Mix some strips into noisy and clean ones, and say which row each ECG is from.

        By default there is a pair for each of `rows`, at that strip's level of noise.
        """
        count = count or len(rows)
        sources = np.resize(rng.permutation(self._references(rows)), count)
        chosen = np.resize(rng.permutation(len(rows)), count)
        donors = self._donors(rows, rng)[chosen]
        gains = 10 ** ((self.level[donors] - self.level[rows[chosen]]) / 20)
        # Reversed, noise cannot fall back into step with the beats that it came from.
        noise = self.noise[donors]
        noise[donors == sources] = noise[donors == sources, :, ::-1]
        clean = self.ecg[sources]
        gains = (gains * rng.choice([-1, 1], count))[:, None, None]
        return clean + gains * clean.std(axis=-1, keepdims=True) * noise, clean, sources

    def fast_share(self, fs: float) -> float:
        """Return the typical share of the noise's power that is above 5 Hz."""
        fast = butterworth(self.noise, 5.0, "highpass", fs).var(axis=-1).sum(axis=1)
        return float(np.median(fast / (self.noise.var(axis=-1).sum(axis=1) + 1e-12)))

"""Take recordings apart into ECG and noise, and add them up again into pairs.

The quiet stretches of a recording are nearly clean ECG. The others, less their ECG, are
the device's own noise. The idea is that of RemixIT (Tzinis et al., 2022).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._dsp.gaps import bridge_by_lines
from .._dsp.iir import butterworth
from ..beats._qrs import find_qrs
from .median_beat import are_alike, is_regular
from .references import WANDER, References, references
from .strips import TooLittleToRemixError, cut_strips
from .trial import Trial

Denoiser = Callable[[np.ndarray], np.ndarray]

_MOST_MISSING = 0.02  # of a strip
# The quietest so many of the strips are references, with all that are within so many dB
# of them. Under steady noise that is nearly all, and not just those on which the denoisers
# failed. Both were chosen on the tuning benchmark's tuning data.
_QUIET_SHARE, _AS_QUIET = 0.3, 3.0
# All in dB. A strip above the first counts as quiet whatever its rank. Below the second,
# a cleaned strip is a doubtful reference, and below the third it is mostly invention.
_QUIET, DOUBTFUL, _HOPELESS = 22.0, 10.0, -3.0
_CLEAN = 25.0  # dB; the denoisers change a clean ECG by less than this


def _decibels(signal: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return each strip's SNR, by the mean share of noise in those leads that are alive."""
    power = signal.var(axis=-1)
    shares = np.divide(
        noise.var(axis=-1), power, out=np.zeros(power.shape), where=power > 0
    )
    return -10 * np.log10(
        shares.sum(axis=1) / np.maximum((power > 0).sum(axis=1), 1) + 1e-6
    )


def _rhythm(leads: np.ndarray, fs: float) -> tuple[bool, bool]:
    """Say whether a cleaned strip has beats, and whether they are even and alike."""
    beats = find_qrs(leads[leads.std(axis=1).argmax()].copy(), fs)
    is_even = is_regular(beats, leads.shape[1])
    return len(beats) >= 2, is_even and are_alike(leads, fs, beats)


@dataclass(frozen=True)
class Harvest:
    """Strips that were taken apart, with a row to a strip in each array."""

    ecg: References  #: each of shape (n_strips, n_leads, n_times)
    noise: np.ndarray  #: likewise, in standard deviations of each lead's ECG
    level: np.ndarray  #: the SNR in dB
    quiet: np.ndarray  #: the same without wander
    purity: np.ndarray  #: the same against the strict reference
    has_beats: np.ndarray
    is_regular: np.ndarray  #: its beats are alike and even, so none is left in its noise
    owners: np.ndarray  #: the record that it is from

    @classmethod
    def of(
        cls, records: list[np.ndarray], fs: float, first: Denoiser, second: Denoiser
    ) -> Harvest:
        """Take apart records of shape (n_leads, n_times), with the help of two denoisers.

        The first is the better. The second must not share its habits.
        """
        strips, owners, _ = cut_strips(records, fs)
        missing = np.isnan(strips).mean(axis=-1)
        is_kept = ((missing <= _MOST_MISSING) | (missing == 1)).all(axis=1)
        if not is_kept.any():
            raise TooLittleToRemixError("Every stretch of the recordings has gaps.")
        noisy = np.apply_along_axis(bridge_by_lines, -1, strips[is_kept])
        noisy -= noisy[..., :1]  # so that a flat lead is exactly 0
        noisy -= noisy.mean(axis=-1, keepdims=True)
        one, other = (f(noisy) * noisy.any(axis=-1, keepdims=True) for f in (first, second))
        each = [references(noisy[k], one[k], other[k], fs) for k in range(len(noisy))]
        ecg = References(*np.stack(each, axis=1))
        noise, sizes = noisy - ecg.likely, ecg.likely.std(axis=-1, keepdims=True)
        has_beats, regular = np.transpose([_rhythm(leads, fs) for leads in ecg.likely])
        harvest = cls(
            ecg,
            np.divide(noise, sizes, out=np.zeros(noise.shape), where=sizes > 0),
            _decibels(ecg.likely, noise),
            _decibels(ecg.likely, butterworth(noise, WANDER, "highpass", fs)),
            _decibels(ecg.strict, butterworth(noisy - ecg.strict, WANDER, "highpass", fs)),
            has_beats,
            regular,
            owners[is_kept],
        )
        harvest._check()
        return harvest

    def __len__(self) -> int:
        return len(self.noise)

    def _check(self) -> None:
        if not self.has_beats.any():
            raise TooLittleToRemixError(
                "No beats were found in the recordings. Is fs right?"
            )
        if self.quiet_snr < _HOPELESS:
            raise TooLittleToRemixError(
                "The recordings are all noise: even their quietest stretches are at about "
                f"{self.quiet_snr:.0f} dB."
            )

    @property
    def quiet_snr(self) -> float:
        """The typical SNR of the quietest strips, before cleaning and without wander."""
        return float(np.quantile(self.quiet[self.has_beats], 1 - _QUIET_SHARE / 2))

    def check_noise(self) -> None:
        """Refuse recordings in which there is nothing to remove."""
        is_clean = (self.quiet > _CLEAN) & (self.level > _CLEAN / 2)
        # One odd strip is more likely the denoiser's mistake than noise.
        if is_clean.mean() > 0.75 and (~is_clean).sum() <= max(0.02 * len(is_clean), 1):
            raise TooLittleToRemixError("The recordings are all clean: no noise was found.")

    def _references(self, rows: np.ndarray) -> np.ndarray:
        beating = rows[self.has_beats[rows]]
        beating = beating if len(beating) else np.flatnonzero(self.has_beats)
        least = min(np.quantile(self.purity[beating], 1 - _QUIET_SHARE) - _AS_QUIET, _QUIET)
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

    def _draw(
        self, rows: np.ndarray, rng: np.random.Generator, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return so many quiet rows, and noise for each at the level of one of `rows`."""
        sources = np.resize(rng.permutation(self._references(rows)), count)
        chosen = np.resize(rng.permutation(len(rows)), count)
        donors = self._donors(rows, rng)[chosen]
        gains = 10 ** ((self.level[donors] - self.level[rows[chosen]]) / 20)
        # Reversed, noise cannot fall back into step with the beats that it came from.
        noise = self.noise[donors]
        noise[donors == sources] = noise[donors == sources, :, ::-1]
        gains = (gains * rng.choice([-1, 1], count))[:, None, None]
        return sources, gains * self.ecg.likely[sources].std(axis=-1, keepdims=True) * noise

    def pairs(
        self, rows: np.ndarray, rng: np.random.Generator, count: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Mix some strips into noisy and clean ones, and say which row each ECG is from."""
        sources, noise = self._draw(rows, rng, count)
        return self.ecg.likely[sources] + noise, self.ecg.likely[sources], sources

    def trial(self, rows: np.ndarray, rng: np.random.Generator, count: int) -> Trial:
        """Mix some strips into noisy ones, each with a strict and a lenient reference."""
        sources, noise = self._draw(rows, rng, count)
        lenient = self.ecg.lenient[sources]
        return Trial(lenient + noise, self.ecg.strict[sources], lenient)

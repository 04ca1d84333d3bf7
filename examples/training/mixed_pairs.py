"""Draw pairs with any mixture of noises, whose ECGs have waves of any size and sign."""

from functools import partial

import numpy as np
from corpus import Corpus, highpass
from marked import Strip
from numpy.random import Generator
from pairs import LifelikeExamples
from rhythms import beats_in, composed
from scipy import fft, ndimage, signal
from wave_sizes import log_uniform, resized

from skecg._networks import NETWORK_FS as FS
from skecg._networks.scaling import slow_part
from skecg._networks.waves import QRS, STEP, wave_odds
from skecg._noise.varied import random_curve

# The lowest and the highest pace of each rhythmic noise in Hz, and its most harmonics.
# Steps stay below 4 Hz, where atrial flutter starts, but their harmonics do not.
_TONES = {"breathing": (0.1, 0.55, 2), "rocking": (0.55, 1.6, 2), "steps": (1.6, 3.4, 5)}
# The chance that each of these comes on top of an example's main noise, and its level
# against that one's in dB. Like the shares below, they are judgement.
_ADDED = {
    "breathing": (0.2, -8, 6), "bw": (0.06, -10, 6), "rocking": (0.05, -10, 4),
    "steps": (0.025, -10, 4), "hum": (0.09, -15, 4), "white": (0.06, -15, 3),
    "muscle": (0.06, -15, 3), "leg": (0.03, -15, 3),
}  # fmt: skip
_ABOVE_WAVES = signal.butter(4, 35, "highpass", fs=FS, output="sos")


def model_labelled(x: np.ndarray) -> Strip:
    """Return a clean lead with the labels that the waves network gives it."""
    is_in = wave_odds(x[None].astype(np.float64), FS)[0][0] > 0
    steps = np.minimum(np.arange(len(x)) // STEP, is_in.shape[1] - 1)
    return Strip(x, is_in[:, steps].astype(np.int8))


def beat_library(corpus: Corpus) -> dict[str, list]:
    """Return single beats of the corpus, from which `composed` makes other rhythms."""

    def beats(kind: str, step: int) -> list:
        return [beats_in(model_labelled(x)) for x in corpus[kind][::step]]

    resting = beats("chapman", 7) + beats("ptbxl", 7) + beats("mitdb", 19)
    return {
        "sinus": [b[:2] for own in resting for b in own[1:2] if b[0] and not b[2]],
        "ventricular": [b[:2] for own in beats("ectopic", 3) for b in own if b[2]],
    }


def _without_hiss(strip: Strip) -> np.ndarray:
    """Take out what is faster than any wave, but for complexes and pacing spikes."""
    fast = signal.sosfiltfilt(_ABOVE_WAVES, strip.signal)
    is_kept = (strip.labels[QRS] == 1) | (np.abs(fast) > 12 * np.median(np.abs(fast)))
    kept = ndimage.uniform_filter1d(ndimage.maximum_filter1d(1.0 * is_kept, 9), 7)
    return strip.signal - (1 - kept) * fast


def tone(n_times: int, hertz: float, sizes: np.ndarray, waver: float, rng: Generator):
    """Return harmonics of these sizes, whose pace wavers by about that share."""
    curve = partial(random_curve, n_times, FS, rng=rng)
    turns = np.cumsum(hertz * np.exp(waver * curve(rng.uniform(0.7, 4)))) / FS
    orders = np.arange(1, len(sizes) + 1)[:, None]
    waves = np.sin(2 * np.pi * (orders * turns + rng.random(orders.shape)))
    return sizes @ waves * np.exp(0.4 * rng.random() ** 2 * curve(rng.uniform(1, 5)))


class MixedExamples(LifelikeExamples):
    """Pairs in which one noise says nothing of the others.

    A network that has seen one noise at a time removes the first that it recognises, and
    takes the rest for the ECG.
    """

    ecg_shares = {
        "mitdb": 0.21, "svdb": 0.05, "ludb": 0.11, "chapman": 0.12, "ptbxl": 0.11,
        "cinc2017": 0.04, "vfdb": 0.02, "ectopic": 0.13, "atrial": 0.06,
        "ventricular": 0.08, "rare": 0.01, "composed": 0.045, "chaos": 0.015,
    }  # fmt: skip
    noise_shares = {
        "none": 0.05, "white": 0.08, "muscle": 0.08, "ma": 0.1, "em": 0.135, "bw": 0.08,
        "ma+em+bw": 0.11, "handheld": 0.11, "leg": 0.05, "handheld+leg": 0.06,
        "twelve_lead": 0.02, "any": 0.04, "breathing": 0.015, "rocking": 0.025,
        "steps": 0.03, "hum": 0.015,
    }  # fmt: skip

    highpassed_share, added = 0.45, _ADDED

    def __init__(self, corpus: Corpus, beats: dict[str, list], rng: Generator) -> None:
        super().__init__(corpus, rng)
        self._beats = beats
        self._noises += [*_TONES, "hum"]

    def noise(self, kind: str, n_times: int) -> np.ndarray:
        """Return a kind of noise with others on top, as a rule of unit variance."""
        rng, noise = self.rng, super().noise(kind, n_times)
        if kind == "none":
            return noise
        for other, (chance, lowest, highest) in self.added.items():
            if rng.random() < chance:
                size = 10 ** (rng.uniform(lowest, highest) / 20)
                noise = noise + size * super().noise(other, n_times)
        noise /= noise.std()
        if rng.random() < 0.04:  # a swing that dwarfs the ECG
            swing = super().noise(rng.choice(["bw", "pops"]), n_times)
            noise += log_uniform(rng, 2, 20) * swing
        return noise

    def _heartbeats(self, kind: str, n_times: int) -> np.ndarray:
        rng = self.rng
        if kind == "composed":
            return self._composed(n_times)
        if kind == "chaos":  # ventricular fibrillation, of which the corpus has little
            hertz, centre = np.linspace(0, FS / 2, n_times), rng.uniform(3, 7)
            distances = (hertz - centre) / (rng.uniform(0.1, 0.4) * centre)
            x = fft.idct(rng.standard_normal(n_times) / (1 + distances**2))
            return highpass(x) * np.exp(0.3 * self._curve(n_times, 1.5))
        x = super()._heartbeats(kind, n_times)
        is_cleaned, is_resized = rng.random(2) < (0.3, 0.35)
        if kind in ("ventricular", "rare") or not (is_cleaned or is_resized):
            return x
        strip = model_labelled(x)
        if is_cleaned:
            strip = Strip(_without_hiss(strip), strip.labels)
        if not is_resized:
            return strip.signal
        change = resized(strip, rng, extreme=0.1, abnormal=0.35) - strip.signal
        change -= change.mean()
        return strip.signal + change - slow_part(change[None].astype(np.float32))[0]

    def _composed(self, n_times: int, rhythm: str = "") -> np.ndarray:
        """Return a made-up rhythm, without the ends at which its high-pass rings."""
        x = composed(n_times + 4 * FS, self.any_beat, self.rng, rhythm).signal
        return highpass(x)[2 * FS : -2 * FS]

    def any_beat(self, kind: str):
        beats = self._beats[kind]
        return beats[self.rng.integers(len(beats))] if beats else None

    def _one_noise(self, kind: str, n_times: int, fs: float, rng: Generator) -> np.ndarray:
        if kind == "hum":
            sizes = np.append(1, rng.random(2) ** 2 * 0.5)
            hertz = rng.choice([50, 60]) + rng.normal(0, 0.15)
            return tone(
                n_times, hertz, sizes[: 2 + (hertz < 55)], 0.002 * rng.random(), rng
            )
        if kind in _TONES:
            lowest, highest, most = _TONES[kind]
            orders = np.arange(1, rng.integers(most // 2, most + 1) + 1)
            sizes = rng.uniform(0.5, 1.5, len(orders)) / orders ** rng.uniform(1, 2.5)
            hertz, waver = log_uniform(rng, lowest, highest), 0.08 * rng.random() ** 2
            return tone(n_times, hertz, sizes, waver, rng)
        return super()._one_noise(kind, n_times, fs, rng)

"""Draw pairs with what machines add: a pacemaker's spikes stay, and interference goes."""

import numpy as np
from corpus import highpass
from mixed_pairs import tone
from numpy.random import Generator
from scipy import fft, ndimage
from sparing_pairs import SparingExamples
from wave_sizes import log_uniform

from skecg._networks import NETWORK_FS as FS

_PACED_CHANCE = 0.2  # judgement, as are the shares and the spikes' shapes
_WHINES = 10, 80  # Hz; from above the fastest fibrillation, through a railway's 16.7
_STIMULATORS = 5, 130  # pulses a second; from above the fastest heart


def pacemaker(n_times: int, rng: Generator) -> np.ndarray:
    """Return spikes about 1 high at a steady pace, each with the tail of its recharge."""
    places = np.arange(-rng.uniform(0, 2 * FS), n_times, 60 * FS / rng.uniform(50, 100))
    places = places[(places >= 0) & (rng.random(len(places)) > 0.3 * rng.random() ** 2)]
    pulses = np.zeros(n_times)
    pulses[places.astype(int)] = rng.uniform(1 - 0.5 * rng.random(), 1, len(places))
    # A Holter's narrow band widens a spike until it looks like a complex.
    width = log_uniform(rng, 0.6, 4)
    spikes = np.sqrt(2 * np.pi) * width * ndimage.gaussian_filter1d(pulses, width)
    decay = np.exp(-np.arange(FS) / (log_uniform(rng, 0.015, 0.25) * FS))
    tails = np.convolve(spikes, decay)[:n_times] / (np.sqrt(2 * np.pi) * width)
    return spikes + rng.uniform(-0.6, 0.25) * tails


def interference(n_times: int, rng: Generator) -> np.ndarray:
    """Return a tone, a narrow band of noise or a stimulator's pulses, of any size."""
    draw, hertz = rng.random(), log_uniform(rng, *_WHINES)
    if draw < 0.55:
        sizes = np.array([1, 0.5 * rng.random() ** 3])
        return tone(n_times, hertz, sizes, 0.03 * rng.random() ** 3, rng)
    if draw < 0.85:
        distances = (np.linspace(0, FS / 2, n_times) / hertz - 1) / rng.uniform(0.03, 0.35)
        return fft.idct(rng.standard_normal(n_times) / (1 + distances**8))
    turns = np.arange(n_times + 1) * log_uniform(rng, *_STIMULATORS) / FS + rng.random()
    return ndimage.gaussian_filter1d(np.diff(np.floor(turns)), log_uniform(rng, 0.4, 2))


class MachineExamples(SparingExamples):
    """Pairs from which a network learns that what a machine adds is no heartbeat.

    One that takes a pacemaker's spikes for beats takes the waves between them for steps.
    One that has learnt to spare flutter spares a tone as well.
    """

    noise_shares = {
        kind: 0.96 * share for kind, share in SparingExamples.noise_shares.items()
    } | {"interference": 0.04}
    added = SparingExamples.added | {"interference": (0.02, -12, 4)}

    def __init__(self, *args) -> None:
        super().__init__(*args)
        self._noises.append("interference")

    def _one_noise(self, kind: str, n_times: int, fs: float, rng: Generator) -> np.ndarray:
        if kind == "interference":
            return interference(n_times, rng)
        return super()._one_noise(kind, n_times, fs, rng)

    def _heartbeats(self, kind: str, n_times: int) -> np.ndarray:
        rng, x = self.rng, super()._heartbeats(kind, n_times)
        if kind in ("ventricular", "chaos") and rng.random() < _PACED_CHANCE:
            height = rng.choice([-1, 1]) * log_uniform(rng, 2, 20) * x.std()
            x = x + height * highpass(pacemaker(len(x), rng))
        return x

"""Draw pairs in which P waves keep a pace of their own, as in heart block."""

import numpy as np
from corpus import STRIP, highpass
from machine_pairs import MachineExamples
from mixed_pairs import model_labelled
from numpy.random import Generator
from paces import at_heart_rate
from wave_sizes import log_uniform

from skecg._networks import NETWORK_FS as FS
from skecg._networks.waves import STEP, P

# The shares are judgement, and the paces and sizes are the textbook ones, widened.
_BLOCKED_SHARE = 0.07
_BLOCKS = ("complete block", "complete block", "dropped beats", "standstill")


def without_p_waves(x: np.ndarray) -> np.ndarray:
    """Return a lead with a line across each of its model-labelled P waves."""
    is_p = np.convolve(model_labelled(x).labels[P], np.ones(2 * STEP + 1), "same") > 0
    return np.interp(np.arange(len(x)), np.flatnonzero(~is_p), x[~is_p])


def marching(wave: np.ndarray, n_times: int, rng: Generator) -> np.ndarray:
    """Return a wave again and again, at the pace of a sinus node."""
    cycles = 60 * FS / rng.uniform(50, 125) * rng.normal(1, 0.04 * rng.random(), 40)
    places = np.cumsum(cycles) - rng.uniform(0, cycles[0])
    pulses = np.zeros(n_times)
    pulses[places[places < n_times].astype(int)] = 1
    return np.convolve(pulses, wave, "same")


class BlockedExamples(MachineExamples):
    """Pairs from which a network learns that a P wave need have no complex.

    One that has learnt to remove steps removes whatever keeps another pace than the beats.
    """

    def _heartbeats(self, kind: str, n_times: int) -> np.ndarray:
        rng = self.rng
        if rng.random() > _BLOCKED_SHARE:
            return super()._heartbeats(kind, n_times)
        self._is_atrial = True
        if rng.random() < 0.4:
            return self._composed(n_times, rng.choice(_BLOCKS))
        strips = self.corpus[rng.choice(["mitdb", "ludb", "ptbxl", "ectopic"])]
        x = without_p_waves(strips[rng.integers(len(strips))])
        if rng.random() < 0.5:  # an escape rhythm; a pacemaker keeps the usual rate
            x = at_heart_rate(x, rng.uniform(30, 55))
        wave = self.any_beat("sinus")[0].signal
        wave = wave / (np.ptp(wave) + 1e-9) * log_uniform(rng, 0.04, 0.25) * np.ptp(x)
        x = highpass(x + rng.choice([-1, 1]) * marching(wave, len(x), rng))
        return x[rng.integers(STRIP - n_times + 1) :][:n_times]

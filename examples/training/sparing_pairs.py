"""Draw pairs whose targets look like noise, and whose wander says nothing of the rest."""

import numpy as np
from corpus import STRIP, highpass
from mixed_pairs import MixedExamples, tone
from paces import at_heart_rate
from scipy import fft, ndimage
from wave_sizes import log_uniform

from skecg._dsp import mirror
from skecg._networks import NETWORK_FS as FS
from skecg._networks import STRIDE

# The shares and chances are judgement, and the paces are the textbook ones, widened.
_MIRRORED_CHANCE, _CUT_COMPLEX_CHANCE, _QUIET_ATRIAL_CHANCE = 0.8, 0.25, 0.2
_DRIFT_CHANCES = 0.1, 0.6  # beside other noise, and alone
_RESTING = ("mitdb", "ludb", "chapman", "ptbxl")
_COMPOSED = {
    "atrial": ["fibrillation", "fibrillation", "flutter"],
    "ventricular": ["ventricular", "ventricular", "ventricular flutter", "fast"],
}


class SparingExamples(MixedExamples):
    """Pairs from which a network learns what to leave alone.

    One that has seen wander only beside faster noise takes it as the sign of that, and
    then removes the atrial waves of any recording that is not high-passed.
    """

    ecg_shares = {
        "mitdb": 0.23, "svdb": 0.05, "ludb": 0.11, "chapman": 0.12, "ptbxl": 0.11,
        "cinc2017": 0.03, "vfdb": 0.02, "ectopic": 0.13, "atrial": 0.08,
        "ventricular": 0.09, "rare": 0.005, "composed": 0.02, "chaos": 0.005,
    }  # fmt: skip
    noise_shares = {
        "none": 0.06, "white": 0.09, "muscle": 0.09, "ma": 0.1, "em": 0.135, "bw": 0.075,
        "ma+em+bw": 0.11, "handheld": 0.11, "leg": 0.065, "handheld+leg": 0.055,
        "twelve_lead": 0.015, "any": 0.02, "breathing": 0.02, "rocking": 0.03,
        "steps": 0.015, "hum": 0.01,
    }  # fmt: skip
    added = MixedExamples.added | {"rocking": (0.075, -6, 4)}
    are_atrial: list[bool]  # for each window of the last batch
    _is_atrial = False  # of the last ECG, which then is left without noise more often

    def batch(self, n_windows: int, n_times: int) -> np.ndarray:
        """Return noisy and clean windows, and in `are_atrial` which have stray waves."""
        pairs, self.are_atrial = [], []
        for _ in range(n_windows):
            pairs.append(self.pair(n_times))
            self.are_atrial.append(self._is_atrial)
        return np.stack(pairs, axis=1)

    def pair(self, n_times: int) -> np.ndarray:
        """Return one noisy window above its clean one."""
        rng = self.rng
        # A real strip is mirrored to a length that the network takes, and ends before that.
        n_mirrored = rng.integers(STRIDE) * (rng.random() < _MIRRORED_CHANCE)
        n_times -= n_mirrored
        pair = super().pair(n_times)
        if self._is_atrial and rng.random() < _QUIET_ATRIAL_CHANCE:
            pair[0] = pair[1]
        if rng.random() < _DRIFT_CHANCES[np.array_equal(*pair)]:
            hertz = np.linspace(0, FS / 2, 4 * STRIP)
            gains = 1 / (1 + (hertz / log_uniform(rng, 0.08, 0.4)) ** 6)
            drift = fft.idct(gains * rng.standard_normal(len(hertz)))[STRIP:][:n_times]
            pair[0] += log_uniform(rng, 0.03, 1.5) * drift / drift.std()
        return mirror(pair, 0, n_mirrored)

    def ecg(self, n_times: int) -> np.ndarray:
        """Return an ECG, at times cut within a complex, where a high-pass rings most."""
        rng = self.rng
        # A window over nine seconds leaves no room to move in a strip, and is never cut.
        if n_times + FS > STRIP or rng.random() > _CUT_COMPLEX_CHANCE:
            return super().ecg(n_times)
        x = super().ecg(STRIP - 2)
        room = len(x) - n_times
        is_start = rng.random() < 0.5
        near = np.abs(x[:room] if is_start else x[n_times:])
        start = np.clip(near.argmax() + rng.integers(-12, 13), 0, room)
        x = highpass(x[start : start + n_times])
        return x / x.std()

    def _heartbeats(self, kind: str, n_times: int) -> np.ndarray:
        rng, draw, self._is_atrial = self.rng, self.rng.random(), kind == "atrial"
        if kind in _COMPOSED and draw < 0.22:
            return self._composed(n_times, rng.choice(_COMPOSED[kind]))
        if kind == "ventricular" and draw < 0.55:
            return self._ventricular_waves(n_times)
        x = super()._heartbeats(kind, n_times)
        if kind == "atrial" and draw < 0.6:  # coarser waves than the corpus has
            waves = self._oscillation(n_times, rng.uniform(4, 8), rng.uniform(0.02, 0.25))
            x = x + log_uniform(rng, 0.05, 0.4) * x.std() * waves
        elif kind in _RESTING and draw < 0.08:  # a slow heart's T waves look like sway
            x = at_heart_rate(x, rng.uniform(*rng.choice([(30, 50), (110, 170)])))
        return x

    def _oscillation(self, n_times: int, hertz: float, waver: float) -> np.ndarray:
        """Return waves of unit variance, from round to pointed and from even to chaotic."""
        rng, orders = self.rng, np.arange(1, 9)
        sizes = rng.uniform(0.3, 1.5, len(orders)) / orders ** rng.uniform(1.2, 3)
        x = tone(n_times, hertz, sizes, waver, rng)
        x *= np.exp(2 * waver * self._curve(n_times, 2 / hertz))
        return x / x.std()

    def _ventricular_waves(self, n_times: int) -> np.ndarray:
        """Return a tachycardia or a fibrillation, which may start or end in the window."""
        rng = self.rng
        x = self._oscillation(n_times, log_uniform(rng, 2, 7), 0.25 * rng.random() ** 2)
        if rng.random() < 0.5:  # no real one is as smooth
            x += log_uniform(rng, 0.1, 1) * self._strip("ventricular", n_times, 0.3, 0.1)
        if rng.random() < 0.35:
            is_before = np.arange(n_times) < rng.integers(n_times)
            gate = ndimage.uniform_filter1d(1.0 * (is_before ^ (rng.random() < 0.5)), 20)
            usual = self._strip("vfdb", n_times, 0.13, 0.04)
            x = gate * usual + (1 - gate) * log_uniform(rng, 0.4, 3) * x
        return highpass(x)

"""Draw pairs of noisy and clean windows from a corpus, never the same twice."""

import numpy as np
from corpus import STRIP, Corpus, highpass
from scipy import fft, ndimage

from skecg._dsp.jit import kernel
from skecg._networks import NETWORK_FS as FS
from skecg._noise.varied import VARIED_KINDS, random_curve, varied_mixture, varied_noise
from skecg.beats._qrs import find_qrs
from skecg.denoising._neural._rehearsal import rare_rhythm

# The share of the examples that each kind of ECG and of noise gets. They are judgement:
# rare rhythms get far more than their due, and the hardest noises get the most.
ECG_SHARES = {
    "mitdb": 0.21, "svdb": 0.06, "ludb": 0.12, "chapman": 0.14, "ptbxl": 0.12,
    "cinc2017": 0.05, "vfdb": 0.02, "ectopic": 0.13, "atrial": 0.07, "ventricular": 0.08,
}  # fmt: skip
NOISE_SHARES = {
    "none": 0.08, "white": 0.07, "muscle": 0.07, "ma": 0.09, "em": 0.15, "bw": 0.08,
    "ma+em+bw": 0.11, "handheld": 0.13, "leg": 0.06, "handheld+leg": 0.06,
    "twelve_lead": 0.03, "any": 0.07,
}  # fmt: skip


@kernel
def sample_at(x: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Interpolate cubically at fractional sample times, mirroring at the end."""
    last, out = len(x) - 1, np.empty(len(times))
    for i in range(len(times)):
        k, t = int(times[i]), times[i] - int(times[i])
        a, b = x[abs(last - abs(last - k + 1))], x[abs(last - abs(last - k))]
        c, d = x[abs(last - abs(last - k - 1))], x[abs(last - abs(last - k - 2))]
        curve = 2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)
        out[i] = b + t / 2 * (c - a + t * curve)
    return out


class Examples:
    """A seeded source of training pairs. Noise that the corpus lacks is left out."""

    ecg_shares, noise_shares = ECG_SHARES, NOISE_SHARES

    def __init__(self, corpus: Corpus, rng: np.random.Generator) -> None:
        self.corpus, self.rng = corpus, rng
        recorded = (kind for kind in corpus if kind.split()[-1] not in ECG_SHARES)
        self._noises = [*VARIED_KINDS, *recorded]

    def batch(self, n_windows: int, n_times: int) -> np.ndarray:
        """Return noisy and clean windows, shape (2, n_windows, n_times)."""
        return np.stack([self.pair(n_times) for _ in range(n_windows)], axis=1)

    def pair(self, n_times: int) -> np.ndarray:
        """Return one noisy window above its clean one."""
        # Short windows are cut from long ones, to have a realistic local SNR.
        rng, n_drawn = self.rng, max(n_times, 2048)
        clean, snr = self.ecg(n_drawn), rng.triangular(-7, 4, 26)
        noise = self.noise(self._pick(self.noise_shares), n_drawn)
        pair = np.stack([clean + 10 ** (-snr / 20) * noise, clean])
        if rng.random() < 0.12:  # a device's own low-pass, or a lower sampling rate
            cutoff, hertz = np.exp(rng.uniform(3.4, 4.9)), np.linspace(0, FS / 2, n_drawn)
            pair = fft.idct(
                fft.dct(pair) / (1 + (hertz / cutoff) ** rng.choice([4, 8, 40]))
            )
        if snr < 6 and rng.random() < 0.03:  # an amplifier at the end of its range
            pair[0] = np.minimum(pair[0], np.quantile(pair[0], rng.uniform(0.96, 1)))
        start = rng.integers(n_drawn - n_times + 1)
        return pair[:, start : start + n_times]

    def ecg(self, n_times: int) -> np.ndarray:
        """Return a clean ECG of unit variance, changed a little in pace and shape."""
        rng, kind = self.rng, self._pick(self.ecg_shares)
        x = self._heartbeats(kind, n_times)
        if rng.random() < 0.4:  # other proportions of the QRS to the slow waves
            x += rng.uniform(-0.7, 0.7) * ndimage.gaussian_filter1d(x, rng.uniform(2, 14))
        x *= np.exp(rng.uniform(0, 0.08) * self._curve(n_times, 1.5))
        x *= rng.choice([-1, 1]) / x.std()
        if kind != "ventricular" and rng.random() < 0.04:
            self._add_pacing(x)
        return self._with_pause(x) if rng.random() < 0.05 else x

    def noise(self, kind: str, n_times: int) -> np.ndarray:
        """Return noise of unit variance, or zeros for the kind "none"."""
        rng, names = self.rng, kind.split("+")
        if kind == "none":
            return np.zeros(n_times)
        if not set(names) <= set(self._noises):
            names = list(rng.choice(self._noises, rng.integers(1, 4)))
        return varied_mixture(n_times, FS, rng, names, self._one_noise)

    def _heartbeats(self, kind: str, n_times: int) -> np.ndarray:
        return self._strip(kind, n_times, 0.13 * (self.rng.random() < 0.65), 0.04)

    def _pick(self, shares: dict[str, float]) -> str:
        return str(self.rng.choice(list(shares), p=list(shares.values())))

    def _curve(self, n_times: int, seconds: float) -> np.ndarray:
        return random_curve(n_times, FS, seconds, self.rng)

    def _strip(self, kind: str, n_times: int, stretch: float, waver: float) -> np.ndarray:
        """Return part of a strip, whose pace is changed by about these shares."""
        rng, strips = self.rng, self.corpus[kind]
        x = strips[rng.integers(len(strips))]
        if not stretch:
            return x[rng.integers(STRIP - n_times + 1) :][:n_times].copy()
        times = np.cumsum(
            np.exp(rng.normal(0, stretch) + waver * self._curve(n_times, 0.8))
        )
        if kind not in self._noises:  # noise may be mirrored, but a heartbeat may not
            times *= min(1, (STRIP - 2) / times[-1])
        return sample_at(x, times + rng.uniform(0, max(STRIP - 2 - times[-1], 0)))

    def _add_pacing(self, x: np.ndarray) -> None:
        rng = self.rng
        spike = rng.normal(0, 4) * np.array([1, rng.random(), -0.3 * rng.random()])
        lead = round(rng.choice([rng.uniform(0.03, 0.09), rng.uniform(0.15, 0.25)]) * FS)
        for place in find_qrs(x.astype(np.float64), FS) - lead:
            if 0 <= place < len(x) - len(spike):  # sampling catches more or less of it
                x[place : place + len(spike)] += rng.uniform(0.5, 1) * spike

    def _with_pause(self, x: np.ndarray) -> np.ndarray:
        rng, gate = self.rng, np.ones_like(x)
        length = int(rng.uniform(1.2, 4) * FS)
        gate[rng.integers(len(x) - length) :][:length] = 0
        gate = ndimage.uniform_filter1d(gate, 25)
        hiss = rng.uniform(0.002, 0.02) * rng.standard_normal(len(x))  # none is quite flat
        return gate * x + (1 - gate) * (np.median(x) * rng.random() + hiss)

    def _one_noise(
        self, kind: str, n_times: int, fs: float, rng: np.random.Generator
    ) -> np.ndarray:
        if kind in VARIED_KINDS:
            return varied_noise(kind, n_times, fs, rng)
        # Recorded noise is varied, lest the network learn it by heart.
        noise = self._strip(kind, n_times, 0.17, 0.08)
        if rng.random() < 0.4:
            noise += rng.uniform(-1, 1) * self._strip(kind, n_times, 0.17, 0.08)
        if rng.random() < 0.4:  # tilt the spectrum
            slow = ndimage.uniform_filter1d(noise, int(np.exp(rng.uniform(2, 6))))
            noise += rng.uniform(-0.6, 1) * slow
        return noise[:: -1 if rng.random() < 0.25 else 1]


class LifelikeExamples(Examples):
    """Pairs whose targets have the flaws of real ECGs, which are then left alone.

    A network that has seen only the quietest strips changes every other one.
    """

    ecg_shares = {
        "mitdb": 0.23, "svdb": 0.06, "ludb": 0.12, "chapman": 0.12, "ptbxl": 0.11,
        "cinc2017": 0.04, "vfdb": 0.02, "ectopic": 0.14, "atrial": 0.06,
        "ventricular": 0.09, "rare": 0.01,
    }  # fmt: skip
    noise_shares = {
        "none": 0.07, "white": 0.08, "muscle": 0.08, "ma": 0.11, "em": 0.15, "bw": 0.11,
        "ma+em+bw": 0.12, "handheld": 0.09, "leg": 0.05, "handheld+leg": 0.04,
        "twelve_lead": 0.03, "any": 0.07,
    }  # fmt: skip
    highpassed_share = 0.3

    def ecg(self, n_times: int) -> np.ndarray:
        """Return an ECG of unit variance, at times as a high-pass leaves a short strip."""
        x = super().ecg(n_times)
        if self.rng.random() < self.highpassed_share:  # its ends then ring
            x = highpass(x)
        return x / x.std()

    def _heartbeats(self, kind: str, n_times: int) -> np.ndarray:
        rng = self.rng
        if kind == "rare":
            return highpass(rare_rhythm(n_times, rng))
        if kind == "ventricular" and rng.random() < 0.5:  # 13 patients are too few
            first, second = (self._strip(kind, n_times, 0.3, 0.1) for _ in range(2))
            return first + rng.normal(0, 0.4) * second
        is_fair = rng.random() < (0.12 if kind in ("ludb", "ventricular") else 0.35)
        return super()._heartbeats(f"fair {kind}" if is_fair else kind, n_times)

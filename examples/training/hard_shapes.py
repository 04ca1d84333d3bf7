"""Draw marked windows whose waves, pace, noise and recorder are never the same twice."""

import numpy as np
from corpus import Corpus
from marked import UNKNOWN, Strip
from pairs import Examples, sample_at
from rhythms import beats_in, composed
from scipy import fft, ndimage, signal
from wave_sizes import log_uniform, resized

from skecg._dsp import runs
from skecg._networks import NETWORK_FS as FS
from skecg._networks.waves import QRS, VENTRICULAR, P, T
from skecg._noise.varied import random_curve

# Like the chances below, these shares are judgement. Kinds that a corpus lacks are skipped.
STRIP_SHARES = {
    "ludb": 0.27, "qtdb": 0.09, "composed": 0.18, "resting": 0.11, "holter": 0.07,
    "ventricular": 0.08, "early": 0.06, "atrial": 0.06, "handheld": 0.035,
    "handheld atrial": 0.025, "tachycardia": 0.04,
    "chaos": 0.01,
}  # fmt: skip
_NOISES = ("handheld+leg", "handheld+leg", "handheld", "leg", "em", "em", "ma", "bw")
_NOISES += ("ma+em+bw", "twelve_lead", "white", "muscle", "any", "any", "any")


class MarkedExamples:
    """A seeded source of windows with their labels."""

    def __init__(self, marked: dict, corpus: Corpus, rng: np.random.Generator) -> None:
        self.rng, self._noise = rng, Examples(corpus, rng).noise
        self.records = {kind: list(records.values()) for kind, records in marked.items()}
        self.kinds = [kind for kind in STRIP_SHARES if kind in marked or kind == "composed"]
        self.shares = np.array([STRIP_SHARES[kind] for kind in self.kinds])
        self.beats: dict[str, list] = {"sinus": [], "ventricular": []}
        for kind in ("ludb", "qtdb", "resting", "ventricular"):
            for record in self.records.get(kind, []):
                for strip in record[:: 3 if kind in ("resting", "ventricular") else 1]:
                    beats = beats_in(strip)
                    self.beats["ventricular"] += [b[:2] for b in beats if b[2]][:1]
                    if kind != "ventricular":
                        self.beats["sinus"] += [b[:2] for b in beats if b[0]][1:3]

    def _any(self, items: list):
        return items[self.rng.integers(len(items))] if items else None

    def window(self, n_times: int) -> Strip:
        """Return a window, with labels as floats that are NaN where they are unknown."""
        rng = self.rng
        kind = rng.choice(self.kinds, p=self.shares / self.shares.sum())
        # The logarithm of a stretch in time. At times it makes the heart an infant's.
        pace = rng.uniform(-0.85, 0.4) if rng.random() < 0.15 else rng.normal(0, 0.1)
        if kind == "composed":
            length = round(n_times * np.exp(max(-pace, 0))) + FS
            strip = composed(length, lambda name: self._any(self.beats[name]), rng)
        else:
            strip = self._any(self._any(self.records[kind]))
        x = resized(strip, rng) if rng.random() < 0.6 else strip.signal.astype(np.float64)
        if rng.random() < 0.08:
            strip = Strip(x, self._erase_some_p_waves(x, strip.labels))
        if rng.random() < 0.1:
            self._add_u_waves(x, strip.labels)
        x, labels = self._paced(Strip(x, strip.labels), n_times, pace)
        size = (x - ndimage.uniform_filter1d(x, 2 * FS)).std() + 1e-9
        x = (x - x.mean()) * rng.choice([-1, 1]) / size
        if rng.random() < 0.3:  # breathing and posture change the size
            x *= np.exp(rng.random() ** 2 * 0.6 * random_curve(n_times, FS, 2.0, rng))
        if rng.random() < 0.025:  # no heart at all
            x, labels[:VENTRICULAR], labels[VENTRICULAR:] = 0 * x, 0, np.nan
        # Alone, a fast tone is what ventricular flutter looks like.
        x = self._recorded(x + self._noisy(n_times, 5 if x.any() else 2.2))
        if rng.random() < 0.03:  # a gap, which is bridged by a line
            gap = np.s_[
                (start := rng.integers(n_times)) : start + rng.integers(FS // 4, 4 * FS)
            ]
            x[gap] = np.linspace(x[gap][0], x[gap][-1], len(x[gap]))
            labels[:, max(start - FS // 8, 0) : gap.stop + FS // 8] = np.nan
            labels[:VENTRICULAR, start + FS // 8 : gap.stop - FS // 8] = 0
        return Strip(x, labels)

    def _erase_some_p_waves(self, x: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Bridge them in place, lest one be taken for granted, and return new labels."""
        rng, labels, waves = self.rng, labels.copy(), runs(labels[P] == 1)
        is_later = np.arange(len(waves)) > rng.uniform(0, len(waves))
        is_erased = [is_later, ~is_later, rng.random(len(waves)) < 0.25][rng.integers(3)]
        for start, stop in waves[is_erased]:
            part = np.s_[max(start - 5, 0) : stop + 5]
            if (labels[QRS : T + 1, part] == 0).all():
                # The hiss stays, or its absence would give the place away.
                wave = ndimage.gaussian_filter1d(x[part], 2, mode="nearest")
                x[part] -= wave - np.linspace(wave[0], wave[-1], len(wave))
                labels[P, part] = 0
        return labels

    def _add_u_waves(self, x: np.ndarray, labels: np.ndarray) -> None:
        share, length = self.rng.uniform(0.1, 0.7), self.rng.integers(FS // 7, FS // 4)
        for start, stop in runs(labels[T] == 1):
            after = np.s_[stop - 4 : stop - 4 + length]
            if stop + length < len(x) and not labels[: T + 1, stop : stop + length].any():
                height = x[(start + stop) // 2] - x[stop]
                x[after] += share * height * np.hanning(len(x[after]))

    def _paced(self, strip: Strip, n_times: int, pace: float) -> Strip:
        """Cut a window from a strip whose waves and rests each last longer or shorter."""
        rng, (x, labels) = self.rng, strip
        logs = np.full(len(x), pace)
        if rng.random() < 0.5:
            is_in = labels[: T + 1] == 1
            changes = rng.normal([0, 0.03, 0], [0.12, 0.17, 0.12])
            rests = rng.normal(-0.05, 0.2) * (labels[: T + 1] == 0).all(axis=0)
            logs += ndimage.uniform_filter1d(changes @ is_in + rests, 7)
        moved = np.cumsum(np.exp(logs))
        moved *= max(1, (n_times + 2) / moved[-1])
        times = np.arange(n_times) + rng.uniform(
            moved[0], max(moved[-1] - n_times, moved[0])
        )
        times = np.interp(times, moved, np.arange(len(x)))
        known = np.where(labels == UNKNOWN, np.nan, labels).astype(np.float32)
        return Strip(sample_at(x, times), known[:, np.round(times).astype(int)])

    def _noisy(self, n_times: int, highest: float) -> np.ndarray:
        """Return noise for an ECG of unit size, with any tone below `highest` Hz."""
        rng, snr = self.rng, self.rng.triangular(-11, 1, 27)
        if rng.random() < 0.25:
            return log_uniform(rng, 0.001, 0.03) * rng.standard_normal(n_times)
        noise = self._noise(rng.choice(_NOISES), max(n_times, 1024))[:n_times]
        if rng.random() < 0.12:  # a burst, which may be huge
            gate = np.zeros(n_times)
            gate[max(rng.integers(-FS, n_times), 0) :][: rng.integers(FS // 3, 4 * FS)] = 1
            noise = noise * (
                0.1 + ndimage.uniform_filter1d(gate, 40) * log_uniform(rng, 1, 6)
            )
        noise = noise * 10 ** (-snr / 20)
        if rng.random() < 0.08:  # steps, a tremor or chest compressions
            waver = 0.04 * rng.random() * random_curve(n_times, FS, 1.0, rng)
            turns = np.cumsum(np.exp(waver)) * log_uniform(rng, 1.2, highest) / FS
            orders = np.arange(1, rng.integers(2, 7))[:, None]
            tones = np.sin(2 * np.pi * (orders * turns + rng.random(orders.shape)))
            sizes = rng.uniform(0.5, 1.5, len(orders)) / orders[:, 0] ** rng.uniform(1, 2.2)
            noise = 0.4 * noise + log_uniform(rng, 0.7, 16) * sizes @ tones
        if rng.random() < 0.05:  # static, or a pacemaker that does not capture
            places = rng.integers(n_times, size=rng.integers(1, 10))
            noise[places] += log_uniform(rng, 2, 25) * rng.normal(size=len(places))
        return noise

    def _recorded(self, x: np.ndarray) -> np.ndarray:
        """Pass a window through a recorder's filters and converter."""
        rng = self.rng
        if rng.random() < 0.15:  # the causal high-pass of a monitor or a wearable
            b, a = signal.butter(1, log_uniform(rng, 0.3, 3), "highpass", fs=FS)
            x = signal.lfilter(b, a, x - x[0])
        if rng.random() < 0.3:
            ratios = np.linspace(0, FS / 2, len(x)) / log_uniform(rng, 20, 100)
            x = fft.idct(fft.dct(x) / (1 + ratios ** rng.choice([4, 8, 40])))
        if rng.random() < 0.04:
            x = np.minimum(x, np.quantile(x, rng.uniform(0.93, 1)))
        if rng.random() < 0.05:
            step = x.std() * log_uniform(rng, 0.03, 0.3) + 1e-12
            x = np.round(x / step) * step
        return x

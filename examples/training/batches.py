"""Draw pairs of noisy and clean windows from the tuning data."""

import numpy as np
import wfdb
from scipy import fft, ndimage, signal

from skecg._dsp.windows import NETWORK_FS, standardize
from skecg.datasets import DS1

LUDB_TUNING = range(1, 71)
NOISE_TUNING_END = 325_000
STRIP = 10 * NETWORK_FS
# Share of the examples that each kind of noise gets.
NOISE_SHARES = {
    "none": 0.09, "white": 0.10, "muscle": 0.10, "ma": 0.15,
    "em": 0.22, "bw": 0.11, "mix": 0.18, "any": 0.05,
}  # fmt: skip


def read_reference(path):
    """Read a record without its baseline, each lead at unit variance."""
    record = wfdb.rdrecord(str(path))
    highpass = signal.butter(4, 0.5, "highpass", fs=record.fs, output="sos")
    leads = signal.sosfiltfilt(highpass, record.p_signal.T)
    leads = signal.resample_poly(leads, NETWORK_FS, int(record.fs), axis=-1)
    return (leads / leads.std(axis=-1, keepdims=True)).astype(np.float32)


def quiet_starts(leads, span):
    """Find the starts of the stretches of `span` samples with least noise.

    The records are the targets, so what noise they hold the network learns to keep.
    """
    starts = np.arange(0, leads.shape[-1] - span, NETWORK_FS)
    # A wide median ignores the beats and follows the baseline.
    baseline = ndimage.median_filter(leads[:, ::8], (1, 45)).repeat(8, axis=-1)
    slow = [baseline[:, s : s + span].std(axis=-1).max() for s in starts]
    steps = np.abs(np.diff(leads, 2))
    fast = [np.quantile(steps[:, s : s + span], 0.75, axis=-1).max() for s in starts]
    badness = np.maximum(slow / np.median(slow), fast / np.median(fast))
    return starts[badness < 1.35]


def sample_at(leads, times):
    """Interpolate cubically at fractional sample times, mirroring at the end."""
    last = leads.shape[-1] - 1
    index = times.astype(int)
    t = (times - index).astype(np.float32)
    a, b, c, d = (
        leads.take(np.abs(last - np.abs(last - index - k)), axis=-1) for k in (-1, 0, 1, 2)
    )
    return b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


class Examples:
    """A seeded, endless source of training batches."""

    def __init__(self, folder, seed):
        self.rng = np.random.default_rng(seed)
        self.holters = [read_reference(folder / "mitdb" / name) for name in DS1]
        self.starts = [quiet_starts(leads, STRIP) for leads in self.holters]
        self.strips = [read_reference(folder / "ludb" / str(n)) for n in LUDB_TUNING]
        self.recorded = {
            kind: wfdb.rdrecord(
                str(folder / "nstdb" / kind), sampto=NOISE_TUNING_END
            ).p_signal.T.astype(np.float32, order="C")
            for kind in ("ma", "em", "bw")
        }

    def batch(self, n_windows, n_times):
        """Return noisy and clean windows of shape (n_windows, n_times)."""
        noisy, clean = np.stack([self.pair(n_times) for _ in range(n_windows)], axis=1)
        inputs, scale = standardize(noisy)
        clean -= clean.mean(axis=-1, keepdims=True)
        return inputs, (clean / scale).astype(np.float32)

    def pair(self, n_times):
        # Short windows are cut from long ones, to have a realistic local SNR.
        n_drawn = max(n_times, 2048)
        clean = self.ecg(n_drawn)
        kind = self.rng.choice(list(NOISE_SHARES), p=list(NOISE_SHARES.values()))
        snr = self.rng.triangular(-6, 3, 26)
        pair = np.stack([clean + 10 ** (-snr / 20) * self.noise(kind, n_drawn), clean])
        if self.rng.random() < 0.1:  # as if recorded at a lower rate
            spectrum = fft.dct(pair)
            spectrum[:, int(n_drawn * self.rng.uniform(0.27, 0.72)) :] = 0
            pair = fft.idct(spectrum)
        start = self.rng.integers(n_drawn - n_times + 1)
        return pair[:, start : start + n_times]

    def smooth(self, n_times, seconds):
        """Return a random curve of about unit size that turns every `seconds`."""
        knots = self.rng.standard_normal(int(n_times / NETWORK_FS / seconds) + 2)
        where = np.linspace(0, len(knots) - 1, n_times)
        return np.interp(where, np.arange(len(knots)), knots)

    def ecg(self, n_times):
        rng = self.rng
        pace = rng.uniform(-0.3, 0.3) + rng.uniform(0, 0.08) * self.smooth(n_times, 0.7)
        times = np.cumsum(np.exp(pace))
        if rng.random() < 0.55:
            record = rng.integers(len(self.holters))
            leads = self.holters[record]
            times += rng.choice(self.starts[record]) + rng.uniform(0, NETWORK_FS)
            leads = leads if rng.random() < 0.7 else leads[::-1]
        else:
            leads = self.strips[rng.integers(len(self.strips))]
            leads = leads[rng.choice(len(leads), 2, replace=False)]
            times *= min(1, (STRIP - 2) / times[-1])
            times += rng.uniform(0, max(STRIP - 2 - times[-1], 0))
        first = int(times[0])
        leads = leads[:, first : int(times[-1]) + 3]
        lead = leads[0] + (rng.random() < 0.6) * rng.normal(0, 0.6) * leads[1]
        x = sample_at(lead, times - first)
        if rng.random() < 0.5:  # other proportions of the QRS to the slow waves
            x += rng.uniform(-0.7, 0.7) * ndimage.gaussian_filter1d(x, rng.uniform(2, 14))
        x *= np.exp(rng.uniform(0, 0.12) * self.smooth(n_times, 1.5))
        x *= rng.choice([-1, 1]) / x.std()
        return self.with_pause(x) if rng.random() < 0.08 else x

    def with_pause(self, x):
        gate = np.ones_like(x)
        length = int(self.rng.uniform(1.2, 4) * NETWORK_FS)
        start = self.rng.integers(len(x) - length)
        gate[start : start + length] = 0
        level = np.median(x) * self.rng.random()
        gate = ndimage.uniform_filter1d(gate, 25)
        hiss = self.rng.uniform(0.002, 0.02) * self.rng.standard_normal(len(x))
        return gate * x + (1 - gate) * (level + hiss)  # no real pause is perfectly flat

    def noise(self, kind, n_times):
        """Return noise of unit variance, or zeros for the kind "none"."""
        rng = self.rng
        if kind == "none":
            return np.zeros(n_times)
        if kind == "mix":
            parts = [self.noise(name, n_times) for name in self.recorded]
            noise = np.exp(rng.normal(0, 0.5, 3)) @ parts
        elif kind == "any":
            names = rng.choice(["white", "muscle", "mains", *self.recorded], 3)
            noise = rng.random(3) @ [self.noise(name, n_times) for name in names]
        elif kind in self.recorded:
            noise = self.recorded_noise(kind, n_times)
            if rng.random() < 0.3:
                noise += rng.random() * self.recorded_noise(kind, n_times)
        elif kind == "mains":
            hertz = rng.choice([50, 60]) + rng.normal(0, 0.2)
            noise = np.sin(
                2 * np.pi * (hertz * np.arange(n_times) / NETWORK_FS + rng.random())
            )
        else:
            noise = rng.standard_normal(n_times)
        if kind == "muscle":
            f = np.linspace(0, NETWORK_FS / 2, n_times) * np.exp(rng.normal(0, 0.2))
            noise = fft.idct(noise * f / (np.hypot(f, 40) * (f**2 + 70**2)))
        if rng.random() < 0.25:  # noise that comes and goes
            noise = noise * np.exp(rng.random() * self.smooth(n_times, 1.5))
        return (noise - noise.mean()) / noise.std()

    def recorded_noise(self, kind, n_times):
        """Vary the 15 minutes of recorded noise, lest the network learn them by heart."""
        rng = self.rng
        pace = rng.normal(0, 0.2) + 0.1 * self.smooth(n_times, 1)
        times = np.cumsum(np.exp(pace))
        span = int(times[-1]) + 3
        start = rng.integers(NOISE_TUNING_END - span)
        angle = (
            rng.uniform(0, 2 * np.pi) if rng.random() < 0.5 else rng.integers(4) * np.pi / 2
        )
        channels = self.recorded[kind][:, start : start + span]
        noise = sample_at(np.cos(angle) * channels[0] + np.sin(angle) * channels[1], times)
        if rng.random() < 0.5:  # tilt the spectrum
            slow = ndimage.uniform_filter1d(noise, int(np.exp(rng.uniform(2, 6))))
            noise += rng.uniform(-0.6, 1) * slow
        return noise[::-1] if rng.random() < 0.3 else noise

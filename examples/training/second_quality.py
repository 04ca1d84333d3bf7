"""Train the second quality network from the first, on hearts in motion as well.

    python examples/training/second_quality.py DATA checkpoints/

It needs what `denoiser.py` does. Run the same line again to carry on after a stop.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import torch
from corpus import STRIP, Corpus, at_rate, cached_corpus, highpass, twelve_lead_paths
from machine_pairs import interference
from mixed_pairs import beat_library, tone
from numpy.random import Generator
from paces import at_heart_rate
from pairs import sample_at
from quality import batch_loss, graded_records, mixed_window, schedule, true_snr
from rhythms import composed
from scipy import ndimage, signal
from sparing_pairs import SparingExamples
from wave_sizes import log_uniform

from skecg._dsp import resample
from skecg._networks import NETWORK_FS as FS
from skecg._networks import STRIDE, Network, read_arrays, shipped
from skecg._networks.quality import DECIBELS, scaled_snr
from skecg._networks.training import train
from skecg._networks.windows import WINDOW, prepare
from skecg.io import read_record

# These, and the chances below, are judgement.
# Each round has its elevenths of the steps, its peak rate, and its shares of the examples
# from each of the `sources` in `train_round`.
_ROUNDS = (
    (7, 0.6, (0.27, 0.48, 0.25)),
    (2, 0.2, (0.2, 0.28, 0.25, 0.11, 0.1, 0.06)),
    (2, 0.15, (0.18, 0.25, 0.28, 0.08, 0.1, 0.05, 0.06)),
)
# Mixed examples alone made the network less sure of real recordings. So it rehearses these
# kinds, each with the least and the most SNR in dB that it can have.
_HEARTS = ("ludb", "mitdb", "atrial", "ectopic", "ventricular")
_RECORDED = {
    **dict.fromkeys([*_HEARTS, *(f"fair {kind}" for kind in _HEARTS)], (1, 20)),
    **dict.fromkeys(["handheld", "em", "bw", "leg"], (-12, -9)),
    "cinc2011": (-12, 20),
}
_HISSES = ("white", "white", "muscle", "leg")
_MOTIONS = ("steps", "steps", "steps", "rocking", "em", "handheld", "handheld+leg", "none")


def _exercising(examples: SparingExamples) -> np.ndarray:
    """Return an ECG of unit variance, as a rule at 100 to 190 beats a minute."""
    rng, draw = examples.rng, examples.rng.random()
    if draw < 0.2:
        return examples.ecg(WINDOW)
    if draw < 0.35:  # or these would be taken for steps
        strips = examples.corpus[rng.choice(["ventricular", "fair ventricular"])]
        # They are few, and look much the same backwards, so half are played that way.
        x = strips[rng.integers(len(strips))][:: rng.choice([-1, 1])]
    elif draw < 0.45:
        x = highpass(composed(2 * STRIP, examples.any_beat, rng, "fast").signal)[FS * 3 :]
    else:
        strips = examples.corpus[rng.choice(["chapman", "ptbxl", "mitdb", "cinc2017"])]
        x = at_heart_rate(strips[rng.integers(len(strips))], rng.uniform(100, 190))
    return x[:WINDOW] / x[:WINDOW].std()


def _in_motion(examples: SparingExamples, n_times: int) -> tuple[np.ndarray, np.ndarray]:
    """Return what a wearable records of a moving body, and its SNR at each step."""
    rng, ecg = examples.rng, _exercising(examples)
    noise = examples.noise(rng.choice(_MOTIONS), WINDOW) * 10 ** (rng.uniform(-16, 8) / 20)
    if rng.random() < 0.15:  # swings that reach the converter's limits
        swings = tone(WINDOW, log_uniform(rng, 0.3, 3), np.array([1, 0.3]), 0.3, rng)
        noise += log_uniform(rng, 3, 40) * swings
    x = ecg + noise
    if noise.std() > 0.5 and rng.random() < 0.5:
        low, high = 0.3 * rng.random(2) ** 3
        x = x.clip(*np.quantile(x, [low, 1 - high]))
    if rng.random() < 0.4:  # the device's own filter then rounds the flat parts off
        band = log_uniform(rng, 0.05, 1), rng.uniform(25, 100)
        sos = signal.butter(rng.integers(1, 3), band, "bandpass", fs=FS, output="sos")
        x, ecg = signal.sosfilt(sos, [x - x[0], ecg - ecg[0]])
    return x[:n_times], true_snr((x - ecg)[:n_times] / ecg.std())


def _at_a_low_rate(
    examples: SparingExamples, n_times: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return an ECG with hiss, which fills the band of a low sampling rate, and its SNR."""
    rng, fs = examples.rng, examples.rng.choice([100, 128, 200, 250])
    pair = np.stack([examples.ecg(WINDOW), examples.noise(rng.choice(_HISSES), WINDOW)])
    ecg, noise = resample(resample(pair, FS, fs), fs, FS)[:, :n_times]
    noise *= 10 ** (-rng.uniform(-6, 16) / 20) / noise.std()
    return ecg + noise, true_snr(noise)


def _beside_a_swing(examples: SparingExamples, n_times: int):
    """Return a sound ECG that some seconds of huge swings dwarf, and its SNR."""
    rng, ecg, gate = examples.rng, examples.ecg(WINDOW), np.zeros(WINDOW)
    gate[max(rng.integers(-FS, n_times), 0) :][: round(rng.uniform(0.5, 6) * FS)] = 1
    swings = tone(WINDOW, log_uniform(rng, 0.3, 3), np.array([1, 0.3]), 0.3, rng)
    swings *= log_uniform(rng, 10, 300) * ndimage.uniform_filter1d(gate, 20)
    x = ecg + swings + examples.noise("muscle", WINDOW) * log_uniform(rng, 0.01, 0.2)
    x = x.clip(*log_uniform(rng, 10, 100) * np.array([-1, 1]))
    # The swing's slow part, which `true_snr` takes out, would reach seconds past it.
    power = np.square(x - ecg)[:n_times].reshape(-1, STRIDE).mean(axis=1)
    return x[:n_times], (-10 * np.log10(power)).clip(-12, 20)


def _beside_a_machine(examples: SparingExamples, n_times: int):
    """Return an ECG with a tone or with pulses, and its SNR."""
    rng, noise = examples.rng, interference(n_times, examples.rng)
    noise *= 10 ** (-rng.uniform(-14, 16) / 20) / noise.std()
    return examples.ecg(WINDOW)[:n_times] + noise, true_snr(noise)


def _as_recorded(corpus: Corpus, first: Network, n_times: int, rng: Generator):
    """Return a real strip, and what the first network says of it within what is known."""
    kind = "cinc2011" if rng.random() < 0.3 else rng.choice(list(_RECORDED))
    strips, start = corpus[kind], rng.integers(STRIP - n_times + 1)
    x = strips[rng.integers(len(strips)), start : start + n_times].astype(np.float64)
    return x, _opinion(first, x).clip(*_RECORDED[kind])


def _slow_ventricular(examples: SparingExamples, first: Network, n_times: int):
    """Return ventricular waves at the pace of steps, which get the benefit of the doubt."""
    rng, draw = examples.rng, examples.rng.random()
    if draw < 0.3:
        x = highpass(composed(2 * STRIP, examples.any_beat, rng, "ventricular").signal)
        x, speed = x[3 * FS :], rng.uniform(0.7, 1)
    else:
        strips = examples.corpus["ventricular" if draw < 0.7 else "fair ventricular"]
        x, speed = strips[rng.integers(len(strips))], rng.uniform(0.4, 0.85)
    times = speed * np.arange(n_times)
    x = sample_at(x, times + rng.uniform(0, STRIP - 2 - times[-1]))
    x = x + x.std() * log_uniform(rng, 0.005, 0.06) * examples.noise("muscle", n_times)
    return x, _opinion(first, x).clip(min=4)


def _opinion(first: Network, x: np.ndarray) -> np.ndarray:
    return DECIBELS * scaled_snr(first, prepare(x[None]))[0].astype(np.float64)


def challenge_leads(data: Path) -> np.ndarray:
    """Return the tuning leads of the 2011 Challenge, which have faults of every kind."""
    paths = [path for name, path in twelve_lead_paths(data) if name == "cinc2011"]
    leads = np.concatenate([at_rate(read_record(path)) for path in paths])
    return leads[np.ptp(leads, axis=1) > 0].astype(np.float32)


def pretrain(corpus: Corpus, graded: list, run: Path, n_steps: int, seed: int) -> dict:
    """Train, or carry on from the checkpoints of a run, and return the weights."""
    weights = read_arrays(shipped("quality", 1)) | {"format_version": np.array(2)}
    for index in range(len(_ROUNDS)):
        weights = train_round(index, weights, corpus, graded, run, n_steps, seed)
    return weights


def train_round(
    index: int,
    weights: dict,
    corpus: Corpus,
    graded: list,
    run: Path,
    n_steps: int,
    seed: int,
) -> dict:
    """Train one of `_ROUNDS`, and return the weights."""
    elevenths, peak, shares = _ROUNDS[index]
    rng = np.random.default_rng(seed + 1000 * index)
    others = {kind: corpus[kind] for kind in corpus if kind != "cinc2011"}  # it is no noise
    examples = SparingExamples(others, beat_library(corpus), rng)
    first = Network(read_arrays(shipped("quality", 1)))
    sources = (
        partial(_in_motion, examples),
        partial(mixed_window, examples),
        partial(_as_recorded, corpus, first, rng=rng),
        partial(_at_a_low_rate, examples),
        partial(_slow_ventricular, examples, first),
        partial(_beside_a_swing, examples),
        partial(_beside_a_machine, examples),
    )

    def draw(n_times: int) -> tuple[np.ndarray, np.ndarray]:
        return sources[rng.choice(len(shares), p=shares)](n_times)

    loss_at, name = partial(batch_loss, draw, graded, rng), f"round{index + 1}"
    checkpoint = run.with_name(f"{run.name}-{name}.ckpt")
    rates = schedule(n_steps * elevenths // 11, peak)
    return train(weights, loss_at, rates, rng, checkpoint, name)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path, help="a folder for checkpoints and weights")
    parser.add_argument("--steps", type=int, default=11_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    torch.set_num_threads(args.threads)

    corpus, graded = cached_corpus(args.data, args.output), graded_records(args.data)
    corpus["cinc2011"] = challenge_leads(args.data)
    run = args.output / f"second-quality-{args.steps}-{args.seed}"
    np.savez(f"{run}.npz", **pretrain(corpus, graded, run, args.steps, args.seed))
    print(f"Saved {run}.npz")


if __name__ == "__main__":
    main()

"""Train the quality network on real noise at known levels, and on graded recordings.

    python examples/training/quality.py DATA checkpoints/

It needs what `denoiser.py` does. Run the same line again to carry on after a stop.
"""

import argparse
import csv
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch
from corpus import Corpus, cached_corpus
from first_weights import first_weights
from pairs import NOISE_SHARES, LifelikeExamples
from scipy import fft, ndimage

from skecg._dsp.resampling import resample
from skecg._networks import NETWORK_FS as FS
from skecg._networks import STRIDE
from skecg._networks.quality import DECIBELS, PATCH, scaled_snr
from skecg._networks.scaling import slow_part
from skecg._networks.training import mixed_precision, train
from skecg._networks.windows import WINDOW, prepare
from skecg.io import read_record

_WIDTHS = (24, 32, 48, 48)
_LOWEST, _HIGHEST = -12.0, 20.0  # dB; past these, more noise or less changes no decision
_SMOOTHING = 5  # steps of the output; a burst spoils about a second around it
# In a batch: so many mixed windows, and so many graded ones of each verdict.
_MIXED, _GRADED = 24, 6
_NOISY_BELOW, _READABLE_ABOVE = -1.0, 6.0  # dB; where the graded windows are pushed
_RANK_WIDTH = 3.0  # dB
_NOISES = [kind for kind in NOISE_SHARES if kind != "none"] + ["any", "any"]


def _untrained(rng: np.random.Generator) -> dict[str, np.ndarray]:
    last = _WIDTHS[-1]
    shapes = {"stem": (_WIDTHS[0], 3 * PATCH), "head": (1, 3 * last)}
    blocks = {f"encode.{k}": width for k, width in enumerate(_WIDTHS)}
    for k in range(len(_WIDTHS) - 1):
        shapes[f"down.{k}"] = _WIDTHS[k + 1], 4 * _WIDTHS[k]
    for k in range(2):
        shapes |= {
            f"attend.{k}.project": (3 * last, last),
            f"attend.{k}.merge": (last, last),
        }
        blocks[f"decode.{k}"] = last
    for name, width in blocks.items():
        shapes |= dict.fromkeys([f"{name}.first", f"{name}.second"], (width, 3 * width))
    return first_weights(shapes, rng)


def mixed_window(examples: LifelikeExamples, n_times: int) -> tuple[np.ndarray, np.ndarray]:
    """Return an ECG with noise, or either alone, and its SNR at each step."""
    rng = examples.rng
    ecg = examples.ecg(WINDOW)[:n_times] * (rng.random() > 0.1)
    noise = np.zeros(n_times)
    for _ in range(rng.choice([1, 2]) if not ecg.any() or rng.random() > 0.17 else 0):
        part = examples.noise(rng.choice(_NOISES), WINDOW)[:n_times]
        if ecg.any() and rng.random() < 0.45:  # a burst, which may be huge
            gate = np.zeros(n_times)
            gate[max(rng.integers(-FS, n_times), 0) :][
                : round(rng.uniform(0.5, 6) * FS)
            ] = 1
            part = part * ndimage.uniform_filter1d(gate, 40) * 10 ** rng.uniform(0, 0.8)
        noise += part * 10 ** (-rng.uniform(-10, 22) / 20)
    pair = np.stack([ecg + noise, noise])
    if rng.random() < 0.25:  # a device's own low-pass, or a lower sampling rate
        hertz = np.linspace(0, FS / 2, n_times)
        pair = fft.idct(fft.dct(pair) / (1 + (hertz / rng.uniform(30, 100)) ** 8))
    return pair[0], true_snr(pair[1], ecg.any())


def true_snr(noise: np.ndarray, has_ecg: bool = True) -> np.ndarray:
    """Return the SNR at each step of noise that comes with an ECG of unit variance."""
    noise = noise - noise.mean()  # wander is easily removed, so it is not counted
    power = np.square(noise - slow_part(noise[None].astype(np.float32))[0])
    power = ndimage.uniform_filter1d(power.reshape(-1, STRIDE).mean(axis=1), _SMOOTHING)
    return (10 * np.log10(has_ecg / (np.abs(power) + 1e-9) + 1e-9)).clip(_LOWEST, _HIGHEST)


def graded_records(data: Path) -> list[list[np.ndarray]]:
    """Return the tuning records of the 2017 Challenge: the too noisy, and the others."""
    with (data / "cinc2017/REFERENCE.csv").open() as file:
        labels = {name: label for name, label in csv.reader(file) if name <= "A05000"}
    noisy = [name for name, label in labels.items() if label == "~"]
    readable = [name for name, label in labels.items() if label != "~"]
    return [
        [
            resample(read_record(data / "cinc2017" / name).signal[0], 300, FS)
            for name in names
        ]
        for names in (noisy, readable)
    ]


def _excerpt(x: np.ndarray, n_times: int, rng: np.random.Generator) -> np.ndarray:
    times = np.arange(n_times) * min(np.exp(rng.normal(0, 0.1)), (len(x) - 1) / n_times)
    return np.interp(times + rng.uniform(0, len(x) - 1 - times[-1]), np.arange(len(x)), x)


def batch_loss(draw: Callable, graded: list, rng: np.random.Generator, network, step: int):
    """Return the loss on graded windows, and on those that ``draw(n_times)`` mixes."""
    n_times = WINDOW if step % 8 else STRIDE * int(rng.integers(8, 40))
    mixed, snr = map(np.array, zip(*(draw(n_times) for _ in range(_MIXED)), strict=True))
    real = [
        _excerpt(records[k], n_times, rng)
        for records in graded
        for k in rng.integers(len(records), size=_GRADED)
    ]
    windows = torch.from_numpy(prepare(np.concatenate([mixed, real])))
    with mixed_precision():
        snrs = DECIBELS * scaled_snr(network, windows).float()
    found, noisy, readable = snrs.split([_MIXED, _GRADED, _GRADED])
    loss = torch.nn.functional.smooth_l1_loss(found, torch.from_numpy(snr).float(), beta=3)
    # A verdict is of a whole record, so it only bounds the mean of a window.
    excess = torch.cat([noisy.mean(1) - _NOISY_BELOW, _READABLE_ABOVE - readable.mean(1)])
    # And any noisy record should rank below any readable one.
    disorder = torch.nn.functional.softplus(
        (noisy.mean(1)[:, None] - readable.mean(1)) / _RANK_WIDTH
    )
    return loss + 0.1 * excess.relu().mean() + 0.6 * disorder.mean()


def schedule(n_steps: int, peak: float) -> np.ndarray:
    """Return each step's multiple of the usual rate, which soon peaks and falls to 0."""
    steps = np.arange(n_steps)
    return peak * np.minimum((steps + 1) / 100, 1 - steps / n_steps)


def pretrain(corpus: Corpus, graded: list, run: Path, n_steps: int, seed: int) -> dict:
    """Train, or carry on from the checkpoint of a run, and return the weights."""
    rng = np.random.default_rng(seed)
    examples, weights = LifelikeExamples(corpus, rng), _untrained(rng)
    loss_at = partial(batch_loss, partial(mixed_window, examples), graded, rng)
    rates = schedule(n_steps, 1.5)
    return train(weights, loss_at, rates, rng, run.with_suffix(".ckpt"), "quality")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path, help="a folder for checkpoints and weights")
    parser.add_argument("--steps", type=int, default=8000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    torch.set_num_threads(args.threads)

    corpus, graded = cached_corpus(args.data, args.output), graded_records(args.data)
    run = args.output / f"quality-{args.steps}-{args.seed}"
    np.savez(f"{run}.npz", **pretrain(corpus, graded, run, args.steps, args.seed))
    print(f"Saved {run}.npz")


if __name__ == "__main__":
    main()

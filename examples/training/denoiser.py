"""Train the second network of `NeuralDenoiser`, from the weights of the first.

    python examples/training/denoiser.py DATA checkpoints/

It needs the extra `train`, and in DATA the databases that the model card lists. Only their
tuning parts are read. Run the same line again to carry on after a stop.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import torch
from corpus import Corpus, cached_corpus
from pairs import Examples, LifelikeExamples

from skecg._networks import read_arrays, shipped
from skecg._networks.denoiser import PATCH
from skecg._networks.training import TorchNetwork, denoised_snr, train

#: The layers that each design adds to the first network.
DESIGNS = {
    "same": (),
    "gated": ("slow", "gate"),
    "deeper": ("slow", "gate", "recall.3", "recall.4", "refine.2", "refine.3", "refine.4"),
}
_SAMPLES_PER_BATCH = 49_152
# Mostly strips of several beats; some windows as short as one.
_WINDOW_LENGTHS = (256, 3072, 3584, 3072, 3584, 3584, 1024, 3072, 3584, 3072, 3584, 3584)
_WARM_UP, _DECAY = 100, 0.85  # the steps in which the rate rises; the share of its fall
# The examples of each round, its sevenths of the steps, and its share of the full rate.
_ROUNDS = ((Examples, 4, 0.7), (LifelikeExamples, 3, 0.55))


def _grown(design: str, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Return the first network with more layers, which at first change nothing."""
    weights = read_arrays(shipped("denoiser", 1)) | {"format_version": np.array(2)}

    def add(name: str, n_outputs: int, n_inputs: int, size: float) -> None:
        values = rng.uniform(-size, size, (n_outputs, n_inputs)) / np.sqrt(n_inputs)
        weights[f"{name}.weight"], weights[f"{name}.bias"] = values, np.zeros(n_outputs)

    for name in DESIGNS[design]:
        stage, _, level = name.partition(".")
        width = len(weights[f"encode.{level or 0}.first.bias"])
        if stage == "slow":
            add(name, width, PATCH, 0)
        elif stage == "gate":
            add(name, PATCH, width, 0)
        elif stage == "recall":
            add(f"{name}.project", 3 * width, width, 1)
            add(f"{name}.merge", width, width, 0)
        else:
            add(f"{name}.first", width, 3 * width, 1)
            add(f"{name}.second", width, 3 * width, 0)
    return weights


def gains(weights: dict, corpus: Corpus, kinds: list[str]) -> dict[str, float]:
    """Return the gain in dB under each noise, on the same 120 windows at 0, 6 and 12 dB."""
    found, levels, network = {}, np.resize([0, 6, 12], (120, 1)), TorchNetwork(weights)
    for kind in kinds:
        examples = Examples(corpus, np.random.default_rng(1))
        clean = np.array([examples.ecg(3584) for _ in levels])
        noise = np.array([examples.noise(kind, 3584) for _ in levels])
        with torch.no_grad():
            snr = denoised_snr(network, clean + 10 ** (-levels / 20) * noise, clean)
        found[kind] = snr.mean().item() - levels.mean()
    return found


def batch_at(examples: Examples, step: int) -> np.ndarray:
    """Return a step's noisy and clean windows."""
    n_times = _WINDOW_LENGTHS[step % len(_WINDOW_LENGTHS)]
    return examples.batch(min(round(_SAMPLES_PER_BATCH / n_times), 32), n_times)


def schedule(n_steps: int, peak: float) -> np.ndarray:
    """Return each step's share of the full rate, which rises to `peak` and falls to 0."""
    steps = np.arange(n_steps)
    ramps = np.minimum((steps + 1) / _WARM_UP, (1 - steps / n_steps) / _DECAY)
    return peak * ramps.clip(max=1)


def _loss(source: type[Examples], corpus: Corpus, seed: int, network, step: int):
    examples = source(corpus, np.random.default_rng([seed, step]))
    return -denoised_snr(network, *batch_at(examples, step)).mean()


def pretrain(corpus: Corpus, run: Path, n_steps: int, design: str, seed: int) -> dict:
    """Train, or carry on from the checkpoints of a run, and return the weights."""
    rng = np.random.default_rng(seed)
    weights = _grown(design, rng)
    for index, (source, sevenths, peak) in enumerate(_ROUNDS):
        rates = schedule(n_steps * sevenths // 7, peak)
        loss_at = partial(_loss, source, corpus, seed + 1000 * index)
        name = f"round{index + 1}"
        checkpoint = run.with_name(f"{run.name}-{name}.ckpt")
        weights = train(weights, loss_at, rates, rng, checkpoint, name)
    return weights


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path, help="a folder for checkpoints and weights")
    parser.add_argument("--steps", type=int, default=70_000)
    parser.add_argument("--design", choices=DESIGNS, default="deeper")
    parser.add_argument("--leave-out", help="a noise to test on, such as handheld or leg")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    torch.set_num_threads(args.threads)

    whole = cached_corpus(args.data, args.output)
    if args.leave_out not in (None, *whole):
        parser.error(f"the corpus has no {args.leave_out!r} to leave out")
    corpus = {kind: strips for kind, strips in whole.items() if kind != args.leave_out}
    run = args.output / f"{args.design}-{args.steps}-{args.leave_out or 'all'}-{args.seed}"
    weights = pretrain(corpus, run, args.steps, args.design, args.seed)
    np.savez(f"{run}.npz", **weights)
    print(f"Saved {run}.npz. Its gains on the tuning data:")
    noises = ["white", "muscle", "ma", "em", "bw", "handheld", "leg"]
    for kind, gain in gains(weights, whole, noises).items():
        print(f"{kind}: {gain:.2f} dB")


if __name__ == "__main__":
    main()

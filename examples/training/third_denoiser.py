"""Train the third network of `NeuralDenoiser`, from the weights of the second.

    python examples/training/third_denoiser.py DATA checkpoints/

It needs what `denoiser.py` does. Run the same line again to carry on after a stop.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from corpus import Corpus, cached_corpus
from denoiser import batch_at, schedule
from mixed_pairs import MixedExamples, beat_library

from skecg._networks import NETWORK_FS as FS
from skecg._networks import read_arrays, shipped
from skecg._networks.training import denoised, snr, train
from skecg.beats._qrs import find_qrs

_PEAK_RATE = 0.4  # of the full one; by judgement, below those of the second's longer rounds
# In dB for an ST segment and T wave that are lost whole. In a trial on the tuning data, 4
# left shifted ST segments 2 % too high, where the second network leaves them 6 % too low.
_SHRINKAGE_COST = 2.0
# Samples from a complex's peak: the PR segment, and the ST segment with the T wave.
_BEFORE, _AFTER = np.arange(-30, -18), np.arange(28, 130, 3)
_FAINT = 0.02  # of the ECG's power; the sign of a fainter wave cannot be known in noise


def shrinkage(found, wanted, clean: np.ndarray):
    """Return the share of a window's mean ST segment and T wave that is lost.

    The least squared error pulls a doubtful wave towards the usual one, which is normal.
    """
    beats = find_qrs(clean, FS)
    beats = beats[(beats + _BEFORE[0] >= 0) & (beats + _AFTER[-1] + 2 < len(clean)), None]
    if len(beats) < 3:
        return 0.0
    after = _AFTER[max(0.6 * np.median(np.diff(beats[:, 0])), 40) > _AFTER]
    kept, true = (
        x[beats + after].mean(0) - x[beats + _BEFORE].mean() for x in (found, wanted)
    )
    lost = ((true - kept) * true).mean().relu()
    return lost / (true.square().mean() + _FAINT * wanted.var())


def pretrain(corpus: Corpus, start: dict, run: Path, n_steps: int, seed: int) -> dict:
    """Train, or carry on from the checkpoint of a run, and return the weights."""
    beats = beat_library(corpus)

    def loss_at(network, step: int):
        rng = np.random.default_rng([3000 + seed, step])
        noisy, clean = batch_at(MixedExamples(corpus, beats, rng), step)
        found, wanted = denoised(network, noisy, clean)
        lost = sum(map(shrinkage, found, wanted, clean)) / len(clean)
        return _SHRINKAGE_COST * lost - snr(found, wanted).mean()

    weights, rates = start | {"format_version": np.array(3)}, schedule(n_steps, _PEAK_RATE)
    rng = np.random.default_rng(seed)
    return train(weights, loss_at, rates, rng, run.with_suffix(".ckpt"), "third")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path, help="a folder for checkpoints and weights")
    parser.add_argument("--steps", type=int, default=18_000)
    parser.add_argument(
        "--start", type=Path, default=shipped("denoiser", 2), help="weights to go on from"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    torch.set_num_threads(args.threads)

    corpus = cached_corpus(args.data, args.output)
    run = args.output / f"third-{args.steps}-{args.seed}"
    weights = pretrain(corpus, read_arrays(args.start), run, args.steps, args.seed)
    np.savez(f"{run}.npz", **weights)
    print(f"Saved {run}.npz")


if __name__ == "__main__":
    main()

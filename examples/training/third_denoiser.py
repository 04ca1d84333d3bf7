"""Train the third network of `NeuralDenoiser`, from the weights of the second.

    python examples/training/third_denoiser.py DATA checkpoints/

It needs what `denoiser.py` does. Run the same line again to carry on after a stop.
"""

import argparse
from functools import partial
from itertools import compress, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from blocked_pairs import BlockedExamples
from corpus import Corpus, cached_corpus
from denoiser import batch_at, schedule
from mixed_pairs import MixedExamples, beat_library
from sparing_pairs import SparingExamples

from skecg._networks import NETWORK_FS as FS
from skecg._networks import read_arrays, shipped
from skecg._networks.training import denoised, snr, train
from skecg.beats._qrs import find_qrs

# Samples from a complex's peak: the PR segment, the complex, and the ST-T wave.
_BEFORE, _DURING, _AFTER = np.arange(-30, -18), np.arange(-15, 16), np.arange(28, 130, 3)
_FAINT = 0.02  # of the ECG's power; the sign of a fainter wave cannot be known in noise
_SHORTEST_REST = FS // 8  # about one wave of atrial fibrillation
_LEAST_KEPT = 0.9  # of a whole ECG; ordinary denoising keeps more


class Round(NamedTuple):
    """A stretch of training. Its costs are in dB, for what is lost whole."""

    examples: type[MixedExamples]
    share: float  #: of the steps
    peak_rate: float  #: of the full one
    upright_cost: float  #: of an ST-T wave that points the way of its complex
    inverted_cost: float  #: of one that points the other way
    ecg_cost: float = 0  #: of the ECG, past `_LEAST_KEPT`
    atrial_cost: float = 0  #: of atrial waves that lead to no complex


# The costs are from short trials on the tuning data. Higher ones raise the ST segments.
_ROUNDS = (
    Round(MixedExamples, 0.4, 0.4, upright_cost=2, inverted_cost=2),
    Round(SparingExamples, 0.4, 0.45, upright_cost=1, inverted_cost=4, ecg_cost=5),
    Round(BlockedExamples, 0.2, 0.2, 1, inverted_cost=4, ecg_cost=5, atrial_cost=5),
)


def shrinkage(found, wanted, clean: np.ndarray, stage: Round):
    """Return the cost of the share of a window's mean ST-T wave that is lost.

    The least squared error pulls a doubtful wave towards the usual one, which is normal.
    """
    beats = find_qrs(clean, FS)
    beats = beats[(beats + _BEFORE[0] >= 0) & (beats + _AFTER[-1] + 2 < len(clean)), None]
    if len(beats) < 3:
        return 0.0
    after = _AFTER[max(0.6 * np.median(np.diff(beats[:, 0])), 40) > _AFTER]
    kept, true, qrs = (
        x[beats + part].mean(0) - x[beats + _BEFORE].mean()
        for x, part in ((found, after), (wanted, after), (wanted, _DURING))
    )
    is_inverted = (qrs**3).sum() * (true**3).sum() < 0
    lost = ((true - kept) * true).mean().relu()
    lost = lost / (true.square().mean() + _FAINT * wanted.var())
    return lost * (stage.inverted_cost if is_inverted else stage.upright_cost)


def erasure(found, wanted):
    """Return the share of each window's ECG that is taken for noise, past the usual.

    A loss in dB gives up on a window that it gets wholly wrong, such as a fibrillation.
    """
    centred = wanted - wanted.mean(1, keepdim=True)
    kept = (found * centred).mean(1) / (centred.var(1) + 1e-3)
    return (_LEAST_KEPT - kept).relu() * (centred.var(1) > 0.05)  # unless noise buries it


def flattening(found, wanted, clean: np.ndarray):
    """Return the share of a window's quick waves between T and QRS that is lost.

    A rest counts only between two complexes, so a standstill at a window's edge does not.
    """
    lost, power = 0.0, _FAINT**2 * wanted.var() * len(clean)
    for before, after in pairwise(find_qrs(clean, FS)):
        part = slice(before + min(_AFTER[-1], (after - before) // 2), after + _BEFORE[0])
        if part.stop - part.start >= _SHORTEST_REST:
            kept, true = (x[part] - x[part].mean() for x in (found, wanted))
            lost, power = lost + ((true - kept) * true).sum(), power + true.square().sum()
    return (lost / power).relu()


def train_round(
    index: int, weights: dict, corpus: Corpus, run: Path, n_steps: int, seed: int
) -> dict:
    """Train one of `_ROUNDS`, or carry on from its checkpoint, and return the weights."""
    stage, beats = _ROUNDS[index], beat_library(corpus)

    def loss_at(network, step: int):
        rng = np.random.default_rng([3000 + 1000 * index + seed, step])
        noisy, clean = batch_at(examples := stage.examples(corpus, beats, rng), step)
        found, wanted = denoised(network, noisy, clean)
        shrunk = sum(map(partial(shrinkage, stage=stage), found, wanted, clean))
        if stage.atrial_cost:
            atrial = compress(zip(found, wanted, clean, strict=True), examples.are_atrial)
            shrunk += stage.atrial_cost * sum(flattening(*window) for window in atrial)
        erased = stage.ecg_cost * erasure(found, wanted)
        return shrunk / len(clean) + (erased - snr(found, wanted)).mean()

    rates, name = (
        schedule(round(n_steps * stage.share), stage.peak_rate),
        f"round{index + 1}",
    )
    checkpoint = run.with_name(f"{run.name}-{name}.ckpt")
    return train(weights, loss_at, rates, np.random.default_rng(seed), checkpoint, name)


def pretrain(corpus: Corpus, run: Path, n_steps: int, seed: int) -> dict:
    """Train, or carry on from the checkpoints of a run, and return the weights."""
    weights = read_arrays(shipped("denoiser", 2)) | {"format_version": np.array(3)}
    for index in range(len(_ROUNDS)):
        weights = train_round(index, weights, corpus, run, n_steps, seed)
    return weights


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path, help="a folder for checkpoints and weights")
    parser.add_argument("--steps", type=int, default=45_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    torch.set_num_threads(args.threads)

    corpus = cached_corpus(args.data, args.output)
    run = args.output / f"third-{args.steps}-{args.seed}"
    weights = pretrain(corpus, run, args.steps, args.seed)
    np.savez(f"{run}.npz", **weights)
    print(f"Saved {run}.npz")


if __name__ == "__main__":
    main()

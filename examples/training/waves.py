"""Train the waves network: first on the cardiologists' marks, and then on its own too.

    python examples/training/waves.py DATA checkpoints/

Each round labels the waves of many more patients, from which the next round learns. It
needs what `denoiser.py` does. Run the same line again to carry on after a stop.
"""

import argparse
from pathlib import Path

import joblib
import numpy as np
import torch
from corpus import Corpus, cached_corpus
from first_weights import first_weights
from hard_shapes import MarkedExamples
from marked import gather

from skecg._networks import STRIDE, Network
from skecg._networks.training import mixed_precision, train
from skecg._networks.waves import OUTPUTS, PATCH, STEP, scaled_odds
from skecg._networks.windows import WINDOW, prepare

_WIDTHS = (24, 32, 48, 64)
_SAMPLES_PER_BATCH = 16 * WINDOW
# Mostly whole windows. Shorter ones leave room to play a strip of ten seconds faster.
_WINDOW_LENGTHS = (WINDOW, 3072, 2560, 3072, WINDOW, 3072, 1024, 3072, WINDOW, 2560, 448)
# Of each output in the loss. The kind of a beat is known at a tenth of the samples.
_WEIGHTS = (1.3, 3.0, 1.1, 1.6, 1.5)


def untrained(rng: np.random.Generator) -> dict[str, np.ndarray]:
    shapes = {"stem": (_WIDTHS[0], 3 * PATCH)}
    shapes["head"] = len(OUTPUTS) * PATCH // STEP, 3 * _WIDTHS[0]
    for k, width in enumerate(_WIDTHS):
        for stage in ["encode", "decode"] + ["refine"] * (k == 3):
            for half in ("first", "second"):
                shapes[f"{stage}.{k}.{half}"] = width, 3 * width
        if k:
            shapes[f"down.{k - 1}"] = width, 4 * _WIDTHS[k - 1]
            shapes[f"up.{k - 1}"] = 2 * _WIDTHS[k - 1], width
    for name in ("recall.3", "attend.2"):
        width = _WIDTHS[int(name[-1])]
        shapes |= {f"{name}.project": (3 * width, width), f"{name}.merge": (width, width)}
    return first_weights(shapes, rng)


def learn(weights: dict, marked: dict, corpus: Corpus, run: Path, n_steps: int, seed: int):
    """Train, or carry on from the checkpoint of a run, and return the weights."""
    rng = np.random.default_rng([seed, n_steps])
    examples = MarkedExamples(marked, corpus, rng)

    def loss_at(network, step: int):
        n_times = _WINDOW_LENGTHS[step % len(_WINDOW_LENGTHS)] // STRIDE * STRIDE
        count = min(_SAMPLES_PER_BATCH // n_times, 32)
        x, labels = zip(*(examples.window(n_times) for _ in range(count)), strict=True)
        wanted = torch.from_numpy(np.array(labels)).unflatten(2, (-1, STEP)).mean(3)
        with mixed_precision():
            odds = scaled_odds(network, torch.from_numpy(prepare(np.array(x)))).float()
        losses = torch.nn.functional.binary_cross_entropy_with_logits(
            odds, wanted.nan_to_num(), reduction="none"
        )
        return (losses * ~wanted.isnan()).mean(dim=(0, 2)) @ torch.tensor(_WEIGHTS)

    steps = np.arange(n_steps)
    schedule = 1.5 * np.minimum((steps + 1) / 100, 1 - steps / n_steps)
    return train(weights, loss_at, schedule, rng, run.with_suffix(".ckpt"), run.name)


def _cached_marks(data: Path, path: Path, teacher: dict | None) -> dict:
    if not path.is_file():
        joblib.dump(gather(data, teacher and Network(teacher)), path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)
    return joblib.load(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path, help="a folder for checkpoints and weights")
    parser.add_argument("--steps", type=int, nargs="+", default=[3000, 12_000, 13_200])
    parser.add_argument("--without", nargs="+", default=[], help="records to leave out")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    torch.set_num_threads(args.threads)

    corpus, name = cached_corpus(args.data, args.output), f"waves-{args.seed}"
    name += f"-without-{joblib.hash(sorted(args.without))[:6]}" if args.without else ""
    weights, teacher = untrained(np.random.default_rng(args.seed)), None
    for n_steps in args.steps:  # each round teaches the next, which goes on from it
        marked = _cached_marks(args.data, args.output / f"{name}.marks", teacher)
        for records in marked.values():
            for record in args.without:
                records.pop(record, None)
        name += f"-{n_steps}"
        weights = teacher = learn(
            weights, marked, corpus, args.output / name, n_steps, args.seed
        )
    print(f"Saved {args.output / name}.npz")


if __name__ == "__main__":
    main()

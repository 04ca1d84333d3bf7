"""Train the shipped weights, from those of the first network and the public databases."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from tqdm.auto import trange

from ...._dsp.network.layers import PATCH
from ...._dsp.network.weights import read_arrays, shipped
from ._corpus import Corpus, gather
from ._examples import Examples, LifelikeExamples
from ._trainer import Trainer, torch

#: The layers that each design adds to the first network.
DESIGNS = {
    "same": (),
    "gated": ("slow", "gate"),
    "deeper": ("slow", "gate", "recall.3", "recall.4", "refine.2", "refine.3", "refine.4"),
}
_SAMPLES_PER_BATCH = 49_152
# Mostly strips of several beats; some windows as short as one.
_WINDOW_LENGTHS = (256, 3072, 3584, 3072, 3584, 3584, 1024, 3072, 3584, 3072, 3584, 3584)
_WARM_UP, _CHECKPOINT_STEPS = 100, 600
# The examples of each round, its sevenths of the steps, and its share of the full rate.
_ROUNDS = ((Examples, 4, 0.7), (LifelikeExamples, 3, 0.55))


def _grown(design: str, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Return the first network with more layers, which at first change nothing."""
    weights = read_arrays(shipped(1)) | {"format_version": np.array(2)}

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


def cached_corpus(data: Path, folder: Path) -> Corpus:
    """Return the corpus of the databases in `data`, which is kept in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "corpus.npz"
    if not path.is_file():
        np.savez(path.with_suffix(".part.npz"), **gather(data))  # type: ignore[arg-type]
        path.with_suffix(".part.npz").replace(path)
    with np.load(path) as file:
        return dict(file)


def gains(trainer: Trainer, corpus: Corpus, kinds: list[str]) -> dict[str, float]:
    """Return the gain in dB under each noise, on the same 120 windows at 0, 6 and 12 dB."""
    found, levels = {}, np.resize([0, 6, 12], (120, 1))
    for kind in kinds:
        examples = Examples(corpus, np.random.default_rng(1))
        clean = np.array([examples.ecg(3584) for _ in levels])
        noise = np.array([examples.noise(kind, 3584) for _ in levels])
        with torch.no_grad():
            snr = trainer.snr(clean + 10 ** (-levels / 20) * noise, clean)
        found[kind] = snr.mean().item() - levels.mean()
    return found


def _train(
    trainer: Trainer,
    examples_of: Callable[[int], Examples],
    n_steps: int,
    top_pace: float,
    run: Path,
) -> Trainer:
    """Do one round, or what its checkpoint leaves of it."""
    done = 0
    if (checkpoint := run.with_suffix(".pt")).is_file():
        done, weights, states = torch.load(checkpoint)
        trainer = Trainer({name: values.numpy() for name, values in weights.items()})
        for optimizer, state in zip(trainer.optimizers.values(), states, strict=True):
            optimizer.load_state_dict(state)
    recent = []
    for step in (bar := trange(done, n_steps, initial=done, total=n_steps, mininterval=30)):
        n_times = _WINDOW_LENGTHS[step % len(_WINDOW_LENGTHS)]
        n_windows = min(round(_SAMPLES_PER_BATCH / n_times), 32)
        noisy, clean = examples_of(step).batch(n_windows, n_times)
        pace = min((step + 1) / _WARM_UP, 1, (1 - step / n_steps) / 0.85)
        recent.append(trainer.step(noisy, clean, top_pace * pace))
        if (step + 1) % _CHECKPOINT_STEPS == 0 or step + 1 == n_steps:
            bar.set_postfix(snr=f"{np.mean(recent[-_CHECKPOINT_STEPS:]):.2f} dB")
            weights = {k: torch.tensor(v) for k, v in trainer.weights().items()}
            states = [optimizer.state_dict() for optimizer in trainer.optimizers.values()]
            torch.save((step + 1, weights, states), run.with_suffix(".part"))
            run.with_suffix(".part").replace(checkpoint)
            np.savez(run.with_suffix(".npz"), **trainer.weights())  # type: ignore[arg-type]
    return trainer


def _seeded(source: type[Examples], corpus: Corpus, seed: int, step: int) -> Examples:
    # Seeded for each step, so that a resumed run goes as an unbroken one.
    return source(corpus, np.random.default_rng([seed, step]))


def pretrain(
    data: Path, folder: Path, n_steps: int, design: str, leave_out: str | None, seed: int
) -> dict[str, float]:
    """Train, or carry on from a checkpoint, and return the gains on the tuning data."""
    whole = cached_corpus(data, folder)
    corpus = {kind: strips for kind, strips in whole.items() if kind != leave_out}
    trainer = Trainer(_grown(design, np.random.default_rng(seed)))
    for index, (source, sevenths, pace) in enumerate(_ROUNDS):
        run = folder / f"{design}-{n_steps}-{leave_out or 'all'}-{seed}-round{index + 1}"
        examples_of = partial(_seeded, source, corpus, seed + 1000 * index)
        fresh = Trainer(trainer.weights())  # without the last round's momentum
        trainer = _train(fresh, examples_of, n_steps * sevenths // 7, pace, run)
    return gains(trainer, whole, ["white", "muscle", "ma", "em", "bw", "handheld", "leg"])

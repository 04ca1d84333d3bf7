"""Train the network that labels beats, on the cues that the shipped waves network gives.

    python examples/training/labels.py DATA checkpoints/

It needs what `denoiser.py` does. Run it anew whenever the waves network changes. It takes
its cue for noise from the default quality network, whereas that of the shipped weights is
from `version=1`. So it gives comparable weights, and not the same.
"""

import argparse
import csv
import hashlib
from collections.abc import Iterator
from itertools import pairwise, product
from pathlib import Path

import joblib
import numpy as np
import torch
from corpus import TUNING_VFDB, holter_paths
from first_weights import first_weights
from marked import KINDS, UNKNOWN

from skecg._networks import shipped
from skecg._networks.labels import BLOCKS, label_odds
from skecg._networks.training import train
from skecg.io import read_record
from skecg.measure import read_beats

_WIDTH, _BEATS, _BATCH = 24, 48, 64
_HANDHELD = {"N": 700, "A": 300}  # records with no ectopic beats, by their rhythm
_SHARES = (0.72, 0.25, 0.03)  # of Holters, hand-held records and tachycardias
# The spread of an offset to the cues of a stretch, as another patient's would differ. The
# first four are the waves network's, which has met these patients and is too sure of them.
_OFFSETS, _JITTER = np.array([0.4, 0.4, 0.15, 0.15, *[0.08] * 14]), 0.1


def _holters(data: Path) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield a record's name, cues and classes, for each lead and for both."""
    for path in holter_paths(data):
        record = read_record(path)
        marks = [m for m in record.annotations if m.symbol in KINDS]
        samples = np.array([m.sample for m in marks])
        classes = np.array([KINDS[m.symbol] for m in marks]) @ [1, 2]
        for rows in ([0], [1], [0, 1]):
            found = read_beats(record.signal[rows], record.fs)
            nearest = np.searchsorted((samples[1:] + samples[:-1]) / 2, found.samples)
            is_near = np.abs(samples[nearest] - found.samples) < 0.15 * record.fs
            yield (
                path.stem,
                found.cues,
                np.where(is_near, classes[nearest].clip(UNKNOWN), UNKNOWN),
            )


def _tachycardias(data: Path) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield ventricular ones with the beats before them, or alone, as Holters have few."""
    for number in TUNING_VFDB:
        record = read_record(data / "vfdb" / str(number))
        runs = [
            (one.sample, min(following.sample, one.sample + 15_000))
            for one, following in pairwise(record.annotations)
            if one.note in ("(VT", "(VFL") and following.sample - one.sample > 1500
        ]
        for (start, stop), x, before in product(runs[:2], record.signal, (0, 7500)):
            found = read_beats(x[None, (first := max(start - before, 0)) : stop], record.fs)
            yield (
                str(number),
                found.cues,
                np.where(found.samples > start - first, 1, UNKNOWN),
            )


def _handheld(data: Path) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    with (data / "cinc2017/REFERENCE.csv").open() as file:
        rhythms = {name: label for name, label in csv.reader(file) if name <= "A05000"}
    rng = np.random.default_rng(0)
    for rhythm, count in _HANDHELD.items():
        for name in [name for name in rhythms if rhythms[name] == rhythm][:count]:
            record = read_record(data / "cinc2017" / name)
            x = record.signal[0]
            if rhythm == "N" and rng.random() < 0.5:  # a rate that swings with deep breaths
                turns = np.arange(len(x)) / record.fs / rng.uniform(3.5, 10)
                times = np.cumsum(
                    np.exp(rng.uniform(0.05, 0.35) * np.sin(2 * np.pi * turns))
                )
                x = np.interp(times[times < len(x)], np.arange(len(x)), x)
            found = read_beats(x[None], record.fs)
            # Nobody labelled these beats, and some may be ventricular after all.
            yield name, found.cues, np.where(found.odds[0] < -1, 0, UNKNOWN)


def learn(sources: list[list], run: Path, n_steps: int, seed: int) -> dict:
    """Train on each source's names, cues and classes, and return the weights."""
    rng = np.random.default_rng(seed)
    shapes = {"stem": (_WIDTH, 3 * len(_OFFSETS)), "head": (2, _WIDTH)}
    for name in (f"body.{k}.{half}" for k in range(BLOCKS) for half in ("first", "second")):
        shapes[name] = _WIDTH, 3 * _WIDTH
    weights = first_weights(shapes, rng)

    def stretch(n_beats: int) -> tuple[np.ndarray, np.ndarray]:
        records, classes = sources[rng.choice(len(sources), p=_SHARES)], ()
        while len(classes) < n_beats:  # so few hand-held records give the longest
            _, cues, classes = records[rng.integers(len(records))]
        part = np.s_[(start := rng.integers(len(classes) - n_beats + 1)) : start + n_beats]
        noise = rng.normal(0, _OFFSETS) + rng.normal(0, _JITTER, cues[part].shape)
        return cues[part] + noise, classes[part]

    def loss_at(network, step: int):
        n_beats = (10, _BEATS // 2, _BEATS)[step % 3]
        cues, classes = map(
            np.array, zip(*(stretch(n_beats) for _ in range(_BATCH)), strict=True)
        )
        odds = label_odds(network, torch.from_numpy(cues).float())
        return torch.nn.functional.cross_entropy(
            torch.nn.functional.pad(odds, (1, 0)).mT,
            torch.from_numpy(classes),
            ignore_index=UNKNOWN,
        )

    steps = np.arange(n_steps)
    schedule = np.minimum((steps + 1) / 100, 1 - steps / n_steps)
    return train(weights, loss_at, schedule, rng, run.with_suffix(".ckpt"), run.name)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path, help="a folder for checkpoints and weights")
    parser.add_argument("--steps", type=int, default=2400)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    torch.set_num_threads(1)

    args.output.mkdir(parents=True, exist_ok=True)
    # Cues and checkpoints are named after the networks that the cues come from.
    networks = shipped("waves", 1).read_bytes() + shipped("quality", 2).read_bytes()
    name = "labels-" + hashlib.sha256(networks).hexdigest()[:8]
    if not (cache := args.output / f"{name}.cues").is_file():
        sources = [list(read(args.data)) for read in (_holters, _handheld, _tachycardias)]
        joblib.dump(sources, cache.with_suffix(".part"))
        cache.with_suffix(".part").replace(cache)
    run = args.output / f"{name}-{args.steps}-{args.seed}"
    learn(joblib.load(cache), run, args.steps, args.seed)
    print(f"Saved {run}.npz")


if __name__ == "__main__":
    main()

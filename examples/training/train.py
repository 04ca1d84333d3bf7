"""Train the weights of `NeuralDenoiser`.

    python examples/training/train.py DATA weights.npz

DATA holds the PhysioNet folders ``mitdb``, ``ludb`` and ``nstdb``. Only their tuning
parts are read: DS1, LUDB 1-70 and the first 325,000 samples of the noise.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from batches import Examples
from network import Network
from tqdm import trange

SAMPLES_PER_BATCH = 49_152
# Mostly strips of several beats; some windows as short as one.
WINDOW_LENGTHS = (256, 1024, 3072, 3072, 3072, 3072, 3072, 3072, 3072, 3520, 3520, 3520)
# Errors below this share of the signal's power (-38 dB) earn nothing more.
ERROR_FLOOR = 1.6e-4


def negative_snr(estimate, clean):
    """Return minus the mean SNR in dB, so that every noise level counts alike."""
    power = clean.var(dim=-1) + 1e-2
    error = (estimate - clean).var(dim=-1)
    return 10 * torch.log10(error / power + ERROR_FLOOR).mean()


def make_optimizers(network):
    """Use Muon for the hidden matrices, and AdamW for the rest."""
    hidden, rest = [], []
    for name, value in network.named_parameters():
        is_hidden = value.ndim == 2 and not name.startswith(("stem", "head"))
        (hidden if is_hidden else rest).append(value)
    return [
        torch.optim.Muon(hidden, 2e-3, weight_decay=0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(rest, 1.5e-3, betas=(0.9, 0.98), weight_decay=0.0),
    ]


def train(folder, output, n_steps, seed, bfloat16):
    torch.manual_seed(seed)
    examples, network = Examples(folder, seed), Network()
    optimizers = make_optimizers(network)
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: min((step + 1) / 200, 1, (1 - step / n_steps) / 0.7)
        )
        for optimizer in optimizers
    ]
    losses = []
    for step in (bar := trange(n_steps, mininterval=10)):
        n_times = WINDOW_LENGTHS[step % len(WINDOW_LENGTHS)]
        n_windows = min(round(SAMPLES_PER_BATCH / n_times), 32)
        noisy, clean = map(torch.from_numpy, examples.batch(n_windows, n_times))
        with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
            loss = negative_snr(network(noisy), clean)
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 5.0)
        for optimizer, schedule in zip(optimizers, schedules, strict=True):
            optimizer.step()
            schedule.step()
        losses.append(loss.item())
        if (step + 1) % 600 == 0:
            bar.set_postfix(snr=f"{-np.mean(losses[-600:]):.2f} dB")
            network.save(output)
    network.save(output)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--steps", type=int, default=42_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument(
        "--float32", action="store_true", help="faster on a CPU without bfloat16"
    )
    args = parser.parse_args()
    torch.set_num_threads(args.threads)
    train(args.data, args.output, args.steps, args.seed, not args.float32)

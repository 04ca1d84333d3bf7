"""
Train the network
=================

This makes the shipped weights of ``NeuralDenoiser`` from those of its first network::

    python examples/train_network.py DATA checkpoints/

It needs the extra ``train``, and the databases that the model card lists in the folder
DATA. Only their tuning parts are read. Run the same line again to carry on after a stop.
To fit the network to your own recordings, use ``NeuralDenoiser(adapt=True)`` instead.
"""

import argparse
from pathlib import Path

import torch

from skecg.denoising._neural._training._pretrain import DESIGNS, pretrain
from skecg.quality._training import _pretrain as quality

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train the weights of NeuralDenoiser.")
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path, help="a folder for checkpoints and weights")
    parser.add_argument("--steps", type=int, help="by default 70000, or 8000 for quality")
    parser.add_argument("--design", choices=DESIGNS, default="deeper")
    parser.add_argument("--leave-out", help="a noise to test on, such as handheld or leg")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--quality", action="store_true", help="train that network instead")
    args = parser.parse_args()
    torch.set_num_threads(args.threads)
    if args.quality:
        raise SystemExit(
            quality.pretrain(args.data, args.output, args.steps or 8000, args.seed)
        )
    settings = args.steps or 70_000, args.design, args.leave_out, args.seed
    for kind, gain in pretrain(args.data, args.output, *settings).items():
        print(f"{kind}: {gain:.2f} dB")

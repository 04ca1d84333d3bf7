"""Train any of the networks. This package alone needs PyTorch."""

try:
    import torch
except ImportError as error:
    raise ImportError(
        "Training the network needs PyTorch, which is in the extra 'train': "
        "pip install 'skecg[train]'."
    ) from error

from .layers import TorchNetwork, mixed_precision
from .loop import train
from .losses import denoised, denoised_snr, snr

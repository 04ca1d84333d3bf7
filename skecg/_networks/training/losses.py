"""What the denoiser is trained for, both at first and when it adapts."""

from typing import Any

import numpy as np
import torch

from ..denoiser import correction
from ..scaling import polarity, slow_part, standardize
from .layers import TorchNetwork, mixed_precision

# Errors below this share of the signal's power (-38 dB) earn nothing more.
_ERROR_FLOOR = 1.6e-4


def denoised(
    network: TorchNetwork, noisy: np.ndarray, clean: np.ndarray
) -> tuple[Any, Any]:
    """Return what the network makes of windows, and the clean ones on the same scale.

    All have shape (n_windows, n_times).
    """
    scaled, sizes = standardize(noisy)
    slow = slow_part(scaled)
    target = (clean / np.maximum(sizes, 1e-30)).astype(np.float32)
    sign = polarity(scaled - slow)
    windows, wander, wanted = (torch.from_numpy(sign * a) for a in (scaled, slow, target))
    with mixed_precision():
        return windows + correction(network, windows, wander), wanted


def snr(found: Any, wanted: Any) -> Any:
    """Return the SNR of each window in dB, so that every level of noise counts alike."""
    error = found - wanted
    return -10 * torch.log10(error.var(-1) / (wanted.var(-1) + 1e-2) + _ERROR_FLOOR)


def denoised_snr(network: TorchNetwork, noisy: np.ndarray, clean: np.ndarray) -> Any:
    """Return the SNR of each of some windows, (n_windows, n_times), once it is denoised."""
    return snr(*denoised(network, noisy, clean))

"""The quality network: a small encoder that estimates a lead's SNR over time."""

from functools import cache
from typing import Any

import numpy as np

from .files import read_arrays, shipped
from .layers import STRIDE, Layers, Network
from .scaling import NETWORK_FS
from .windows import run_in_windows

_OVERLAP = 512  # samples at the network's rate
LEVELS, PATCH = 4, 8
DECIBELS = 10.0  # in a unit of the network's output


def scaled_snr(layers: Layers, windows: Any) -> Any:
    """Return the SNR over `DECIBELS` at each `STRIDE` of windows from `prepare`."""
    x = layers.residual("encode.0", layers.conv("stem", windows[..., None], PATCH))
    for level in range(1, LEVELS):
        x = layers.residual(f"encode.{level}", layers.conv(f"down.{level - 1}", x, 2))
    for block in range(2):
        x = layers.residual(f"decode.{block}", layers.attention(f"attend.{block}", x))
    return layers.conv("head", x)[..., 0]


@cache
def _network(version: int) -> Network:
    return Network(read_arrays(shipped("quality", version)))


def estimate_snr(leads: np.ndarray, fs: float, version: int) -> tuple[np.ndarray, float]:
    """Return the SNR in dB of finite leads at even steps, and the samples in a step."""
    network = _network(version)
    snrs = run_in_windows(lambda x: scaled_snr(network, x)[:, None], leads, fs, _OVERLAP)
    return DECIBELS * snrs[:, 0].astype(np.float64), STRIDE * fs / NETWORK_FS

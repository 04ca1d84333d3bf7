"""The waves network: a small U-Net that says which waves each moment belongs to."""

from functools import cache
from typing import Any

import numpy as np

from .files import read_arrays, shipped
from .layers import Layers, Network
from .scaling import NETWORK_FS
from .windows import run_in_windows

#: Its outputs. Each is a question of its own, since a P wave may lie on a T wave. The last
#: two say what kind of beat a complex is, and mean nothing elsewhere.
P, QRS, T, VENTRICULAR, SUPRAVENTRICULAR = OUTPUTS = range(5)
LEVELS, PATCH = 4, 8
STEP = 2  # samples at the network's rate for each output
#: The rate of the outputs, in Hz.
WAVES_FS = NETWORK_FS / STEP
_OVERLAP = 1024  # so that every beat is seen with the one before and the one after


def scaled_odds(layers: Layers, windows: Any) -> Any:
    """Return log odds for windows from `prepare`, shape (n_windows, n_outputs, n_steps)."""
    x = layers.unet(layers.conv("stem", windows[..., None], PATCH), LEVELS)
    return layers.conv("head", x).reshape(len(x), -1, len(OUTPUTS)).swapaxes(1, 2)


@cache
def _network() -> Network:
    return Network(read_arrays(shipped("waves", 1)))


def wave_odds(
    leads: np.ndarray, fs: float, network: Network | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return log odds for finite leads, shape (n_leads, n_outputs, n_steps).

    The second array has the place of each step, in samples of the leads.
    """
    layers = network or _network()
    odds = run_in_windows(lambda windows: scaled_odds(layers, windows), leads, fs, _OVERLAP)
    places = (STEP * np.arange(odds.shape[2]) + (STEP - 1) / 2) * fs / NETWORK_FS
    n_steps = max(np.searchsorted(places, leads.shape[1] - 0.5), 1)
    return odds[..., :n_steps], places[:n_steps]

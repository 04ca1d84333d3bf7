"""Denoise leads with a network, and spare those that hardly need it."""

import numpy as np

from ..._dsp.network.layers import Network
from ..._dsp.network.windows import run_network
from .._baseline._adaptive import CUTOFF, adaptive_wander
from .._sparing import spare

# Of a lead's size: about what the network changes in a clean ECG of the tuning data.
_OWN_ERROR = 0.07


def denoise(network: Network, leads: np.ndarray, fs: float) -> np.ndarray:
    """Do as `run_network`, but only remove wander where its other changes are slight."""
    steady = leads - adaptive_wander(leads, fs, CUTOFF, spare_ends=network.version > 1)
    return spare(steady, run_network(network, leads, fs), fs, _OWN_ERROR)

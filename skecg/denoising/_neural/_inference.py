"""Denoise leads with a network, and correct its result as its version needs."""

import numpy as np

from ..._networks import Network, run_denoiser
from .._baseline._adaptive import CUTOFF, adaptive_wander
from .._cross_lead import MANY_LEADS
from .._slight_changes import subtract_unless_slight
from .._subspace import errors_in_leads, wiener_across_leads

# Of a lead's size: about what the network changes in a clean ECG of the tuning data.
_TOLERANCE, _JOINT_TOLERANCE = 0.07, 0.09
_OVERSUBTRACTION = 2.0  # chosen on LUDB 1-70


def _rank_of_error(n_leads: int) -> int:
    """Return which component, from the weakest, shows how large the network's errors are.

    Among twelve leads it is the median. Among eight the heart has a share in all but one,
    and on Chapman's tuning records any higher rank lost up to half a decibel.
    """
    return min((n_leads - 1) // 2, (n_leads - MANY_LEADS) * 5 // 4)


def denoise(
    network: Network, leads: np.ndarray, fs: float, joint: bool = False
) -> np.ndarray:
    """Do as `run_denoiser`. With `joint`, the leads are many views of one heart.

    The first two networks only remove wander where their other changes are slight.
    """
    is_first = network.version == 1
    cleaned, decides_jointly = run_denoiser(network, leads, fs), joint and not is_first
    if decides_jointly:
        rank = _rank_of_error(len(leads)) if network.version > 2 else None
        cleaned -= errors_in_leads(cleaned, leads, fs, _OVERSUBTRACTION, rank)
    if network.version > 2:
        return cleaned
    steady = leads - adaptive_wander(leads, fs, CUTOFF, spare_ends=not is_first)
    tolerance = _JOINT_TOLERANCE if decides_jointly else _TOLERANCE
    cleaned = subtract_unless_slight(
        steady, steady - cleaned, fs, tolerance, decides_jointly
    )
    cleaned = cleaned.astype(leads.dtype, copy=False)
    return wiener_across_leads(cleaned, leads, fs) if joint and is_first else cleaned

"""Run the network over leads of any length and rate."""

import numpy as np

from ..edges import mirror
from ..one_thread import one_blas_thread
from ..resampling import resample
from .layers import STRIDE, Network
from .scaling import NETWORK_FS, slow_part, standardize, upright

_WINDOW, _OVERLAP = 4096, 512  # samples at the network's rate; it trained on up to 3584
_WINDOWS_AT_ONCE = 3  # fewer calls leave threads less to wait for


def _denoise_windows(network: Network, windows: np.ndarray) -> np.ndarray:
    n_times = windows.shape[1]
    scaled, sizes = standardize(mirror(windows, 0, -n_times % STRIDE))
    slow = slow_part(scaled)
    if network.version == 1:
        both = network(np.concatenate([scaled, -scaled]), np.concatenate([slow, -slow]))
        correction = np.subtract(*np.split(both, 2)) / 2
    else:
        sign = upright(scaled - slow)
        correction = sign * network(sign * scaled, sign * slow)
    cleaned = sizes * (scaled + correction)[:, :n_times]
    return cleaned - cleaned.mean(axis=1, keepdims=True)


def _denoise_lead(network: Network, x: np.ndarray) -> np.ndarray:
    """Denoise a lead at the network's rate, in windows that blend into each other."""
    if len(x) <= _WINDOW:
        return _denoise_windows(network, x[None])[0]
    count = -(-(len(x) - _OVERLAP) // (_WINDOW - _OVERLAP))
    length = _OVERLAP - (_OVERLAP - len(x)) // count  # no longer than is needed
    length += -length % STRIDE
    ramp = np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1))
    weight = np.minimum(ramp / _OVERLAP, 1) ** 2
    total, weights = np.zeros(len(x)), np.zeros(len(x))
    starts = np.linspace(0, len(x) - length, count).astype(int)
    for group in np.array_split(starts, -(-count // _WINDOWS_AT_ONCE)):
        places = [slice(start, start + length) for start in group]
        cleaned = _denoise_windows(network, np.array([x[place] for place in places]))
        for place, window in zip(places, weight * cleaned, strict=True):
            total[place] += window
            weights[place] += weight
    return total / weights


@one_blas_thread()
def run_network(network: Network, leads: np.ndarray, fs: float) -> np.ndarray:
    """Return what the network makes of finite leads of shape (n_leads, n_times)."""
    cleaned = np.empty_like(leads)
    for lead, out in zip(leads, cleaned, strict=True):
        x = resample(lead.astype(np.float64) - lead[0], fs, NETWORK_FS)
        out[:] = resample(_denoise_lead(network, x), NETWORK_FS, fs)[: len(lead)]
    return cleaned

"""The denoiser: a U-Net over patches of four samples, with attention at its coarse levels.

A file's ``format_version`` says how its network is used. Version 1 is run on both
polarities of a window. Later ones are run once, with the tallest peaks turned upwards.
"""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .._dsp import mirror, one_blas_thread, resample
from .files import DAMAGE, read_arrays
from .layers import STRIDE, Layers, Network
from .scaling import NETWORK_FS, polarity, slow_part, standardize

DENOISER_VERSIONS = (1, 2, 3)
LEVELS, PATCH = 5, 4
_WINDOW, _OVERLAP = 4096, 512  # samples at the network's rate; it trained on up to 3584
_WINDOWS_AT_ONCE = 4  # fewer calls leave threads less to wait for


def correction(layers: Layers, windows: Any, slow: Any) -> Any:
    """Return what to add to scaled windows, given them and their slow part.

    All three are float32 of shape (n_windows, n_times). Of the optional layers, those run
    that the weights hold.
    """
    x = layers.conv("stem", windows[..., None], PATCH)
    if layers.has("slow"):
        x = layers.conv("slow", slow[..., None], PATCH, onto=x)
    x = layers.unet(x, LEVELS)
    change = layers.conv("head", x).reshape(windows.shape)
    if layers.has("gate"):  # wander leaves by a product, which layers cannot match
        change = change - layers.conv("gate", x).reshape(slow.shape) * slow
    return change


def _denoise_windows(network: Network, windows: np.ndarray) -> np.ndarray:
    n_times = windows.shape[1]
    scaled, sizes = standardize(mirror(windows, 0, -n_times % STRIDE))
    slow = slow_part(scaled)
    if network.version == 1:
        both = np.concatenate([scaled, -scaled]), np.concatenate([slow, -slow])
        change = np.subtract(*np.split(correction(network, *both), 2)) / 2
    else:
        sign = polarity(scaled - slow)
        change = sign * correction(network, sign * scaled, sign * slow)
    cleaned = sizes * (scaled + change)[:, :n_times]
    return cleaned - cleaned.mean(axis=1, keepdims=True)


def _denoise_long_lead(network: Network, x: np.ndarray) -> np.ndarray:
    """Denoise a lead at the network's rate, in windows that blend into each other."""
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
def run_denoiser(network: Network, leads: np.ndarray, fs: float) -> np.ndarray:
    """Return what the network makes of finite leads of shape (n_leads, n_times)."""
    cleaned = np.empty_like(leads)
    for first in range(0, len(leads), _WINDOWS_AT_ONCE):
        some = leads[first : first + _WINDOWS_AT_ONCE]
        x = resample(some.astype(np.float64) - some[:, :1], fs, NETWORK_FS)
        if x.shape[1] <= _WINDOW:
            x = _denoise_windows(network, x)
        else:
            x = np.array([_denoise_long_lead(network, lead) for lead in x])
        cleaned[first : first + len(x)] = resample(x, NETWORK_FS, fs)[:, : leads.shape[1]]
    return cleaned


def checked_denoiser(weights: dict[str, np.ndarray]) -> Network:
    """Return the network of some arrays, or raise a ValueError that says what is wrong."""
    try:
        if (found := weights["format_version"]) not in DENOISER_VERSIONS:
            raise ValueError(
                f"its format version is {found}, not one of {DENOISER_VERSIONS}"
            )
        network, ones = Network(weights), np.ones((1, STRIDE), np.float32)
        with np.errstate(all="ignore"):
            if not np.isfinite(correction(network, ones, ones)).all():
                raise ValueError("its output is not finite")
    except DAMAGE as error:
        raise ValueError(str(error)) from error
    return network


@lru_cache(maxsize=4)
def _load(path: Path, stamp: tuple[int, ...]) -> Network:
    try:
        return checked_denoiser(read_arrays(path))
    except ValueError as error:
        raise ValueError(
            f"weights must be an .npz file that skecg has saved, and {path} is not: "
            f"{error}."
        ) from error


def load_denoiser(path: Path) -> Network:
    """Return the network of a file, which is read again only if it has changed."""
    if not path.is_file():
        raise ValueError(
            f"weights must be an .npz file that skecg has saved; {path} does not exist."
        )
    status = path.stat()  # the inode tells apart two files of one relative name
    return _load(path, (status.st_ino, status.st_mtime_ns, status.st_size))

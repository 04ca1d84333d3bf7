"""Read files of weights, which are plain arrays and run no code.

A file's ``format_version`` says how its network is used. Version 1 is run on both
polarities of a window. Version 2 is run once, on the polarity that `upright` picks.
"""

import zipfile
from functools import lru_cache
from pathlib import Path

import numpy as np

from .layers import STRIDE, Network

FORMAT_VERSIONS = (1, 2)
_MOST_BYTES = 2**28  # a hundred times the shipped weights
_DAMAGE = (ValueError, TypeError, KeyError, EOFError, MemoryError, zipfile.BadZipFile)


def shipped(version: int) -> Path:
    """Return the path of the weights that come with skecg."""
    return Path(__file__).with_name(f"weights-{version}.npz")


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """Return the arrays of an ``.npz`` file, or raise a ValueError that says why not."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_BYTES:,} bytes")
        with np.load(path, allow_pickle=False) as file:
            return dict(file)
    except _DAMAGE as error:
        raise ValueError(str(error)) from error


def checked_network(weights: dict[str, np.ndarray]) -> Network:
    """Return the network of some arrays, or raise a ValueError that says what is wrong."""
    try:
        if weights["format_version"] not in FORMAT_VERSIONS:
            found = weights["format_version"]
            raise ValueError(f"its format version is {found}, not one of {FORMAT_VERSIONS}")
        network, ones = Network(weights), np.ones((1, STRIDE), np.float32)
        with np.errstate(all="ignore"):
            if not np.isfinite(network(ones, ones)).all():
                raise ValueError("its output is not finite")
    except _DAMAGE as error:
        raise ValueError(str(error)) from error
    return network


@lru_cache(maxsize=4)
def _load(path: Path, stamp: tuple[int, int]) -> Network:
    try:
        return checked_network(read_arrays(path))
    except ValueError as error:
        raise ValueError(
            f"weights must be an .npz file that skecg has saved, and {path} is not: "
            f"{error}."
        ) from error


def load_network(path: Path) -> Network:
    """Return the network of a file, which is read again only if it has changed."""
    if not path.is_file():
        raise ValueError(
            f"weights must be an .npz file that skecg has saved; {path} does not exist."
        )
    status = path.stat()
    return _load(path, (status.st_mtime_ns, status.st_size))

"""Read files of weights, which are plain arrays and run no code."""

import zipfile
from pathlib import Path

import numpy as np

_MOST_BYTES = 2**28  # a hundred times the shipped weights
#: What a damaged file, or one with the wrong arrays, ends in.
DAMAGE = (
    ValueError,
    TypeError,
    KeyError,
    EOFError,
    MemoryError,
    ZeroDivisionError,
    zipfile.BadZipFile,
)


def shipped(network: str, version: int) -> Path:
    """Return the path of weights that come with skecg."""
    return Path(__file__).with_name("weights") / f"{network}-{version}.npz"


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """Return the arrays of an ``.npz`` file, or raise a ValueError that says why not."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_BYTES:,} bytes")
        with np.load(path, allow_pickle=False) as file:
            return dict(file)
    except DAMAGE as error:
        raise ValueError(str(error)) from error

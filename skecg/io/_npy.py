"""NumPy's .npy files, which hold the samples and nothing else."""

from pathlib import Path

import numpy as np

from ..base._input import as_array
from ._channels import Channel, Request
from ._record import Record, default_name


def read(path: Path, request: Request) -> Record:
    """Read a 1-D or 2-D array whose longer axis is time."""
    try:
        # Mapping checks the header against the file's size, and never unpickles.
        array: np.ndarray = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError, OverflowError) as error:
        raise ValueError(f"This is not a whole .npy array of numbers ({error}).") from error
    if array.ndim == 2 and array.shape[0] > array.shape[1]:
        array = array.T
    array = np.atleast_2d(as_array(array, "The array", max_ndim=2))
    channels = [Channel(default_name(i), "") for i in range(len(array))]
    chosen, fs = request.choose(channels), request.rate([])
    signal = request.allocate(len(chosen), array.shape[1])
    for row, lead in zip(signal, chosen, strict=True):
        row[:] = array[lead]
    return request.record(signal, fs, channels, chosen)


def write(path: Path, record: Record) -> None:
    """Write the signal, in mV, with shape (n_leads, n_times)."""
    with path.open("wb") as file:
        np.save(file, record.signal)

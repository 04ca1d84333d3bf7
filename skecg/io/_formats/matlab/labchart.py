"""LabChart's export, which joins all channels and blocks in one vector."""

import numpy as np

from ..._channels import Channel
from ..._request import Request
from ..._source import Source, slices_of
from .variables import Variables

_NEEDED = ("data", "datastart", "dataend", "titles", "samplerate")


def is_export(variables: Variables) -> bool:
    """Say whether a file has the variables of such an export."""
    return all((name,) in variables for name in _NEEDED)


def open_export(variables: Variables, request: Request) -> Source:
    """Open a block: a stretch from a start of the recording to a stop."""
    titles, data = np.ravel(variables["titles",]), np.ravel(variables["data",])
    n_blocks = variables["datastart",].size // max(len(titles), 1)
    block = request.one_of(range(n_blocks))

    def of_channels(name: str, default: float = 0) -> np.ndarray:
        values = variables.get((name,), np.full((len(titles), n_blocks), default))
        if values.size != len(titles) * n_blocks or values.dtype.kind not in "fiu":
            raise ValueError(f"{name} does not fit the {len(titles)} channels of LabChart.")
        return values.reshape(len(titles), n_blocks)[:, block]

    starts, ends, rates = map(of_channels, ("datastart", "dataend", "samplerate"))
    units = dict(enumerate(np.ravel(variables.get(("unittext",), [])), 1))
    unit_numbers = of_channels("unittextmap", float(len(units) == 1))
    offsets, sizes = of_channels("scaleoffset"), of_channels("scaleunits", 1)  # of 16 bits
    channels, rows = [], []
    for k in np.flatnonzero(starts > 0):  # the others are empty in this block
        if not starts[k] <= ends[k] <= len(data):
            raise ValueError("dataend points past the samples.")
        row = data[int(starts[k]) - 1 : int(ends[k])].astype(float)
        name, unit = str(titles[k]).strip(), str(units.get(unit_numbers[k], "")).strip()
        channels.append(Channel(name, unit, float(rates[k]), len(row)))
        rows.append((row + offsets[k]) * sizes[k])
    return Source(channels, slices_of(rows))

"""MAT-files: version 5 through SciPy, and version 7.3 through h5py.

They have no convention for signals, so variables are told by their names and shapes.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...base._record import default_name
from .._channels import Channel, is_ecg_name
from .._errors import AmbiguousFileError
from .._source import Request, Source, from_extra, slices_of
from .shared import damage_reported
from .text.header import seconds_in
from .text.timing import find_step, rate_from

_RATE = re.compile(
    r"(?i)(ecg_?)?(fs|f_s|sr|srate|sfreq|freq|rate|sampl\w*(rate|freq\w*))(_?ecg|_?hz)?"
)
_TIME = re.compile(r"(?i)t|tm|times?|time_?(stamps?|vec\w*|m?s)")
_NAMES = re.compile(
    r"(?i)(lead|channel|chan|ch|sig|signal)?_?(names?|labels?)|leads|channels"
)
_UNITS = re.compile(r"(?i)(ecg_?)?units?")
_SIGNAL = re.compile(r"(?i)ecg|ekg|val|data|sig|signals?|x")
_SHORTEST, _MOST_LEADS, _MOST_COMPRESSION = 16, 512, 1032  # the last is zlib's
Variables = Iterator[tuple[str, Any]]


def recognises(head: bytes) -> bool:
    """Say whether a file starts as this format does."""
    return head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")


def _fields(items: dict[str, Any]) -> Variables:
    for name, value in items.items():
        if isinstance(value, dict):
            yield from _fields(value)
        elif not name.startswith("__"):
            yield name, value


def _hdf5_value(node: Any, room: int) -> Any:
    # Samples that lie in other files, or that were never written, are not read.
    if node.external or node.is_virtual or node.size * node.dtype.itemsize > room:
        raise ValueError(f"{node.name} claims more than the file holds.")
    kind, values = node.attrs.get("MATLAB_class"), np.asarray(node[()]).T
    if kind == b"cell":
        cells = (node.file[reference] for reference in values.ravel())
        texts = [c for c in cells if c.attrs.get("MATLAB_class") == b"char"]
        return np.array([text for cell in texts for text in _hdf5_value(cell, room)], str)
    return (
        np.array(["".join(map(chr, row)) for row in np.atleast_2d(values)])
        if kind == b"char"
        else values
    )


def _variables(path: Path) -> dict[str, np.ndarray]:
    """Return a file's arrays by name, those within structures too."""
    from scipy.io import matlab

    found, room = {}, _MOST_COMPRESSION * path.stat().st_size
    if matlab.matfile_version(path)[0] < 2:
        if any(np.prod(shape, dtype=float) > room for _, shape, _ in matlab.whosmat(path)):
            raise ValueError("A variable claims more than the file holds.")
        found = dict(_fields(matlab.loadmat(path, simplify_cells=True)))
    else:
        h5py = from_extra("h5py")

        def visit(name: str, node: Any) -> None:
            if isinstance(node, h5py.Dataset) and not name.startswith("#"):
                found[name.rpartition("/")[2]] = _hdf5_value(node, room)

        with h5py.File(path, "r") as file:
            file.visititems(visit)
    return {
        name: np.squeeze(
            np.asarray(
                value,
                None if np.isscalar(value) or isinstance(value, np.ndarray) else object,
            )
        )
        for name, value in found.items()
    }


def _texts(variables: dict[str, np.ndarray], pattern: re.Pattern[str]) -> list[str]:
    for name, values in variables.items():
        if pattern.fullmatch(name) and values.dtype.kind in "UO":
            return [str(value).strip() for value in values.ravel()]
    return []


def _rate(variables: dict[str, np.ndarray], request: Request) -> float | None:
    numbers = {name: v for name, v in variables.items() if v.dtype.kind in "fiu"}
    rates = {
        float(v) for name, v in numbers.items() if _RATE.fullmatch(name) and v.ndim == 0
    }
    if "isi" in numbers and (unit := seconds_in(str(variables.get("isi_units")))):
        rates.add(1 / (float(numbers["isi"]) * unit))  # as AcqKnowledge exports it
    if len(rates) > 1 and request.fs not in rates:
        raise AmbiguousFileError(
            f"The file has the rates {sorted(rates)}. Choose one with fs."
        )
    if rates:
        return request.fs if len(rates) > 1 else rates.pop()
    for name, values in numbers.items():
        found = (
            _TIME.fullmatch(name) and values.ndim == 1 and find_step(values.astype(float))
        )
        if found and found[0][-1] == len(values) - 1:
            return rate_from(found[1], found[2], None, request.fs)
    return None


def open_source(path: Path, request: Request) -> Source:
    """Open the numeric vectors and matrices, each with time along its longer side."""
    with damage_reported("MATLAB"):
        variables = _variables(path)
    arrays = {
        name: np.atleast_2d(values.T if values.shape[0] > values.shape[-1] else values)
        for name, values in variables.items()
        if values.dtype.kind in "fiu" and values.ndim in (1, 2)
        if max(values.shape) >= _SHORTEST and not _TIME.fullmatch(name)
    }
    longest = max((rows.shape[1] for rows in arrays.values()), default=0)
    # The places of beats and the like are far shorter than a signal.
    arrays = {
        n: rows
        for n, rows in arrays.items()
        if rows.shape[1] > longest / 10 or is_ecg_name(n)
    }
    if any(len(rows) > _MOST_LEADS for rows in arrays.values()):
        raise ValueError(
            f"A matrix has over {_MOST_LEADS} leads, so it is no single recording."
        )
    fs = _rate(variables, request)
    labels = _texts(variables, _NAMES)
    units = _texts(variables, _UNITS)
    usual = [name for name in arrays if _SIGNAL.fullmatch(name)] or list(arrays)
    channels = []
    for name, rows in arrays.items():
        is_main = usual == [name] and (
            len(rows) > 1 or not is_ecg_name(name) or name.islower()
        )
        for k in range(len(rows)):
            label = labels[k] if is_main and len(labels) == len(rows) else ""
            label = label or (
                default_name(k) if is_main else name + str(k + 1) * (len(rows) > 1)
            )
            unit = (
                units[k % len(units)]
                if len(units) in (1, len(rows)) and name in usual
                else ""
            )
            channels.append(Channel(label, unit, fs, rows.shape[1], is_main or None))
    return Source(channels, slices_of([row for rows in arrays.values() for row in rows]))

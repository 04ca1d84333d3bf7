"""Draw the probes of the blind score, and keep them for a search's next candidates."""

from __future__ import annotations

import hashlib
import threading

import numpy as np

from .._compare import spread
from .._dsp.gaps import bridge_by_mirroring
from .._dsp.probe import draw_probe
from .._input import leads_of

_MOST_KEPT, _MOST_KEPT_BYTES = 100, 2**28  # folds, and their size
_kept: dict[bytes, list[np.ndarray]] = {}  # the least recently used first
_lock = threading.Lock()


def _kept_bytes() -> int:
    return sum(probe.nbytes for probes in _kept.values() for probe in probes)


def _fingerprint(stacks: list[np.ndarray], frame: int) -> bytes:
    digest = hashlib.sha256(repr([frame, *(stack.shape for stack in stacks)]).encode())
    for stack in stacks:
        digest.update(stack.data)
    return digest.digest()


def _replace_by_probes(stacks: list[np.ndarray], frame: int) -> None:
    rng = np.random.default_rng(0)
    for lead in leads_of(stacks):
        bridge_by_mirroring(lead)
        size = spread(lead)
        lead[:] = size * draw_probe(lead / size, frame, rng) if size else 0


def probes_for(stacks: list[np.ndarray], frame: int) -> list[np.ndarray]:
    """Return noise like each lead's own, which depends on the arguments alone.

    Drawing it takes ten times as long as a fast denoiser. Do not change the arrays.
    """
    probes = [np.array(stack, np.float64, order="C") for stack in stacks]
    key = _fingerprint(probes, frame)
    if (known := _kept.get(key)) is None:
        _replace_by_probes(probes, frame)
    with _lock:
        _kept.pop(key, None)
        _kept[key] = probes = known or probes
        while len(_kept) > _MOST_KEPT or _kept_bytes() > _MOST_KEPT_BYTES:
            del _kept[next(iter(_kept))]
    return probes

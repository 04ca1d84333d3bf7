"""Cut a batch into pieces that fit the cache, run them, and join the results.

The cuts along time depend on the shape of a record alone, never on the batch or on the
number of workers, so neither can change a result.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

Function = Callable[[np.ndarray], np.ndarray]

_PIECE_SAMPLES = 2**15
# Long enough that the margins, which are computed twice, add an eighth or less.
_MARGINS_IN_A_BLOCK = 16
_MOST_TASK_SAMPLES = 2**20


@dataclass(frozen=True)
class Blocking:
    """How a method lets a long record be cut along time."""

    margin: int  #: samples of context that a block needs on either side
    grid: int = 1  #: cuts fall on multiples of this
    fade: int = 0  #: samples over which blocks blend, if they may not agree exactly
    is_light: bool = False  #: its temporary arrays are few, so more records fit the cache


@dataclass(frozen=True)
class Piece:
    """Some samples to work on, and the place of the result."""

    source: np.ndarray
    target: np.ndarray
    skip: int = 0  #: samples of context at the head of the result
    fade: int = 0  #: samples at the head of the target that the last piece wrote too

    def store(self, result: np.ndarray) -> np.ndarray:
        """Write the result into the target, and return the head that is to be blended."""
        kept = result[..., self.skip : self.skip + self.target.shape[-1]]
        self.target[..., self.fade :] = kept[..., self.fade :]
        return kept[..., : self.fade].copy()

    def blend(self, head: np.ndarray) -> None:
        """Fade from what the last piece wrote to this one's result."""
        if self.fade:
            shared = self.target[..., : self.fade]
            shared += np.linspace(0, 1, self.fade) * (head - shared)


def _blocks(
    source: np.ndarray, target: np.ndarray, blocking: Blocking | None
) -> Iterator[Piece]:
    if blocking is None:
        yield Piece(source, target)
        return
    n_times, grid = source.shape[-1], blocking.grid
    margin = -(-(blocking.margin + blocking.fade) // grid) * grid
    length = -(-max(2 * _PIECE_SAMPLES, _MARGINS_IN_A_BLOCK * margin) // grid) * grid
    # The last block takes the remainder, so that none is short.
    starts = range(0, max(n_times - length, 0) + 1, length)
    for start, stop in zip(starts, [*starts[1:], n_times], strict=True):
        first, fade = max(start - margin, 0), blocking.fade if start else 0
        context = source[..., first : stop + margin]
        yield Piece(context, target[..., start - fade : stop], start - fade - first, fade)


def cut(
    source: np.ndarray,
    target: np.ndarray,
    blocking: Blocking | None,
    joint: bool,
    n_workers: int,
) -> Iterator[Piece]:
    """Cut a stack of records. With `joint`, the leads of a record stay together."""
    n_records, n_leads, n_times = source.shape
    # Threads take turns at the interpreter between kernels, so they get more at a time.
    is_ample = n_workers > 1 and source.size > 16 * n_workers * _PIECE_SAMPLES
    room = _PIECE_SAMPLES * (4 if is_ample or (blocking and blocking.is_light) else 1)
    leads_per_piece = n_leads if joint else max(room // n_times, 1)
    records_per_piece = max(room // (n_leads * n_times), 1)
    for record in range(0, n_records, records_per_piece):
        for lead in range(0, n_leads, leads_per_piece):
            rows = np.s_[record : record + records_per_piece, lead : lead + leads_per_piece]
            yield from _blocks(source[rows], target[rows], blocking)


def _in_threads(
    function: Function, pieces: list[Piece], n_workers: int
) -> list[np.ndarray]:
    # Not joblib's own threads: it polls for results every 10 ms, and a batch may take 50.
    with ThreadPoolExecutor(n_workers) as pool:
        return list(pool.map(lambda piece: piece.store(function(piece.source)), pieces))


def _apply_to_each(function: Function, sources: list[np.ndarray]) -> list[np.ndarray]:
    return [function(source) for source in sources]


def _in_processes(
    function: Function, pieces: list[Piece], n_workers: int
) -> list[np.ndarray]:
    sources = [piece.source for piece in pieces]
    size = max(
        min(_MOST_TASK_SAMPLES // sources[0].size, len(pieces) // (4 * n_workers)), 1
    )
    tasks = (
        delayed(_apply_to_each)(function, sources[i : i + size])
        for i in range(0, len(sources), size)
    )
    results = chain.from_iterable(Parallel(n_workers, return_as="generator")(tasks))
    return [piece.store(result) for piece, result in zip(pieces, results, strict=True)]


def run(function: Function, pieces: list[Piece], n_workers: int) -> None:
    """Apply `function` to every piece, in threads unless joblib is told otherwise."""
    if n_workers == 1 or len(pieces) == 1:
        heads = [piece.store(function(piece.source)) for piece in pieces]
    elif getattr(get_active_backend(prefer="threads")[0], "supports_sharedmem", False):
        heads = _in_threads(function, pieces, n_workers)
    else:
        heads = _in_processes(function, pieces, n_workers)
    for piece, head in zip(pieces, heads, strict=True):
        piece.blend(head)

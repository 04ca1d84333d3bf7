"""Cut a batch into pieces that fit the cache, run them, and join the results.

The cuts depend on the shape of a record alone, never on the batch or on the number of
workers, so neither can change a result.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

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


@dataclass(frozen=True)
class Piece:
    """Some samples to work on, and the place of the result."""

    source: np.ndarray
    target: np.ndarray
    skip: int = 0  #: samples of context at the head of the result
    fade: int = 0  #: samples at the head of the target that the last piece wrote too

    def store(self, result: np.ndarray) -> None:
        """Write the result into the target."""
        kept = result[..., self.skip : self.skip + self.target.shape[-1]]
        self.target[..., self.fade :] = kept[..., self.fade :]
        if self.fade:
            shared = self.target[..., : self.fade]
            shared += np.linspace(0, 1, self.fade) * (kept[..., : self.fade] - shared)


def _blocks(
    source: np.ndarray, target: np.ndarray, blocking: Blocking | None
) -> Iterator[Piece]:
    if blocking is None:
        yield Piece(source, target)
        return
    n_times, grid = source.shape[-1], blocking.grid
    margin = -(-(blocking.margin + blocking.fade) // grid) * grid
    length = -(-max(_PIECE_SAMPLES, _MARGINS_IN_A_BLOCK * margin) // grid) * grid
    # The last block takes the remainder, so that none is short.
    starts = range(0, max(n_times - length, 0) + 1, length)
    for start, stop in zip(starts, [*starts[1:], n_times], strict=True):
        first, fade = max(start - margin, 0), blocking.fade if start else 0
        context = source[..., first : stop + margin]
        yield Piece(context, target[..., start - fade : stop], start - fade - first, fade)


def cut(
    source: np.ndarray, target: np.ndarray, blocking: Blocking | None, joint: bool
) -> Iterator[Piece]:
    """Cut a stack of records. With `joint`, the leads of a record stay together."""
    n_records, n_leads, n_times = source.shape
    leads_per_piece = n_leads if joint else max(_PIECE_SAMPLES // n_times, 1)
    records_per_piece = max(_PIECE_SAMPLES // (n_leads * n_times), 1)
    for record in range(0, n_records, records_per_piece):
        for lead in range(0, n_leads, leads_per_piece):
            rows = np.s_[record : record + records_per_piece, lead : lead + leads_per_piece]
            yield from _blocks(source[rows], target[rows], blocking)


def _run_task(
    function: Callable[[np.ndarray], np.ndarray], sources: list[np.ndarray]
) -> list[np.ndarray]:
    return [function(source) for source in sources]


def run(
    function: Callable[[np.ndarray], np.ndarray],
    pieces: list[Piece],
    n_jobs: int | None,
) -> None:
    """Apply `function` to every piece, in threads unless joblib is told otherwise."""
    sources = [piece.source for piece in pieces]
    n_workers = effective_n_jobs(n_jobs) if len(pieces) > 1 else 1
    results: Iterator[np.ndarray] = map(function, sources)
    if n_workers > 1:
        size = min(_MOST_TASK_SAMPLES // sources[0].size, len(pieces) // (8 * n_workers))
        size = max(size, 1)
        parallel = Parallel(n_workers, prefer="threads", return_as="generator")
        tasks = (sources[i : i + size] for i in range(0, len(sources), size))
        results = chain.from_iterable(
            parallel(delayed(_run_task)(function, task) for task in tasks)
        )
    for piece, result in zip(pieces, results, strict=True):
        piece.store(result)

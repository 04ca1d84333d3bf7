"""Say which stretches between beats are known to hide none, and which are pauses."""

import numpy as np

from .._dsp import running_median, runs
from ..beats import PAUSE
from ..quality import THRESHOLD
from ._pauses import Cells, cell_length

# These are judgement.
_LONG, _AROUND = 1.6, 6  # times the usual interval, of so many on either side
_CELLS_OF_A_BEAT = (2, 6)  # before its peak and after, which its own waves fill


def intervals_and_pauses(
    beats: np.ndarray, quality: np.ndarray, cells: Cells, n_times: int, fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples before each beat, or NaN if they may hide one, and the pauses.

    A pause is a row of its start and its stop. One that an edge or an artefact cuts short
    counts with the part that is seen.
    """
    cell, edges = cell_length(fs), np.concatenate([[0], beats, [n_times - 1]])
    lengths, places = np.diff(edges).astype(float), edges // cell
    is_trusted = np.concatenate([[False], quality >= THRESHOLD, [False]])
    is_known = np.logical_and.reduceat(cells.is_usable, places)[:-1]
    is_known &= is_trusted[1:] & is_trusted[:-1]
    # A long interval with a slope like a complex's in it holds a beat that was missed.
    for k in np.flatnonzero(lengths > _LONG * running_median(lengths, _AROUND)):
        is_known[k] &= cells.is_gentle[places[k] + 2 : max(places[k + 1] - 1, 0)].all()
    is_quiet, (before, after) = cells.is_gentle & cells.is_calm, _CELLS_OF_A_BEAT
    pauses = np.empty((0, 2), int)
    for k in np.flatnonzero(lengths > PAUSE * fs):
        is_still = is_quiet[places[k] : places[k + 1]].copy()
        is_still[:after] |= k > 0
        is_still[-before:] |= k < len(beats)
        # Its beats need no trust, as the quiet beside them lowers their scores.
        is_known[k] = k > 0 and is_still.all()
        spans = np.maximum(cell * (places[k] + runs(is_still)), edges[k])
        spans[spans == cell * places[k + 1]] = edges[k + 1]
        if len(spans):
            pauses = np.vstack([pauses, spans[np.diff(spans).argmax()]])
    is_long = pauses[:, 1] - pauses[:, 0] > PAUSE * fs
    return np.where(is_known, lengths, np.nan)[:-1], pauses[is_long]

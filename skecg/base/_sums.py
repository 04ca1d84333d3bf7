"""Make the results of some leads the same sums that the leads were.

A filter changes each lead in its own way, so the changes are not quite the same sums. They
are replaced by the nearest that are. Second by second, a lead counts the more the less it
was changed, so one that a bad electrode spared stays nearly as it was.
"""

from typing import NamedTuple, Self

import numpy as np

from .._dsp import kernel, thinned

# These are judgement.
_LEAST_CHANGE = 1e-3  # of a lead's size; a smaller one earns it no more trust
_UNKNOWN = 1e3  # the change, in sizes, that a lead counts as having in a gap


class Sums(NamedTuple):
    """The leads of one record that are sums, or are in one."""

    rows: np.ndarray
    weights: np.ndarray  #: shape (n_rows, n_sources)
    is_derived: np.ndarray
    given: np.ndarray  #: their samples, less the levels that the method takes from the sums

    @classmethod
    def of(
        cls,
        record: np.ndarray,
        is_derived: np.ndarray,
        weights: np.ndarray,
        levels: np.ndarray,
    ) -> Self:
        """Take a record's part of a `Derivation`."""
        is_source = weights[is_derived].any(axis=0)
        (rows,) = (is_derived | is_source).nonzero()
        given = record[rows]
        given -= levels[rows]
        return cls(rows, weights[np.ix_(rows, is_source)], is_derived[rows], given)


@kernel
def _add_up_changes(
    given: np.ndarray, result: np.ndarray, rows: np.ndarray, cell: int, out: np.ndarray
) -> None:
    """Write the sum of each cell's changes, and of their squares."""
    for place, row in enumerate(rows):
        for k in range(out.shape[2]):
            total = squares = 0.0
            for i in range(
                np.uint64(k * cell), np.uint64(min((k + 1) * cell, given.shape[1]))
            ):
                change = result[row, i] - given[place, i]
                total, squares = total + change, squares + change * change
            out[0, place, k], out[1, place, k] = total, squares


@kernel
def _replace_changes(
    given: np.ndarray,
    result: np.ndarray,
    rows: np.ndarray,
    to_sources: np.ndarray,
    weights: np.ndarray,
    sources: np.ndarray,
) -> None:
    """Take the changes to the sources and back. `sources` is scratch of a cell's length."""
    cell = sources.shape[1]
    for k in range(len(to_sources) - 1):
        first, count = k * cell, min(cell, given.shape[1] - k * cell)
        for j in range(len(sources)):
            for place, row in enumerate(rows):
                start = to_sources[k, j, place]
                slope = (to_sources[k + 1, j, place] - start) / cell
                for i in range(count):
                    change = (
                        result[row, np.uint64(first + i)]
                        - given[place, np.uint64(first + i)]
                    )
                    before = sources[j, i] if place else 0.0
                    sources[j, i] = before + (start + slope * np.int32(i)) * change
        for place, row in enumerate(rows):
            for j in range(len(sources)):
                weight, before = weights[place, j], result[row] if j else given[place]
                for i in range(count):
                    at = np.uint64(first + i)
                    result[row, at] = before[at] + weight * sources[j, i]


def reconcile(sums: Sums, result: np.ndarray, is_known: np.ndarray, cell: int) -> None:
    """Make a record's result obey its sums. `is_known` marks where it is a lead's own."""
    totals = np.empty((2, *is_known.shape))
    _add_up_changes(sums.given, result, sums.rows, cell, totals)
    if not totals.any():  # as is usual for hum
        return
    sizes = thinned(result[None], 0, 1)[0][0, sums.rows].std(
        axis=1, keepdims=True, dtype=float
    )
    # A level that is taken from a whole lead says nothing of its noise.
    (means, powers), sizes = totals / cell, sizes + 1e-100
    level = totals[0].sum(axis=1, keepdims=True) / result.shape[1]
    spread = np.sqrt(np.maximum(powers - level * (2 * means - level), 0)) / sizes
    spread[~is_known] = _UNKNOWN
    # At the bounds of the cells, between which the matrices are blended.
    spread = np.concatenate([spread[:, :1], spread, spread[:, -1:]], axis=1)
    errors = (np.maximum(spread[:, 1:], spread[:, :-1]) + _LEAST_CHANGE) * sizes
    weighted = sums.weights.T / np.square(errors.T[:, None])
    to_sources = np.ascontiguousarray(np.linalg.solve(weighted @ sums.weights, weighted))
    scratch = np.empty((sums.weights.shape[1], cell))
    _replace_changes(sums.given, result, sums.rows, to_sources, sums.weights, scratch)

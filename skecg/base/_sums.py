"""Make the results of some leads the same sums that the leads were.

A filter changes each lead in its own way, so the changes are not quite the same sums. They
are replaced by the nearest that are. Second by second, a lead counts the more the less it
was changed, so one that a bad electrode spared stays nearly as it was.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._dsp import Derivation, kernel, thinned

# These are judgement.
_LEAST_CHANGE = 1e-3  # of a lead's size; a smaller one earns it no more trust
_UNKNOWN = 1e3  # the change, in sizes, that a lead counts as having in a gap


class Sums(NamedTuple):
    """The leads that are sums, or are in one, in records that have as many of each."""

    rows: np.ndarray  #: shape (n_records, n_rows); among the leads of all records
    is_derived: np.ndarray  #: likewise
    weights: np.ndarray  #: shape (n_records, n_rows, n_sources)


def sums_in(derivation: Derivation) -> Iterator[Sums]:
    """Group the records that have sums by their numbers of derived leads and sources."""
    is_derived, weights = derivation
    n_leads = is_derived.shape[1]
    is_source = ((weights != 0) & is_derived[..., None]).any(axis=1)
    # One number for each pair of counts, and 0 for a record with no sum.
    kinds = is_derived.sum(axis=1) * n_leads + is_source.sum(axis=1)
    for kind in np.unique(kinds[kinds > 0]):
        (records,) = (kinds == kind).nonzero()
        is_row, first = (is_derived | is_source)[records], records[:, None]
        leads = is_row.nonzero()[1].reshape(len(records), -1)
        sources = is_source[records].nonzero()[1].reshape(len(records), 1, -1)
        own_weights = weights[first[..., None], leads[..., None], sources]
        yield Sums(first * n_leads + leads, is_derived[first, leads], own_weights)


@kernel
def _add_up_changes(
    given: np.ndarray, result: np.ndarray, rows: np.ndarray, cell: int, out: np.ndarray
) -> None:
    """Write the sum of each cell's changes, and of their squares."""
    for place, row in enumerate(rows):
        for k in range(out.shape[2]):
            total = squares = 0.0
            for i in range(min(cell, given.shape[1] - k * cell)):
                at = np.uint64(k * cell + i)
                change = result[row, at] - given[row, at]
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
    """Take the changes of some rows to the sources and back.

    `to_sources` has shape (n_cells + 1, n_sources, n_rows), `weights` (n_rows, n_sources),
    and `sources` is scratch of shape (n_sources, cell).
    """
    cell = sources.shape[1]
    for k in range(len(to_sources) - 1):
        first, count = k * cell, min(cell, given.shape[1] - k * cell)
        for j in range(len(sources)):
            for place, row in enumerate(rows):
                start = to_sources[k, j, place]
                slope = (to_sources[k + 1, j, place] - start) / cell
                for i in range(count):
                    at = np.uint64(first + i)
                    change = result[row, at] - given[row, at]
                    so_far = sources[j, i] if place else 0.0
                    sources[j, i] = so_far + (start + slope * np.int32(i)) * change
        for place, row in enumerate(rows):
            for j in range(len(sources)):
                weight, before = weights[place, j], result[row] if j else given[row]
                for i in range(count):
                    at = np.uint64(first + i)
                    result[row, at] = before[at] + weight * sources[j, i]


def reconcile(
    sums: Sums, given: np.ndarray, result: np.ndarray, is_known: np.ndarray, cell: int
) -> None:
    """Make results obey their sums. Both arrays have all leads of all records in rows.

    `is_known` marks the cells in which a result is its lead's own, for each of `sums.rows`.
    """
    totals = np.empty((2, sums.rows.size, is_known.shape[2]))
    _add_up_changes(given, result, sums.rows.ravel(), cell, totals)
    means, powers = totals.reshape(2, *is_known.shape) / cell
    (samples,) = thinned(result[:, None], 0, 1)
    sizes = samples[sums.rows, 0].std(axis=2, keepdims=True, dtype=float) + 1e-100
    # A level that is taken from a whole lead says nothing of its noise.
    level = means.sum(axis=2, keepdims=True) * (cell / result.shape[1])
    spread = np.sqrt(np.maximum(powers - level * (2 * means - level), 0)) / sizes
    spread[~is_known] = _UNKNOWN
    # At the bounds of the cells, between which the matrices are blended.
    spread = np.concatenate([spread[..., :1], spread, spread[..., -1:]], axis=2)
    errors = (np.maximum(spread[..., 1:], spread[..., :-1]) + _LEAST_CHANGE) * sizes
    weighted = np.einsum("krs,krc->kcsr", sums.weights, errors**-2, order="C")
    to_sources = np.linalg.solve(weighted @ sums.weights[:, None], weighted)
    scratch = np.empty((sums.weights.shape[2], cell))
    to_sources, weights = map(np.ascontiguousarray, (to_sources, sums.weights))
    for k, rows in enumerate(sums.rows):
        _replace_changes(given, result, rows, to_sources[k], weights[k], scratch)

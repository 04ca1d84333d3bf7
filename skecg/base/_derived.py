"""Keep the leads that are sums of others so.

A filter changes each lead in its own way, so the changes are not quite the same sums. They
are replaced by the nearest that are. Second by second, a lead counts the more the less it
was changed, so one that a bad electrode spared stays nearly as it was.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from .._dsp import find_derived_leads, thinned, with_best_sources
from ._faults import Filter

# These were chosen on Chapman's tuning records, with noise at the electrodes.
_CELL = 1.0  # s
_NOISE_LAG = 0.004  # s
_LEAST_CHANGE = 1e-3  # of a lead's size; a smaller one earns it no more trust
_UNKNOWN = 1e3  # the change, in sizes, that a lead counts as having in a gap
# A lead is filtered too if its sources' changes are so many times its own, and over this
# share of its size. They then cancel in it, which their errors do not.
_CANCELLING, _WORTH_FILTERING = 2.0, 0.5


class _Sums(NamedTuple):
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
        is_source = weights[is_derived].any(axis=0)
        (rows,) = (is_derived | is_source).nonzero()
        return cls(
            rows, weights[rows][:, is_source], is_derived[rows], record[rows] - levels[rows]
        )


def _find(
    records: np.ndarray,
    missing: np.ndarray | None,
    fs: float,
    chooses: bool,
    level_removed: float,
) -> dict[int, _Sums]:
    """Return the sums of each record that has any; if it `chooses`, of the best sources."""
    if missing is not None:
        found: dict[int, Any] = {}
        for k, gaps in enumerate(missing):
            is_there = ~gaps[gaps.mean(axis=1) < 0.5].any(axis=0)
            parts = _relations(records[[k]].compress(is_there, axis=2), fs, chooses)
            found[k] = [part[0] for part in parts]
    else:
        found = dict(enumerate(zip(*_relations(records, fs, chooses), strict=True)))
    return {
        k: _Sums.of(records[k], is_derived, weights, level_removed * levels)
        for k, (is_derived, weights, levels) in found.items()
        if is_derived.any()
    }


def _relations(records: np.ndarray, fs: float, chooses: bool) -> tuple[np.ndarray, ...]:
    """Return which leads are derived, their weights, and their levels beyond their sums."""
    found = find_derived_leads(records, fs)
    if not found.is_derived.any():
        return *found, np.zeros((*records.shape[:2], 1))
    before, after = thinned(records, max(round(_NOISE_LAG * fs), 1), 2)
    if chooses:  # by about the variance of each lead's steps between its complexes
        steps = np.sqrt(np.abs(after - before), dtype=np.float64)
        found = with_best_sources(found, steps.mean(axis=2) ** 4)
    means = before.mean(axis=2, keepdims=True, dtype=np.float64)
    return *found, means - found.weights @ means


def _reconcile(sums: _Sums, result: np.ndarray, is_known: np.ndarray, fs: float) -> None:
    """Make a record's result obey its sums. `is_known` marks where it is a lead's own."""
    (n_rows, n_times), cell = sums.given.shape, max(round(_CELL * fs), 1)
    changes = np.zeros((n_rows, n_times + -n_times % cell))
    np.subtract(result[sums.rows], sums.given, out=changes[:, :n_times])
    if not changes.any():
        return
    sizes = thinned(result[None], 0, 1)[0][0, sums.rows].std(axis=1, keepdims=True) + 1e-100
    cells = changes.reshape(n_rows, -1, cell)
    means, powers = cells.mean(axis=2), np.einsum("rct,rct->rc", cells, cells) / cell
    # A level that is taken from a whole lead says nothing of its noise.
    level = means.mean(axis=1, keepdims=True) * changes.shape[1] / n_times
    spread = np.sqrt(np.maximum(powers - level * (2 * means - level), 0)) / sizes
    spread[~is_known] = _UNKNOWN
    # At the bounds of the cells, between which the matrices are blended.
    spread = np.maximum(np.c_[spread[:, :1], spread], np.c_[spread, spread[:, -1:]])
    trust = 1 / np.square((spread + _LEAST_CHANGE) * sizes).T[:, None]
    weighted = sums.weights.T * trust
    matrices, cells = (
        np.linalg.solve(weighted @ sums.weights, weighted),
        cells.swapaxes(0, 1),
    )
    ramp = np.arange(cell) / cell
    sources = matrices[:-1] @ cells + (matrices[1:] - matrices[:-1]) @ cells * ramp
    sources = sources.swapaxes(0, 1).reshape(sources.shape[1], -1)[:, :n_times]
    result[sums.rows] = sums.given + sums.weights @ sources


def _filter_sources(
    function: Filter,
    records: np.ndarray,
    missing: np.ndarray | None,
    found: dict[int, _Sums],
) -> np.ndarray:
    """Filter in place all but the derived leads, and return which were filtered."""
    is_filtered = np.ones(records.shape[:2], bool)
    for k, sums in found.items():
        if missing is None or not missing[k, sums.rows].any():
            is_filtered[k, sums.rows] = ~sums.is_derived
    counts = is_filtered.sum(axis=1)
    for count in np.unique(counts):
        places = ((counts == count)[:, None] & is_filtered).nonzero()
        shape = (-1, count, records.shape[2])
        gaps = None if missing is None else missing[places].reshape(shape)
        records[places] = function(records[places].reshape(shape), gaps).reshape(
            -1, shape[2]
        )
    return is_filtered


def _derive(function: Filter, sums: _Sums, result: np.ndarray) -> np.ndarray:
    """Fill in a record's derived leads. Where that is unsafe, filter and mark them."""
    changes = result[sums.rows[~sums.is_derived]] - sums.given[~sums.is_derived]
    derived = sums.given + sums.weights @ changes
    covariance = np.atleast_2d(np.cov(changes))
    own = np.einsum("rs,st,rt->r", sums.weights, covariance, sums.weights)
    limits = np.maximum(_CANCELLING**2 * own, _WORTH_FILTERING**2 * derived.var(axis=1))
    is_unsafe = sums.weights**2 @ covariance.diagonal() > limits
    if is_unsafe.any():
        derived[is_unsafe] = function(result[None, sums.rows[is_unsafe]], None)[0]
    result[sums.rows[sums.is_derived]] = derived[sums.is_derived]
    return is_unsafe


def filter_and_derive(
    function: Filter,
    records: np.ndarray,
    missing: np.ndarray | None,
    fs: float,
    level_removed: float,
    is_slow: bool,
) -> np.ndarray:
    """Filter records so that the leads which are sums of others stay those sums.

    Such a lead keeps its rounding. Of a level of its own it loses the share
    `level_removed`. If the function `is_slow`, it is spared such leads where that is safe.
    """
    found = _find(records, missing, fs, is_slow, level_removed)
    if is_slow and found:
        is_filtered = _filter_sources(function, records, missing, found)
    else:
        records, is_filtered = function(records, missing), np.ones(records.shape[:2], bool)
    starts = np.arange(0, records.shape[2], max(round(_CELL * fs), 1))
    for k, sums in found.items():
        if not (is_own := is_filtered[k, sums.rows]).all():
            is_unsafe = _derive(function, sums, records[k])
            if not is_unsafe.any():
                continue
            is_own |= is_unsafe
        is_known = np.repeat(is_own[:, None], len(starts), axis=1)
        if missing is not None:
            is_known &= ~np.logical_or.reduceat(missing[k, sums.rows], starts, axis=1)
        _reconcile(sums, records[k], is_known, fs)
    return records

"""Keep the leads that are sums of others so, and spare a slow method the work."""

from typing import Any

import numpy as np

from .._dsp import find_derived_leads, thinned, with_best_sources
from ._faults import Filter
from ._sums import Sums, reconcile

_CELL = 1.0  # s in which a lead's changes are weighed; by judgement
_NOISE_LAG = 0.004  # s; chosen on Chapman's tuning records, with noise at the electrodes
# A lead is filtered too if its sources' changes are so many times its own, and over this
# share of its size. They then cancel in it, which their errors do not. By judgement.
_CANCELLING, _WORTH_FILTERING = 2.0, 0.5


def _find(
    records: np.ndarray,
    missing: np.ndarray | None,
    fs: float,
    chooses: bool,
    level_removed: float,
) -> dict[int, Sums]:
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
        k: Sums.of(records[k], is_derived, weights, level_removed * levels)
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


def _filter_sources(
    function: Filter,
    records: np.ndarray,
    missing: np.ndarray | None,
    found: dict[int, Sums],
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


def _derive(function: Filter, sums: Sums, result: np.ndarray) -> np.ndarray:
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
        records = np.ascontiguousarray(function(records, missing))
        is_filtered = np.ones(records.shape[:2], bool)
    cell = max(round(_CELL * fs), 1)
    starts = np.arange(0, records.shape[2], cell)
    for k, sums in found.items():
        if not (is_own := is_filtered[k, sums.rows]).all():
            is_unsafe = _derive(function, sums, records[k])
            if not is_unsafe.any():
                continue
            is_own |= is_unsafe
        is_known = np.repeat(is_own[:, None], len(starts), axis=1)
        if missing is not None:
            is_known &= ~np.logical_or.reduceat(missing[k, sums.rows], starts, axis=1)
        reconcile(sums, records[k], is_known, cell)
    return records

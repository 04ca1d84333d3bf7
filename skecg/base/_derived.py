"""Keep the leads that are sums of others so, and spare a slow method the work."""

import numpy as np

from .._dsp import Derivation, find_derived_leads, thinned, with_best_sources
from ._faults import Filter
from ._sums import Sums, reconcile, sums_in

_CELL = 1.0  # s in which a lead's changes are weighed; by judgement
_NOISE_LAG = 0.004  # s; chosen on Chapman's tuning records, with noise at the electrodes
# A lead is filtered too if its sources' changes are so many times its own, and over this
# share of its size. They then cancel in it, which their errors do not. By judgement.
_CANCELLING, _WORTH_FILTERING = 2.0, 0.5
_LEAST_OVERLAP = 0.25  # of a record, in which leads with gaps are compared; by judgement


def _find_and_level(
    records: np.ndarray, fs: float, chooses: bool
) -> tuple[Derivation, np.ndarray]:
    """Return the sums, and each lead's level beyond its sum."""
    found = find_derived_leads(records, fs)
    if not found.is_derived.any():
        return found, np.zeros((*records.shape[:2], 1))
    before, after = thinned(records, max(round(_NOISE_LAG * fs), 1), 2)
    if chooses:  # by about the variance of each lead's steps between its complexes
        steps = np.sqrt(np.abs(after - before), dtype=np.float64)
        found = with_best_sources(found, steps.mean(axis=2) ** 4)
    means = before.mean(axis=2, keepdims=True, dtype=np.float64)
    return found, means - found.weights @ means


def _find_beside_gaps(
    record: np.ndarray, gaps: np.ndarray, fs: float, chooses: bool
) -> tuple[Derivation, np.ndarray]:
    """Do as `_find_and_level` for one record, from the samples that its leads share."""

    def overlap(leads: np.ndarray) -> np.ndarray:
        return ~gaps[leads].any(axis=0)

    def among(leads: np.ndarray) -> tuple[Derivation, np.ndarray]:
        shared = record.compress(overlap(leads), axis=1) * leads[:, None]
        return _find_and_level(shared[None], fs, chooses)

    by_gaps = np.argsort(-gaps.sum(axis=1), kind="stable")
    leads = np.ones(len(record), bool)
    for lead in by_gaps:
        if overlap(leads).mean() >= _LEAST_OVERLAP:
            break
        leads[lead] = False
    (found, levels), n_checked = among(leads), overlap(leads).sum()
    # The sums must also hold within the gaps, among the leads that are there.
    leads = found.is_derived[0] | found.weights[found.is_derived].any(axis=0)
    for lead in by_gaps[leads[by_gaps]]:
        if (n_shared := overlap(leads).sum()) > n_checked:
            n_sums = leads.sum() - np.linalg.matrix_rank(found.weights[0, leads])
            if n_sums and (fewer := among(leads))[0].is_derived.sum() < n_sums:
                found, levels = fewer
            n_checked = n_shared
        leads[lead] = False
    return found, levels


def _find_and_shift(
    records: np.ndarray,
    missing: np.ndarray | None,
    fs: float,
    level_removed: float,
    chooses: bool = False,
) -> list[Sums]:
    """Return the records' sums; if it `chooses`, those of the best sources.

    In place, each derived lead loses the share `level_removed` of a level of its own.
    """
    if missing is None:
        found, levels = _find_and_level(records, fs, chooses)
    else:
        parts = []
        for record, gaps in zip(records, missing, strict=True):
            found, levels = _find_beside_gaps(record, gaps, fs, chooses)
            parts.append((*found, levels))
        *arrays, levels = map(np.concatenate, zip(*parts, strict=True))
        found = Derivation(*arrays)
    for place in zip(*(found.is_derived & bool(level_removed)).nonzero(), strict=True):
        records[place] -= level_removed * levels[place]
    return list(sums_in(found))


def _in_rows(records: np.ndarray) -> np.ndarray:
    return records.reshape(-1, records.shape[2])


def _reconcile(
    sums: Sums,
    given: np.ndarray,
    result: np.ndarray,
    missing: np.ndarray | None,
    is_filtered: np.ndarray,
    fs: float,
) -> None:
    cell = max(round(_CELL * fs), 1)
    starts = np.arange(0, given.shape[2], cell)
    is_known = is_filtered.ravel()[sums.rows, None].repeat(len(starts), axis=2)
    if missing is not None:
        is_known &= ~np.logical_or.reduceat(_in_rows(missing)[sums.rows], starts, axis=2)
    reconcile(sums, _in_rows(given), _in_rows(result), is_known, cell)


def filter_and_reconcile(
    function: Filter,
    records: np.ndarray,
    missing: np.ndarray | None,
    fs: float,
    level_removed: float,
) -> np.ndarray:
    """Filter records so that the leads which are sums of others stay those sums.

    Such a lead keeps its rounding. Of a level of its own it loses the share
    `level_removed`.
    """
    given = records.copy()
    result = np.ascontiguousarray(function(records, missing))
    # Most records have no hum, and so that step need not look for their sums.
    is_changed = (result[..., 0] != given[..., 0]).any(axis=1)
    for k in np.flatnonzero(~is_changed):
        is_changed[k] = not np.array_equal(result[k], given[k])
    if is_changed.any():
        changed = slice(None) if is_changed.all() else is_changed
        before, after = given[changed], result[changed]
        gaps = None if missing is None else missing[changed]
        for sums in _find_and_shift(before, gaps, fs, level_removed):
            _reconcile(sums, before, after, gaps, np.ones(before.shape[:2], bool), fs)
        if not is_changed.all():
            result[changed] = after
    return result


def _filter_some(
    function: Filter, records: np.ndarray, missing: np.ndarray | None, chosen: np.ndarray
) -> None:
    """Filter the chosen leads of each record together, in place."""
    counts = chosen.sum(axis=1)
    for count in np.unique(counts):
        places = ((counts == count)[:, None] & chosen).nonzero()
        shape = (-1, count, records.shape[2])
        gaps = None if missing is None else missing[places].reshape(shape)
        records[places] = _in_rows(function(records[places].reshape(shape), gaps))


def _derive(
    function: Filter, sums: Sums, given: np.ndarray, result: np.ndarray
) -> np.ndarray:
    """Fill in one record's derived leads. Where that is unsafe, filter and return them."""
    (rows,), (is_derived,), (weights,) = sums
    changes = result[rows[~is_derived]] - given[rows[~is_derived]]
    derived = given[rows] + weights @ changes
    covariance = np.atleast_2d(np.cov(changes))
    own = np.einsum("rs,st,rt->r", weights, covariance, weights)
    limits = np.maximum(_CANCELLING**2 * own, _WORTH_FILTERING**2 * derived.var(axis=1))
    is_unsafe = weights**2 @ covariance.diagonal() > limits
    if is_unsafe.any():
        derived[is_unsafe] = function(result[None, rows[is_unsafe]], None)[0]
    result[rows[is_derived]] = derived[is_derived]
    return rows[is_unsafe]


def filter_and_derive(
    function: Filter,
    records: np.ndarray,
    missing: np.ndarray | None,
    fs: float,
    level_removed: float,
) -> np.ndarray:
    """Do as `filter_and_reconcile`, but spare a slow function the sums, where safe."""
    given = records.copy()
    if not (found := _find_and_shift(given, missing, fs, level_removed, chooses=True)):
        return function(records, missing)
    each = [
        Sums(*(part[k : k + 1] for part in sums))
        for sums in found
        for k in range(len(sums.rows))
    ]
    is_filtered = np.ones(records.shape[:2], bool)
    for rows, is_derived, _ in each:
        if missing is None or not _in_rows(missing)[rows].any():
            is_filtered.flat[rows[is_derived]] = False
    _filter_some(function, records, missing, is_filtered)
    for sums in each:
        if not is_filtered.flat[sums.rows].all():
            unsafe = _derive(function, sums, _in_rows(given), _in_rows(records))
            is_filtered.flat[unsafe] = True
        if is_filtered.flat[sums.rows[sums.is_derived]].any():
            _reconcile(sums, given, records, missing, is_filtered, fs)
    return records

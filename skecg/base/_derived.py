"""Keep the leads that are sums of others so, and spare a method the work on them."""

import numpy as np

from .._dsp import find_derived_leads, thinned, with_best_sources
from ._faults import Filter

# In seconds. This and the measure of noise were chosen on Chapman's tuning records, with
# noise at the electrodes. Derived leads then gain about as much as they do on their own.
_NOISE_LAG = 0.004


def _noisiness(records: np.ndarray, fs: float) -> np.ndarray:
    """Return about the variance of each lead's steps between its complexes."""
    before, after = thinned(records, max(round(_NOISE_LAG * fs), 1), 2)
    return np.sqrt(np.abs(after - before), dtype=np.float64).mean(axis=2) ** 4


def _sums(weights: np.ndarray, record: np.ndarray) -> np.ndarray:
    is_used = weights.any(axis=0)
    return weights[:, is_used] @ record[is_used]


def _filter_sources(
    function: Filter,
    records: np.ndarray,
    missing: np.ndarray | None,
    is_derived: np.ndarray,
) -> np.ndarray:
    counts = is_derived.sum(axis=1)
    for count in np.unique(counts):
        places = ((counts == count)[:, None] & ~is_derived).nonzero()
        shape = (-1, records.shape[1] - count, records.shape[2])
        gaps = None if missing is None else missing[places].reshape(shape)
        records[places] = function(records[places].reshape(shape), gaps).reshape(
            -1, shape[2]
        )
    return records


def filter_and_derive(
    function: Filter,
    records: np.ndarray,
    missing: np.ndarray | None,
    fs: float,
    level_removed: float,
    needs_all: bool,
) -> np.ndarray:
    """Filter the sources of each record, and make the other leads their sums again.

    A derived lead keeps its rounding, so it stays as it was wherever its sources do. Of a
    level of its own it loses the share `level_removed`. With `needs_all`, the function
    still sees every lead.
    """
    found = find_derived_leads(records, fs)
    if not found.is_derived.any():
        return function(records, missing)
    is_derived, weights = with_best_sources(found, _noisiness(records, fs))
    rests = []
    for record, rows, own in zip(records, is_derived, weights, strict=True):
        rests.append(rest := record[rows] - _sums(own[rows], record))
        if level_removed:
            rest -= level_removed * rest.mean(axis=1, keepdims=True)
    if needs_all:
        records = function(records, missing)
    else:
        records = _filter_sources(function, records, missing, is_derived)
    for record, rows, own, rest in zip(records, is_derived, weights, rests, strict=True):
        rest += _sums(own[rows], record)
        record[rows] = rest
    return records

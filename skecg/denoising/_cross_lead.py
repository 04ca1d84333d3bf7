"""Use the redundancy between leads: all of them see one heart."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse.csgraph import connected_components

from .._dsp import bridge_by_mirroring, kernel, runs
from ._stand_ins import with_stand_ins
from ._wavelets._stationary import Bands

#: With this many leads, at least half of the components hold little but noise.
MANY_LEADS = 8
# A quantised baseline can be level for half a second. An earlier filter leaves a flat
# stretch with steps of under this share of the lead's largest.
_FLAT_SECONDS, _FLAT_STEP = 1.0, 1e-6
_LOOKS = 8  # samples of such a stretch that are enough to rule it out
_ROUNDING = 16  # a lead that moves by no more units of its last place is flat
# A lead with under this share of its usual steps is still too, as under padding. It was set
# by judgement, not fitted.
_LEAST_MOVEMENT = 0.1
# In seconds: of signal in a lead, and beside another. With less, stand-ins do harm.
_LEAST_PRESENT, _LEAST_SHARED = 3.5, 1.0

#: Maps records of shape (n_records, n_leads, n_times), which it may overwrite, to results.
Filter = Callable[[np.ndarray], np.ndarray]


def mix_leads(bands: Bands, matrices: np.ndarray) -> None:
    """Multiply the leads of the first bands by a matrix for each, in place."""
    for band, matrix in enumerate(matrices.astype(bands.values.dtype)):
        bands.values[:, band] = matrix @ bands.values[:, band]


@kernel
def _mean_products(values: np.ndarray, edge: int, out: np.ndarray) -> None:
    n_times = values.shape[2] - 2 * edge
    for band in range(len(out)):
        for a in range(len(values)):
            for b in range(a + 1):
                total = 0.0
                for i in range(n_times):
                    at = np.uint64(edge + i)
                    total += np.float64(values[a, band, at]) * values[b, band, at]
                out[band, a, b] = out[band, b, a] = total / n_times


def mean_products(values: np.ndarray, edge: int) -> np.ndarray:
    """Average the product of each two leads in each band, but for `edge` at either end.

    A matrix product with so small a result would not let other threads run.
    """
    out = np.empty((values.shape[1], len(values), len(values)))
    _mean_products(values, edge, out)
    return out


def covariances(bands: Bands) -> np.ndarray:
    """Return the leads' covariance in each band, shape (level + 1, n_leads, n_leads)."""
    return mean_products(bands.values, bands.bank.reach)


def _may_be_still(records: np.ndarray, fs: float) -> np.ndarray:
    """Mark, from a few samples, the records in which a lead could be flat or still."""
    step = max(min(int(_FLAT_SECONDS * fs), records.shape[2]) // _LOOKS, 1)
    if records.shape[2] < _LOOKS:
        return np.ones(len(records), bool)
    rounding = _ROUNDING * np.finfo(records.dtype).eps * np.abs(records[..., :1])
    limits = np.maximum(
        step * _FLAT_STEP * np.ptp(records, axis=2, keepdims=True), rounding
    )
    is_level = np.abs(np.diff(records[..., ::step])) <= limits
    windows = sliding_window_view(is_level, _LOOKS - 1, axis=2)
    return np.asarray(np.any(windows.all(axis=3), axis=(1, 2)))


def _is_still(leads: np.ndarray, fs: float) -> np.ndarray:
    """Mark where a lead does not move for long though another does, as when it is off."""
    steps = np.abs(np.diff(leads))
    is_level = steps <= _FLAT_STEP * steps.max(axis=1, keepdims=True, initial=0)
    is_still = np.zeros(leads.shape, bool)
    for lead in np.flatnonzero(is_level.sum(axis=1) >= _FLAT_SECONDS * fs):
        level = runs(is_level[lead])
        for start, last in level[level[:, 1] - level[:, 0] >= _FLAT_SECONDS * fs]:
            moves = steps[:, start:last].mean(axis=1) > _LEAST_MOVEMENT * steps.mean(axis=1)
            is_still[lead, start : last + 1] = moves.any()
    return is_still


def _together(
    function: Filter, leads: np.ndarray, gaps: np.ndarray, fs: float
) -> np.ndarray:
    is_still = _is_still(leads, fs) & ~gaps
    absent = gaps | is_still
    if not absent.any():
        return function(leads[None])[0]
    bridged = leads.copy()
    for lead in np.flatnonzero(is_still.any(axis=1)):
        bridged[lead, absent[lead]] = np.nan
        bridge_by_mirroring(bridged[lead])
    result = function(with_stand_ins(bridged, absent, fs)[None])[0]
    for lead in np.flatnonzero(is_still.any(axis=1)):  # no stand-in may show there
        result[lead, is_still[lead]] = function(leads[None, [lead]])[0, 0, is_still[lead]]
    return result


def _groups(record: np.ndarray, gaps: np.ndarray, fs: float) -> list[np.ndarray]:
    """Return the leads that can inform each other, which as a rule are all of them."""
    rounding = _ROUNDING * np.finfo(record.dtype).eps * np.abs(record[:, 0])
    is_flat = np.ptp(record, axis=1) <= rounding
    if not gaps.any():
        labels = np.zeros(len(record), int)
    else:
        is_there = ~gaps & ~is_flat[:, None]
        shared = is_there.astype(np.float32) @ is_there.T
        is_scant = shared.diagonal() < min(_LEAST_PRESENT * fs, shared.max() / 3)
        # A lead's gaps can be filled only by way of leads that it has been seen beside.
        meets = shared >= min(_LEAST_SHARED * fs, shared.max() / 2)
        meets &= ~is_scant & ~is_scant[:, None]
        has_same_gaps = (shared == shared.diagonal()) & (
            shared == shared.diagonal()[:, None]
        )
        labels = connected_components(meets | (has_same_gaps & (shared > 0)))[1]
    labels = np.where(is_flat, -1 - np.arange(len(record)), labels)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def across_leads(
    function: Filter, records: np.ndarray, missing: np.ndarray | None, fs: float
) -> np.ndarray:
    """Apply a function in place to the leads of each record together.

    A flat lead stands alone. Leads whose gaps cannot be filled, as on a printed page, are
    joined only with those that have the same gaps.
    """
    is_whole = ~_may_be_still(records, fs)
    is_whole &= missing is None or ~missing.any(axis=(1, 2))
    if is_whole.all():
        return function(records)
    if is_whole.any():
        records[is_whole] = function(records[is_whole])
    for k in np.flatnonzero(~is_whole):
        record = records[k]
        gaps = np.zeros(record.shape, bool) if missing is None else missing[k]
        for group in _groups(record, gaps, fs):
            record[group] = _together(function, record[group], gaps[group], fs)
    return records

"""Find the leads that are sums of others, such as four of a resting ECG's six limb leads.

They are told from the samples alone, so their names, order and gains do not matter. Leads
are set aside one at a time, always the one that the rest predict best for its size. Any two
limb leads can be the sources of the others, so `with_best_sources` then chooses among them.
"""

from typing import NamedTuple

import numpy as np

# Of a lead's size, what its sources may leave of it: in the mean, and at any sample. That
# takes in the rounding of 99 % of Chapman's tuning records, and no noise below 30 dB.
_MOST_LEFT, _MOST_PEAK = 0.04, 0.12
_LEAST_LEFT = 1e-3  # less is taken to be this much, so that exact sums can be inverted
# A lead's size is that of its bends over a cycle of the mains, in which wander and hum are
# lost. Those of 60 Hz count only where the others are so many times as large; by judgement.
_LAG_AT_50_HZ, _LAG_AT_60_HZ, _HUM_RATIO = 1 / 50, 1 / 60, 2.0
_LARGE_WEIGHT = 0.1  # between leads of one size; by judgement
_MOST_TO_CHOOSE_FROM = 20  # leads; the work of choosing grows with their fourth power
_SAMPLES, _FEWEST_FOR_A_LEAD = 400, 20  # that the weights are fitted to


class Derivation(NamedTuple):
    """How each record's leads follow from its sources, but for a level and rounding."""

    is_derived: np.ndarray  #: shape (n_records, n_leads)
    weights: np.ndarray  #: a row for each lead of each record; a source is 1 times itself


def thinned(records: np.ndarray, lag: int, count: int) -> list[np.ndarray]:
    """Return a few hundred samples of each lead, `count` times over, each `lag` later."""
    wanted = max(_SAMPLES, _FEWEST_FOR_A_LEAD * records.shape[1])
    length = records.shape[2] - (count - 1) * lag
    step = max(length // wanted, 1)
    return [records[..., k * lag : k * lag + length : step] for k in range(count)]


def _bends(records: np.ndarray, lag: int) -> np.ndarray:
    """Return the size of each lead's second differences, on an axis of length 1."""
    before, middle, after = thinned(records, lag, 3)
    bends = np.subtract(middle, before, dtype=np.float64)
    bends += np.subtract(middle, after, dtype=np.float64)
    return np.sqrt(np.vecdot(bends, bends) / (2 * bends.shape[2]))[..., None]


def _set_aside(covariances: np.ndarray) -> np.ndarray:
    """Mark the leads that the others predict."""
    n_records, n_leads = covariances.shape[:2]
    precisions, records = np.linalg.inv(covariances), np.arange(n_records)
    is_derived = np.zeros((n_records, n_leads), bool)
    for _ in range(n_leads - 1):
        # A lead's precision is 1 over the variance that the others leave of it.
        best = precisions.diagonal(axis1=1, axis2=2).argmax(axis=1)
        row, pivot = precisions[records, best], precisions[records, best, best]
        if not (is_sum := pivot > _MOST_LEFT**-2).any():
            break
        is_derived[records, best] |= is_sum
        precisions -= (is_sum / pivot)[:, None, None] * row[:, :, None] * row[:, None]
    return is_derived


def _among(covariances: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """Return covariances in which all leads but some stand alone."""
    are_kept = is_kept[:, None] & is_kept[:, :, None]
    return np.where(are_kept, covariances, np.eye(is_kept.shape[1]))


def _fit(covariances: np.ndarray, is_derived: np.ndarray) -> np.ndarray:
    """Return the derived leads' weights, with 0 for each source that one has no need of."""
    records, leads = is_derived.nonzero()
    precisions = np.linalg.inv(_among(covariances, ~is_derived))[records]
    matches = covariances[records, leads] * ~is_derived[records]
    by_all = np.einsum("rst,rt->rs", precisions, matches)
    left = covariances[records, leads, leads] - (by_all * matches).sum(axis=1)
    # A source is needed if a lead's error would double without it. Where the sources
    # nearly predict each other that holds for none, so a large weight counts as well.
    is_needed = by_all**2 > np.abs(left[:, None]) * np.einsum("rii->ri", precisions)
    is_needed |= np.abs(by_all) > _LARGE_WEIGHT
    system, wanted = _among(covariances[records], is_needed), matches * is_needed
    weights = np.zeros_like(covariances)
    weights[records, leads] = np.linalg.solve(system, wanted[..., None])[..., 0]
    return weights


def find_derived_leads(records: np.ndarray, fs: float) -> Derivation:
    """Look over finite records of shape (n_records, n_leads, n_times)."""
    n_records, n_leads, n_times = records.shape
    lag, itself = max(round(_LAG_AT_50_HZ * fs), 1), np.eye(n_leads)
    if n_times - 2 * lag < _FEWEST_FOR_A_LEAD * n_leads:
        return Derivation(
            np.zeros((n_records, n_leads), bool), np.tile(itself, (n_records, 1, 1))
        )
    samples = thinned(records, lag, 3)[1].astype(np.float64)
    sizes = _bends(records, lag)
    sizes = np.minimum(sizes, _HUM_RATIO * _bends(records, round(_LAG_AT_60_HZ * fs) or 1))
    is_flat = sizes == 0
    sizes += is_flat
    samples -= samples.mean(axis=2, keepdims=True)
    samples *= ~is_flat / sizes
    covariances = samples @ samples.swapaxes(1, 2) / samples.shape[2]
    # A flat lead stands alone, as if it were noise.
    covariances += itself * (_LEAST_LEFT**2 + is_flat + 1e-12 * covariances)
    is_derived = _set_aside(covariances)
    weights = _fit(covariances, is_derived) * sizes / sizes.swapaxes(1, 2)
    limits = 2 * _MOST_PEAK * sizes[..., 0]
    for record in np.flatnonzero(is_derived.any(axis=1)):
        (rows,) = is_derived[record].nonzero()
        to_left = itself[rows] - weights[record, rows]
        (used,) = to_left.any(axis=0).nonzero()
        span = slice(used[0], used[-1] + 1)  # as a rule, the limb leads alone
        left = to_left[:, span] @ records[record, span]
        is_derived[record, rows] = left.max(1) - left.min(1) < limits[record, rows]
    return Derivation(is_derived, np.where(is_derived[..., None], weights, itself))


def with_best_sources(derivation: Derivation, errors: np.ndarray) -> Derivation:
    """Swap sources and derived leads, for the least mean error in dB over all leads.

    `errors` has the variance of the error that each lead would have as a source.
    """
    is_derived, weights = (part.copy() for part in derivation)
    itself = np.eye(is_derived.shape[1])

    def cost(weights: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return np.log((weights**2 * errors[:, None]).sum(axis=2) + 1e-300).sum(axis=1)

    while len(itself) <= _MOST_TO_CHOOSE_FROM and len(
        (swaps := (is_derived[..., None] & (weights != 0)).nonzero())[0]
    ):
        records, leads, sources = swaps
        # Solve the lead's sum for the source, and put that into every other sum.
        column = weights[records, :, sources] / weights[swaps][:, None]
        row = weights[records, leads] - itself[leads]
        swapped = weights[records] - column[:, :, None] * row[:, None]
        swapped[np.arange(len(records)), :, sources] = 0
        swapped[np.arange(len(records)), leads] = itself[leads]
        gains = cost(weights, errors)[records] - cost(swapped, errors[records])
        order = np.lexsort((-gains.round(6), records))  # rounding must not settle a tie
        best = order[np.unique(records[order], return_index=True)[1]]
        if not len(best := best[gains[best] > 1e-3]):
            break
        weights[records[best]] = swapped[best]
        is_derived[records[best], leads[best]] = False
        is_derived[records[best], sources[best]] = True
    return Derivation(is_derived, weights)

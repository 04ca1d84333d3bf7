"""Predict each beat from the beats nearby that look like it."""

import numpy as np

from ..._dsp.jit import kernel

# These were chosen on the tuning data, under the stress test's and the field noise.
NEIGHBOURS = 10  # beats on either side
_BEFORE = 0.38  # of an interval; beats meet there, between the T and the P wave
_LONGEST_BEFORE, _LONGEST_AFTER, _FADE = 0.45, 0.75, 0.04  # s
_QRS_REACH, _SHIFT, _LAG = 0.08, 0.05, 0.012  # s
_UNLIKE = 0.55  # the least correlation of two complexes that are ever averaged
_SELECTIVITY = 3.0


@kernel
def _product(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _align(slopes: np.ndarray, marks: np.ndarray, reach: int, shift: int) -> None:
    """Move each mark to where its complex best matches the sum of those before it."""
    usual = np.zeros(2 * reach)
    for k in range(len(marks)):
        first, best, highest = marks[k] - reach, 0, 0.0
        for step in range(-shift, shift + 1):
            match = _product(usual, slopes[first + step :])
            if match > highest:
                best, highest = step, match
        own = slopes[first + best :][: 2 * reach]
        if highest**2 > _UNLIKE**2 * _product(own, own) * _product(usual, usual):
            marks[k] += best
        own = slopes[marks[k] - reach :]
        for i in range(len(usual)):
            usual[i] = 0.85 * usual[i] + own[i]


@kernel
def _weigh(slopes: np.ndarray, marks: np.ndarray, reach: int, weights: np.ndarray) -> None:
    """Fill in how much each beat's neighbours resemble it, from 0 to 1."""
    n = len(marks)
    energies, distances = np.empty(n), np.full(weights.shape, np.inf)
    for k in range(n):
        own = slopes[marks[k] - reach : marks[k] + reach]
        energies[k] = _product(own, own)
        for j in range(max(k - NEIGHBOURS, 0), k):
            match = (
                2 * _product(own, slopes[marks[j] - reach :]) / (energies[k] + energies[j])
            )
            if match > _UNLIKE:
                distances[k, j - k + NEIGHBOURS] = 1.01 - match
                distances[j, k - j + NEIGHBOURS] = 1.01 - match
    for k in range(n):
        # The nearest neighbour shows how far noise alone sets two beats apart.
        nearest = np.inf
        for j in range(weights.shape[1]):
            nearest = min(nearest, distances[k, j])
        for j in range(weights.shape[1]):
            if distances[k, j] < np.inf:
                weights[k, j] = 1 / (1 + (distances[k, j] / (_SELECTIVITY * nearest)) ** 4)
        weights[k, NEIGHBOURS] = 1.0


@kernel
def _average(
    x: np.ndarray,
    marks: np.ndarray,
    spans: np.ndarray,
    fade: int,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    """Blend into `out` the weighted mean of the neighbours, over the span of each beat."""
    sums, totals = np.empty((2, np.max(spans[:, 0] + spans[:, 1])))
    for k in range(len(marks)):
        before, length = spans[k, 0], spans[k, 0] + spans[k, 1]
        sums[:length], totals[:length] = 0.0, 0.0
        for j in range(max(k - NEIGHBOURS, 0), min(k + NEIGHBOURS + 1, len(marks))):
            weight = weights[k, j - k + NEIGHBOURS]
            if weight > 0.02:
                first, count = max(before - spans[j, 0], 0), min(before, spans[j, 0])
                count += min(spans[k, 1], spans[j, 1])
                source = x[marks[j] - before + first :]
                own_sums, own_totals = sums[first : first + count], totals[first:]
                for i in range(count):
                    own_sums[i] += weight * source[i]
                    own_totals[i] += weight
        target = out[marks[k] - before :]
        for i in range(length):
            share = min(min(i + 0.5, length - i - 0.5) / fade, 1.0)
            target[i] += share * (sums[i] / totals[i] - x[marks[k] - before + i])


def similar_beats(
    x: np.ndarray, fs: float, beats: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a lead's beats, aligned, and how much each one's neighbours resemble it."""
    reach, shift, lag = (max(round(s * fs), 1) for s in (_QRS_REACH, _SHIFT, _LAG))
    # Slopes, since motion and wander sway them far less than they sway the lead.
    pad = reach + shift + lag
    slopes = np.zeros(len(x) + 2 * pad)
    slopes[pad + lag // 2 :][: len(x) - lag] = x[lag:] - x[:-lag]
    marks, weights = beats + pad, np.zeros((len(beats), 2 * NEIGHBOURS + 1))
    _align(slopes, marks, reach, shift)
    _weigh(slopes, marks, reach, weights)
    return np.clip(marks - pad, 0, len(x) - 1), weights


def predict(x: np.ndarray, fs: float, marks: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return a lead in which each beat is the mean of those like it."""
    intervals, fade = np.diff(marks), 2 * max(round(_FADE * fs / 2), 1)
    intervals = np.concatenate([intervals[:1], intervals, intervals[-1:]])
    before = np.minimum(_BEFORE * intervals, _LONGEST_BEFORE * fs).astype(np.int64)
    after = np.minimum(intervals - before, round(_LONGEST_AFTER * fs))
    spans = np.column_stack([before[:-1], after[1:]]) + fade // 2
    spans = np.minimum(spans, np.column_stack([marks, len(x) - marks]))
    out = x.copy()
    _average(x, marks, spans, fade, weights, out)
    return out

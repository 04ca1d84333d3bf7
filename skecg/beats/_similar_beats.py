"""Give each beat a template: the weighted mean of the beats nearby that look like it.

Two complexes with the slopes a and b are d = 1.01 - 2 a·b / (|a|² + |b|²) apart. A
neighbour's weight is 1 / (1 + (d / 4m)⁴), where m is the distance of the nearest one.
A beat of its own kind, such as a fusion beat, has no near one. To spare it, m is bounded
by the distance that the noise before its complex would make.
"""

from typing import NamedTuple

import numpy as np

from .._dsp import kernel, running_median
from ._qrs import find_qrs

#: Samples in a frame of the tracks that describe the templates.
HOP = 16
# These were chosen on the tuning data, under the stress test's and the field noise.
_NEIGHBOURS = 12  # beats on either side
_ONSET_SHARE = 0.38  # of an interval; beats meet there, between the T and the P wave
_LONGEST_BEFORE, _LONGEST_AFTER, _FADE = 0.45, 0.75, 0.04  # s
_QRS_REACH, _SHIFT, _LAG = 0.08, 0.05, 0.02  # s
_LEAST_CORRELATION = 0.65  # the least correlation of two complexes that are ever averaged
_SELECTIVITY, _LEAST_DISTANCE = 4.0, 0.015
_FEWEST_BEATS = 3
# Intervals that change by this share from beat to beat may be fibrillation's.
_IRREGULAR_CHANGE = 0.07


class Templates(NamedTuple):
    """Leads in which each beat is the mean of those like it."""

    leads: np.ndarray
    own_weight: np.ndarray  #: of the beat in its template, by frame; 1 if none is like it
    irregularity: np.ndarray  #: of the rhythm, by frame, from 0 to 1


@kernel
def _product(a: np.ndarray, b: np.ndarray) -> np.float32:
    total = np.float32(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _align(slopes: np.ndarray, marks: np.ndarray, reach: int, shift: int) -> None:
    """Move each mark to where its complex best matches the sum of those before it."""
    usual = np.zeros(2 * reach, np.float32)
    for k in range(len(marks)):
        first, best, highest = marks[k] - reach, 0, np.float32(0)
        for step in range(-shift, shift + 1):
            match = _product(usual, slopes[first + step :])
            if match > highest:
                best, highest = step, match
        own = slopes[first + best :][: 2 * reach]
        if highest**2 > _LEAST_CORRELATION**2 * _product(own, own) * _product(usual, usual):
            marks[k] += best
        own = slopes[marks[k] - reach :]
        for i in range(len(usual)):
            usual[i] = np.float32(0.85) * usual[i] + own[i]


@kernel
def _similarity_weights(
    slopes: np.ndarray, marks: np.ndarray, reach: int, spare_odd: bool, weights: np.ndarray
) -> None:
    """Fill in how much each beat's neighbours resemble it, from 0 to 1."""
    n = len(marks)
    energies, distances = np.empty(n), np.zeros(weights.shape)
    for k in range(n):
        own = slopes[marks[k] - reach : marks[k] + reach]
        energies[k] = _product(own, own)
        for j in range(max(k - _NEIGHBOURS, 0), k):
            match = 2 * _product(own, slopes[marks[j] - reach :])
            if match > _LEAST_CORRELATION * (energies[k] + energies[j]):
                distance = 1.01 - match / (energies[k] + energies[j])
                distances[k, j - k + _NEIGHBOURS] = distance
                distances[j, k - j + _NEIGHBOURS] = distance
    for k in range(n):
        # The nearest neighbour shows how far noise alone sets two beats apart.
        nearest, before = 1.0, slopes[marks[k] - 3 * reach : marks[k] - reach]
        if spare_odd and energies[k]:
            nearest = min(_LEAST_DISTANCE + _product(before, before) / energies[k], 1.0)
        for distance in distances[k]:
            nearest = min(nearest, distance or 1.0)
        for j, distance in enumerate(distances[k]):
            if distance:
                weights[k, j] = 1 / (1 + (distance / (_SELECTIVITY * nearest)) ** 4)
        weights[k, _NEIGHBOURS] = 1.0


@kernel
def _spans(marks: np.ndarray, fs: float, fade: int, n_times: int) -> np.ndarray:
    """Return the first and the stop of each beat, from its mark. They overlap by `fade`."""
    spans = np.empty((len(marks), 2), np.int64)
    for k in range(-1, len(marks)):
        inner = min(max(k, 0), len(marks) - 2)
        interval = marks[inner + 1] - marks[inner]
        before = int(min(_ONSET_SHARE * interval, _LONGEST_BEFORE * fs))
        after = min(interval - before, int(_LONGEST_AFTER * fs))
        if k >= 0:
            spans[k, 1] = min(after + fade // 2, n_times - marks[k])
        if k + 1 < len(marks):
            spans[k + 1, 0] = max(-before - fade // 2, -marks[k + 1])
    return spans


@kernel
def _average(
    leads: np.ndarray,
    marks: np.ndarray,
    spans: np.ndarray,
    fade: int,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    """Blend into `out` the weighted mean of the neighbours, over the span of each beat.

    Its last row gets the share that each sample has in its own mean.
    """
    n_leads, n_times = leads.shape
    for k in range(len(marks)):
        first, length = spans[k, 0], spans[k, 1] - spans[k, 0]
        if length <= 0:
            continue
        sums, start = np.zeros((n_leads + 2, length), np.float32), marks[k] + first
        for j in range(max(k - _NEIGHBOURS, 0), min(k + _NEIGHBOURS + 1, len(marks))):
            weight = np.float32(weights[k, j - k + _NEIGHBOURS])
            low, high = max(first, spans[j, 0]), min(spans[k, 1], spans[j, 1])
            if weight < 0.02 or high <= low:
                continue
            totals = sums[n_leads][low - first : high - first]
            for i in range(len(totals)):
                totals[i] += weight
            for row in range(n_leads):
                source, target = leads[row][marks[j] + low :], sums[row][low - first :]
                for i in range(len(totals)):
                    target[i] += weight * source[i]
        inverse, ramp, target = sums[n_leads], sums[n_leads + 1], out[n_leads][start:]
        # A beat that an end of the lead cuts has no neighbour there to fade into.
        rise = np.float32(0.5 + fade * (start == 0))
        fall = np.float32(length - 0.5 + fade * (start + length == n_times))
        one, slope = np.float32(1), np.float32(1 / fade)
        for i in range(length):
            place = np.float32(np.int32(i))
            ramp[i] = min(min(rise + place, fall - place) * slope, one)
            inverse[i] = one / inverse[i]
            target[i] += ramp[i] * (inverse[i] - one)
        for row in range(n_leads):
            source, target, total = leads[row][start:], out[row][start:], sums[row]
            for i in range(length):
                target[i] += ramp[i] * (total[i] * inverse[i] - source[i])


@kernel
def _irregularity(beats: np.ndarray, out: np.ndarray) -> None:
    """Fill in for each frame how much the intervals around it change."""
    changes = np.empty(len(beats) - 2)
    for k in range(len(changes)):
        changes[k] = abs((beats[k + 2] - beats[k + 1]) / (beats[k + 1] - beats[k]) - 1)
    first = 0
    for k, change in enumerate(running_median(changes, _NEIGHBOURS)):
        stop = len(out) if k == len(changes) - 1 else beats[k + 2] // HOP
        for frame in range(first, stop):
            out[frame] = change**4 / (change**4 + _IRREGULAR_CHANGE**4)
        first = stop


def _similar(
    x: np.ndarray, fs: float, beats: np.ndarray, spare_odd: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return a lead's beats, aligned, and how much each one's neighbours resemble it.

    A beat is added beyond either end, since its waves may reach into the lead.
    """
    reach, shift, lag = (max(round(s * fs), 1) for s in (_QRS_REACH, _SHIFT, _LAG))
    # Slopes, since motion and wander sway them far less than they sway the lead.
    pad = 3 * reach + shift + lag
    slopes = np.zeros(len(x) + 2 * pad, np.float32)
    np.subtract(x[lag:], x[:-lag], out=slopes[pad + lag // 2 :][: len(x) - lag])
    marks = np.empty(len(beats) + 2, np.int64)
    marks[1:-1], weights = beats + pad, np.zeros((len(marks), 2 * _NEIGHBOURS + 1))
    _align(slopes, marks[1:-1], reach, shift)
    _similarity_weights(slopes, marks[1:-1], reach, spare_odd, weights[1:-1])
    marks -= pad
    marks[0], marks[-1] = 2 * marks[1] - marks[2], 2 * marks[-2] - marks[-3]
    weights[0, _NEIGHBOURS] = weights[-1, _NEIGHBOURS] = 1
    if marks[0] < reach:  # further in, a beat would have been found
        weights[0, _NEIGHBOURS + 1 :] = weights[1, _NEIGHBOURS:-1]
    if marks[-1] > len(x) - reach:
        weights[-1, :_NEIGHBOURS] = weights[-2, 1 : _NEIGHBOURS + 1]
    return marks, weights


def _clearest_blend(leads: np.ndarray) -> np.ndarray:
    """Return the blend of leads in which the complexes stand out most."""
    if len(leads) == 1:
        return leads[0]
    slopes = leads[:, 4::2] - leads[:, :-4:2]
    axes = np.linalg.eigh(slopes @ slopes.T)[1][:, -3:].T
    squares = np.square(axes @ slopes)
    peakedness = np.square(squares).sum(axis=1) / (squares.sum(axis=1) ** 2 + 1e-20)
    return axes[peakedness.argmax()] @ leads


def beat_templates(leads: np.ndarray, fs: float, spare_odd: bool = False) -> Templates:
    """Return the templates of float32 leads of about unit variance, of one heart."""
    n_times, out = leads.shape[1], np.empty((len(leads) + 1, leads.shape[1]), np.float32)
    out[:-1], out[-1], irregular = leads, 1, np.ones(-(-n_times // HOP), np.float32)
    found = Templates(out[:-1], out[-1, ::HOP], irregular)
    guide = _clearest_blend(leads)
    beats = find_qrs(guide.astype(np.float64), fs)
    if len(beats) < _FEWEST_BEATS:
        return found
    marks, weights = _similar(guide, fs, beats, spare_odd)
    fade = 2 * max(round(_FADE * fs / 2), 1)
    _average(leads, marks, _spans(marks, fs, fade, n_times), fade, weights, out)
    _irregularity(beats, irregular)
    return found

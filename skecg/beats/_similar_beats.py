"""Give each beat a template: the weighted mean of the beats nearby that look like it.

Two complexes with the slopes a and b are d = 1.01 - 2 a·b / (|a|² + |b|²) apart. A
neighbour's weight is 1 / (1 + (d / 4m)⁴), where m is the distance of the nearest one.
A beat of its own kind, such as a fusion beat, has no near one. To spare it, m is bounded
by the distance that the noise before its complex would make.

The beats of many hearts come in one array, and `hearts` says whose each one is.
"""

from typing import NamedTuple

import numpy as np

from .._dsp import kernel, running_median, sliding
from ._qrs import find_qrs_in_each

#: Samples in a frame of the tracks that describe the templates.
HOP = 16
# These were chosen on the tuning data, under the stress test's and the field noise.
_NEIGHBOURS = 12  # beats on either side
_WIDTH = 2 * _NEIGHBOURS + 1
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

    leads: np.ndarray  #: shape (n_hearts, n_leads, n_times); the others are by frame
    own_weight: np.ndarray  #: of the beat in its template; 1 if none is like it
    irregularity: np.ndarray  #: of the rhythm, from 0 to 1


def _are_last(hearts: np.ndarray) -> np.ndarray:
    return np.append(hearts[1:] != hearts[:-1], True)


@kernel
def _align(
    slopes: np.ndarray,
    starts: np.ndarray,
    are_last: np.ndarray,
    shift: int,
    usual: np.ndarray,
) -> None:
    """Move each complex's start to where it best matches the sum of those before it."""
    zero = np.float32(0)
    for k in range(len(starts)):
        best, highest = starts[k], zero
        for start in range(best - shift, best + shift + 1):
            match = zero
            for i in range(len(usual)):
                match += usual[i] * slopes[np.uint64(start + i)]
            if match > highest:
                best, highest = start, match
        own = others = zero
        for i in range(len(usual)):
            own, others = own + slopes[np.uint64(best + i)] ** 2, others + usual[i] ** 2
        if highest**2 > _LEAST_CORRELATION**2 * own * others:
            starts[k] = best
        start, kept = starts[k], np.float32(not are_last[k])
        for i in range(len(usual)):
            usual[i] = kept * (np.float32(0.85) * usual[i] + slopes[np.uint64(start + i)])


def _similarity(
    complexes: np.ndarray, hearts: np.ndarray, before: np.ndarray | None
) -> np.ndarray:
    """Return how much each beat's neighbours resemble it, from 0 to 1.

    `before` has the slopes before each complex, if odd beats are to be spared.
    """
    n_beats, places = len(hearts), np.arange(_NEIGHBOURS)
    earlier = np.arange(n_beats)[:, None] + places - _NEIGHBOURS
    energies = np.einsum("ki,ki->k", complexes, complexes).astype(np.float64)
    padded = np.concatenate([np.zeros((_NEIGHBOURS, complexes.shape[1]), "f4"), complexes])
    neighbours = sliding(padded[:-1], _NEIGHBOURS, axis=0)
    matches = 2 * np.einsum("ki,kij->kj", complexes, neighbours)
    both = energies[:, None] + energies.take(earlier, mode="clip")
    is_like = matches > _LEAST_CORRELATION * both
    is_like &= hearts.take(earlier, mode="clip") == hearts[:, None]
    (beats, columns), distances = is_like.nonzero(), np.full((n_beats, _WIDTH), np.inf)
    found = 1.01 - matches[is_like] / both[is_like]
    distances[beats, columns] = distances[earlier[is_like], -1 - columns] = found

    # The nearest neighbour shows how far noise alone sets two beats apart.
    nearest = distances.min(axis=1, initial=1)
    if before is not None:
        by_noise = np.einsum("ki,ki->k", before, before) / (energies + 1e-100)
        nearest = np.minimum(nearest, _LEAST_DISTANCE + by_noise)
    weights = 1 / (1 + np.square(np.square(distances / (_SELECTIVITY * nearest[:, None]))))
    weights[:, _NEIGHBOURS] = 1
    return weights.astype(np.float32)


def _similar(
    guides: np.ndarray, hearts: np.ndarray, beats: np.ndarray, fs: float, spare_odd: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the beats, aligned, and how much each one's neighbours resemble it."""
    reach, shift, lag = (max(round(s * fs), 1) for s in (_QRS_REACH, _SHIFT, _LAG))
    # Slopes, since motion and wander sway them far less than they sway the lead.
    pad, n_times = 3 * reach + shift + lag, guides.shape[1]
    slopes = np.zeros((len(guides), n_times + 2 * pad), np.float32)
    inside = slopes[:, pad + lag // 2 :][:, : n_times - lag]
    np.subtract(guides[:, lag:], guides[:, :-lag], out=inside)
    offsets = hearts * slopes.shape[1] + pad - reach
    starts, slopes = offsets + beats, slopes.ravel()
    _align(slopes, starts, _are_last(hearts), shift, np.zeros(2 * reach, np.float32))
    windows = sliding(slopes, 2 * reach)
    before = windows[starts - 2 * reach] if spare_odd else None
    return starts - offsets, _similarity(windows[starts], hearts, before)


def _with_outer_beats(
    hearts: np.ndarray, marks: np.ndarray, weights: np.ndarray, fs: float, n_times: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Add a beat beyond either end of each heart's, as its waves may reach inside."""
    are_last, reach = _are_last(hearts), max(round(_QRS_REACH * fs), 1)
    copies = 1 + are_last + np.append(True, are_last[:-1])
    hearts, marks, weights = (a.repeat(copies, axis=0) for a in (hearts, marks, weights))
    (lasts,) = _are_last(hearts).nonzero()
    firsts = np.append(0, lasts[:-1] + 1)
    for outer, way in ((firsts, 1), (lasts, -1)):
        marks[outer] = 2 * marks[outer + way] - marks[outer + 2 * way]
        # Further in, a beat would have been found.
        is_outside = marks[outer] < reach if way > 0 else marks[outer] > n_times - reach
        # An outer beat is the mean of the same beats as the one beside it.
        inwards = weights[:, ::way]
        inwards[outer, _NEIGHBOURS + 1 :] = (
            inwards[outer, _NEIGHBOURS:-1] * is_outside[:, None]
        )
    return hearts, marks, weights


def _spans(
    hearts: np.ndarray, marks: np.ndarray, fs: float, fade: int, n_times: int
) -> np.ndarray:
    """Return the first and the stop of each beat, from its mark. They overlap by `fade`."""
    # An outer beat has the same interval on both sides.
    intervals, are_last = marks[1:] - marks[:-1], _are_last(hearts)
    before, after = np.append(0, intervals), np.append(intervals, 0)
    before = np.where(np.append(True, are_last[:-1]), after, before)
    after = np.where(are_last, before, after)
    onsets = np.minimum(_ONSET_SHARE * np.array([before, after]), _LONGEST_BEFORE * fs)
    own, following = onsets.astype(int)
    ends = np.minimum(after - following, int(_LONGEST_AFTER * fs)) + fade // 2
    return np.array(
        [np.maximum(-own - fade // 2, -marks), np.minimum(ends, n_times - marks)]
    )


@kernel
def _average(
    leads: np.ndarray,
    beats: np.ndarray,
    weights: np.ndarray,
    fade: int,
    sums: np.ndarray,
    out: np.ndarray,
) -> None:
    """Blend into `out` the weighted mean of the neighbours, over the span of each beat.

    `beats` has each one's heart, mark, first and stop. The last of a heart's leads is ones,
    and gets the share that each sample has in its own mean. `sums` is scratch.
    """
    ones, one = leads.shape[1] - 1, np.float32(1)
    for k in range(len(beats)):
        heart, first, stop = beats[k, 0], beats[k, 2], beats[k, 3]
        start, length = beats[k, 1] + first, stop - first
        for row in range(ones + 1):
            for i in range(length):
                sums[row, i] = 0
            for j in range(_WIDTH):
                weight, other = weights[k, j], k + j - _NEIGHBOURS
                if weight >= 0.02:
                    low, high = max(first, beats[other, 2]), min(stop, beats[other, 3])
                    source, target = beats[other, 1] + low, low - first
                    for i in range(high - low):
                        value = leads[heart, row, np.uint64(source + i)]
                        sums[row, np.uint64(target + i)] += weight * value
        # A beat that an end of the lead cuts has no neighbour there to fade into.
        rise = np.float32(0.5 + fade * (start == 0))
        fall = np.float32(length - 0.5 + fade * (start + length == leads.shape[2]))
        for row in range(ones + 1):
            for i in range(length):
                place, at = np.float32(np.int32(i)), np.uint64(start + i)
                ramp = min(min(rise + place, fall - place) * np.float32(1 / fade), one)
                mean = (one if row == ones else sums[row, i]) / sums[ones, i]
                out[heart, row, at] += ramp * (mean - leads[heart, row, at])


def _fill_irregularity(hearts: np.ndarray, beats: np.ndarray, out: np.ndarray) -> None:
    """Fill in for each frame of the hearts with beats how much its intervals change."""
    (middles,) = (hearts[2:] == hearts[:-2]).nonzero()
    hearts, (before, here, after) = hearts[middles], beats[np.add.outer(range(3), middles)]
    changes = np.abs((after - here) / (here - before) - 1)
    powers = running_median(changes, _NEIGHBOURS, hearts) ** 4
    are_last, n_frames = _are_last(hearts), out.shape[1]
    stops = np.where(are_last, n_frames, after // HOP)
    counts = stops - np.append(0, np.where(are_last, 0, stops)[:-1])
    shares = powers / (powers + _IRREGULAR_CHANGE**4)
    out[hearts[are_last]] = shares.repeat(counts).reshape(-1, n_frames)


def _clearest_blend(leads: np.ndarray) -> np.ndarray:
    """Return the blend of a heart's leads in which the complexes stand out most."""
    slopes = leads[:, 4::2] - leads[:, :-4:2]
    # With a copy, as BLAS is three times as slow at a few rows times themselves.
    axes = np.linalg.eigh(slopes @ slopes.copy().T)[1][:, -3:].T
    squares = np.square(axes @ slopes)
    peakedness = np.square(squares).sum(axis=1) / (squares.sum(axis=1) ** 2 + 1e-20)
    return axes[peakedness.argmax()] @ leads


def beat_templates(leads: np.ndarray, fs: float, spare_odd: bool = False) -> Templates:
    """Take float32 leads of about unit variance, of shape (n_hearts, n_leads, n_times)."""
    n_hearts, n_leads, n_times = leads.shape
    given = np.empty((n_hearts, n_leads + 1, n_times), np.float32)
    given[:, :-1], given[:, -1] = leads, 1
    out, irregular = given.copy(), np.ones((n_hearts, -(-n_times // HOP)), np.float32)
    guides = leads[:, 0] if n_leads == 1 else np.array(list(map(_clearest_blend, leads)))
    hearts, beats = find_qrs_in_each(guides, fs)
    has_enough = np.bincount(hearts)[hearts] >= _FEWEST_BEATS
    if has_enough.any():
        hearts, beats = hearts[has_enough], beats[has_enough]
        _fill_irregularity(hearts, beats, irregular)
        marks, weights = _similar(guides, hearts, beats, fs, spare_odd)
        hearts, marks, weights = _with_outer_beats(hearts, marks, weights, fs, n_times)
        fade = 2 * max(round(_FADE * fs / 2), 1)
        firsts, stops = _spans(hearts, marks, fs, fade, n_times)
        sums = np.empty((n_leads + 1, (stops - firsts).max()), np.float32)
        _average(
            given, np.column_stack([hearts, marks, firsts, stops]), weights, fade, sums, out
        )
    return Templates(out[:, :-1], out[:, -1, ::HOP], irregular)

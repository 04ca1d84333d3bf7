"""Find QRS complexes from the envelope of the band in which they are strongest.

Nothing here is causal or carries a state, so a burst of noise affects only the few
seconds around it. The constants were chosen on DS1 of the MIT-BIH database.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import signal

from .._dsp import centred_filter, hann_taps, kernel, median_of_largest, running_median
from ._choice import are_regular, choose_beats

#: In Hz; below it a QRS complex cannot be seen.
LOWEST_FS = 50.0
_SHORTEST = 0.1  # s
_WORKING_FS = 120  # Hz; leads are first averaged down to about this rate
_BAND = (5.0, 30.0)  # Hz
_SMOOTHING = 0.12  # s; merges the lobes of one complex
_REFRACTORY = 0.225  # s
_CELL = 1.6  # s; most cells hold a beat, so their peaks tell how tall beats are
_CELLS_AROUND = 4
_THINNING = 4  # one sample in so many shows a cell's peak and background
_LEAST_LEVEL = 0.15  # of the lead's tall beats; keeps long pauses empty
_LEAST_CONTRAST = 2.2  # of beats over the background; noise alone has less
_MOST_PATH_LENGTH = 4.0  # heights that a complex travels; a clean one travels two or three
_MOST_SWING = 1.4  # heights that the lead swings within half a second of a complex
_LEAST_NOISE = 0.08  # about the background of a clean lead, beside its beats
_PEAK_REACH = 0.07  # s; from the envelope's peak to that of the complex


@lru_cache(maxsize=16)
def _band_taps(fs: float) -> np.ndarray:
    taps = signal.firwin(
        2 * round(0.125 * fs) + 1, np.minimum(_BAND, 0.45 * fs), pass_zero=False, fs=fs
    )
    return taps - taps.mean()


class _Peaks(NamedTuple):
    """The peaks of some envelopes, one after the other."""

    rows: np.ndarray
    samples: np.ndarray  #: of the leads
    heights: np.ndarray  #: beside the beats around
    are_beats: np.ndarray


def _factor(fs: float) -> int:
    return max(round(fs / _WORKING_FS), 1)


def _cell(fs: float) -> int:
    return round(_CELL * (fs / _factor(fs)))


def _envelopes(leads: np.ndarray, fs: float) -> np.ndarray:
    """Return the envelope of each lead's band, at the working rate."""
    factor = _factor(fs)
    stop, rate = leads.shape[1] // factor * factor, fs / factor
    sums = leads[:, :stop:factor].astype(np.float64)
    for k in range(1, factor):
        sums += leads[:, k:stop:factor]
    sums -= sums[:, :1].copy()
    sums *= 1 / np.abs(sums).max(axis=1, keepdims=True, initial=1e-300)
    power = np.square(centred_filter(sums, _band_taps(rate)), out=sums)
    return np.sqrt(centred_filter(power, hann_taps(_SMOOTHING * rate)), out=sums)


@kernel
def _local_maxima(envelopes: np.ndarray, distance: int, found: np.ndarray) -> int:
    """Write the row and place of those that have no higher one within `distance`."""
    count, last = 0, envelopes.shape[1] - 1
    for row in range(len(envelopes)):
        before, highest, place = -1.0, 0.0, -distance
        for i in range(last + 1):
            height = envelopes[row, i]
            if height > before and height >= envelopes[row, min(i + 1, last)]:
                is_apart = i - place >= distance
                if is_apart | (height > highest):
                    count, highest, place = count + is_apart, height, i
                    found[0, count - 1], found[1, count - 1] = row, i
            before = height
    return count


def _cell_levels(envelopes: np.ndarray, cell: int) -> np.ndarray:
    """Return the peak and the background of each cell, shape (2, n_rows, n_cells)."""
    n_cells = max(envelopes.shape[1] // cell, 1)
    levels, last = np.empty((2, len(envelopes), n_cells)), (n_cells - 1) * cell
    whole = envelopes[:, :last].reshape(len(envelopes), n_cells - 1, cell)
    # The last cell takes the remainder.
    for cells, out in (
        (whole, levels[..., :-1]),
        (envelopes[:, None, last:], levels[..., -1:]),
    ):
        ordered = np.sort(cells[..., ::_THINNING])
        count = ordered.shape[-1]
        out[0] = ordered[..., -1]
        out[1] = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    return levels


def _between(values: np.ndarray, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Interpolate some rows of a stack of tables, each at its own place."""
    last = values.shape[-1] - 1
    places = np.minimum(np.maximum(places, 0), last)
    left = places.astype(int)
    low, high = values[..., rows, left], values[..., rows, np.minimum(left + 1, last)]
    return low + (places - left) * (high - low)


def _peaks(envelopes: np.ndarray, fs: float) -> _Peaks:
    factor, cell = _factor(fs), _cell(fs)
    distance = max(round(_REFRACTORY * (fs / factor)), 1)
    found = np.empty((2, len(envelopes) * (envelopes.shape[1] // distance + 1)), np.int64)
    rows, places = found[:, : _local_maxima(envelopes, distance, found)]
    cells, sizes = _cell_levels(envelopes, cell), envelopes[rows, places]
    tall = _between(np.sort(cells[0]), rows, np.array(0.9 * (cells.shape[2] - 1)))
    around = running_median(cells, _CELLS_AROUND)
    levels, floors = _between(around, rows, places / cell - 0.5)
    # The last term is above rounding errors, which are all that a flat lead has.
    heights = sizes / np.maximum(levels, np.maximum(_LEAST_LEVEL * tall, 1e-6))
    counts = np.maximum(levels, sizes / 1.5) > _LEAST_CONTRAST * floors
    counts |= are_regular(places, rows)  # a tachycardia has no background to beat
    taken = choose_beats(places / (fs / factor), heights * counts, rows)
    return _Peaks(rows, places * factor + factor // 2, heights, taken)


def _at_extremes(
    leads: np.ndarray, rows: np.ndarray, marks: np.ndarray, fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Move each mark to the sample that stands furthest from the level around it."""
    reach, last = round(_PEAK_REACH * fs), leads.shape[1] - 1
    samples, offsets = leads.ravel(), rows[:, None] * (last + 1)
    marks = marks[:, None]
    wide = np.maximum(marks - 3 * reach, 0) + np.arange(0, 6 * reach + 1, reach // 3 + 1)
    is_inside = wide <= np.minimum(marks + 3 * reach, last)
    around = np.where(
        is_inside, samples.take(offsets + wide, mode="clip"), np.float64(-np.inf)
    )
    levels = median_of_largest(around, is_inside.sum(axis=1))
    near = np.minimum(np.maximum(marks + np.arange(-reach, reach + 1), 0), last)
    sizes = np.abs(samples.take(offsets + near) - levels[:, None])
    # The margin settles ties between quantised samples alike in every unit.
    is_furthest = sizes * (1 + 1e-9) >= sizes.max(axis=1, keepdims=True)
    marks = near[np.arange(len(near)), is_furthest.argmax(axis=1)]
    is_whole = (marks > 0) & (marks < last)  # a slope that the edge cuts is no peak
    return rows[is_whole], marks[is_whole]


@kernel
def _travel_and_height(
    x: np.ndarray, centre: int, reach: int, lag: int
) -> tuple[float, float]:
    part = x[max(centre - reach, 0) : centre + reach : lag]
    travel, low, high = 0.0, part[0], part[0]
    for i in range(1, len(part)):
        travel += abs(part[i] - part[i - 1])
        low, high = min(low, part[i]), max(high, part[i])
    return travel, high - low


@kernel
def _is_disturbed(x: np.ndarray, marks: np.ndarray, fs: float) -> np.ndarray:
    """Say which complexes wind about too much, or are dwarfed by the swings beside them."""
    disturbed, lag = np.zeros(len(marks), np.bool_), max(int(fs / 180), 1)
    for k in range(len(marks)):
        travel, height = _travel_and_height(x, marks[k], int(0.1 * fs), lag)
        swing = _travel_and_height(x, marks[k], int(0.45 * fs), 6 * lag)[1]
        disturbed[k] = travel > _MOST_PATH_LENGTH * height or swing > _MOST_SWING * height
    return disturbed


def _joined(
    envelopes: np.ndarray, cell: int, absent: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Average envelopes by how far their beats stand out, and rank the leads by that."""
    total, weights, clarity = np.zeros(len(envelopes[0])), 1e-30, []
    cells = zip(envelopes, *_cell_levels(envelopes, cell), strict=True)
    for row, (envelope, tops, floors) in enumerate(cells):
        levels = np.maximum(running_median(tops, _CELLS_AROUND), 1e-6)
        # Noise raises a cell's floor, and an artefact its top.
        noise = floors / levels + np.maximum(tops / levels - 1.5, 0) + _LEAST_NOISE
        trust = (tops > 1e-6) / noise**2
        where = np.arange(len(total)) / cell - 0.5, np.arange(len(tops))
        # A gap has no background at all, and would otherwise outweigh a sound lead.
        counts = 1 if absent is None else ~absent[row, : len(total)]
        total += counts * envelope * np.interp(*where, trust / levels)
        weights += counts * np.interp(*where, trust)
        clarity.append(trust.mean())
    return (total / weights)[None], np.argsort(np.negative(clarity), kind="stable")


def search_leads(
    leads: np.ndarray, fs: float, absent: np.ndarray | None = None, near_miss: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples of the QRS peaks in finite, contiguous float64 leads.

    The second array has the doubtful peaks: disturbed beats, and those turned down though
    over `near_miss` times as tall as the beats. A lead does not count where it is `absent`.
    """
    if leads.shape[1] < _SHORTEST * fs:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    envelopes, ranking = _envelopes(leads, fs), np.zeros(1, int)
    if len(leads) > 1:
        sampled = None if absent is None else absent[:, :: _factor(fs)]
        envelopes, ranking = _joined(envelopes, _cell(fs), sampled)
    _, places, heights, taken = _peaks(envelopes, fs)
    ranks = 0 * places if absent is None else absent[:, places][ranking].argmin(axis=0)
    rows, is_doubtful = ranking[ranks], ~taken & (heights > near_miss)
    for row in np.flatnonzero(np.bincount(rows)):
        is_own = taken & (rows == row)
        is_doubtful[is_own] = _is_disturbed(leads[row], places[is_own], fs)
    marks = _at_extremes(leads, rows[taken], places[taken], fs)[1]
    return np.sort(marks, kind="stable"), places[is_doubtful]


def find_qrs_in_each(leads: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and the sample of each QRS peak, in finite leads of many hearts."""
    if leads.shape[1] < _SHORTEST * fs:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    rows, places, _, taken = _peaks(_envelopes(leads, fs), fs)
    return _at_extremes(leads, rows[taken], places[taken], fs)


def find_qrs(x: np.ndarray, fs: float) -> np.ndarray:
    """Return the sample of each QRS peak in a finite lead."""
    return find_qrs_in_each(x[None], fs)[1]

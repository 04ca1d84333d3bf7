"""Find QRS complexes from the envelope of the band in which they are strongest.

Nothing here is causal or carries a state, so a burst of noise affects only the few
seconds around it. The constants were chosen on DS1 of the MIT-BIH database.
"""

from functools import lru_cache

import numpy as np
from scipy import signal

from .._dsp import centred_filter, hann_taps, kernel, median, running_median

#: In Hz; below it a QRS complex cannot be seen.
LOWEST_FS = 50.0
_SHORTEST = 0.1  # s
_WORKING_FS = 120  # Hz; leads are first averaged down to about this rate
_BAND = (5.0, 30.0)  # Hz
_SMOOTHING = 0.12  # s; merges the lobes of one complex
_REFRACTORY = 0.225  # s
_CELL = 1.6  # s; most cells hold a beat, so their peaks tell how tall beats are
_CELLS_AROUND, _INTERVALS_AROUND = 4, 6
_LEAST_LEVEL = 0.15  # of the lead's tall beats; keeps long pauses empty
_LEAST_CONTRAST = 2.2  # of beats over the background; noise alone has less
# Heights relative to the beats around:
_THRESHOLD = 0.3  # taken at once
_SEARCHBACK_THRESHOLD = 0.21  # taken only where the rhythm lacks a beat
_WEAK_HEIGHT = 0.64  # dropped where the rhythm has no room for one
_T_WAVE = (0.32, 0.71)  # within this time of a beat, and below this share of it
_LONG_INTERVAL = 1.33  # times the usual interval
_SHORT_PAIR = 1.38  # two intervals that add up to less have a false beat between them
_RR_TOLERANCE, _REGULAR_RUN = 0.12, 6  # the most that each of so many intervals changes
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


@kernel
def _band_envelope(
    x: np.ndarray, factor: int, band_taps: np.ndarray, smoothing: np.ndarray
) -> np.ndarray:
    """Return the envelope of a band in the sums of every `factor` samples."""
    n_sums, peak = len(x) // factor, 1e-300
    values = np.zeros(n_sums)
    for k in range(factor):
        for i in range(n_sums):
            values[i] += x[np.uint64(i * factor + k)] - x[0]
    for i in range(n_sums):
        peak = max(peak, abs(values[i]))
    values = centred_filter(values, band_taps, 1)
    for i in range(n_sums):
        values[i] = (values[i] / peak) ** 2
    values = centred_filter(values, smoothing, 1)
    for i in range(n_sums):
        values[i] = np.sqrt(values[i])
    return values


@kernel
def _peaks(envelope: np.ndarray, distance: int) -> np.ndarray:
    """Return the local maxima that have no higher one within `distance`."""
    found, count, n = np.empty(len(envelope) // 2 + 1, np.int64), 0, len(envelope)
    for i in range(n):
        height = envelope[i]
        if i > 0 and height <= envelope[i - 1]:
            continue
        if i < n - 1 and height < envelope[i + 1]:
            continue
        if count == 0 or i - found[count - 1] >= distance:
            found[count] = i
            count += 1
        elif height > envelope[found[count - 1]]:
            found[count - 1] = i
    return found[:count]


@kernel
def _cell_levels(envelope: np.ndarray, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the peak and the background of each cell."""
    n_cells = max(len(envelope) // cell, 1)
    tops, floors, scratch = np.zeros(n_cells), np.zeros(n_cells), np.empty(2 * cell)
    for k in range(n_cells):
        stop = (k + 1) * cell if k < n_cells - 1 else len(envelope)
        part = envelope[k * cell : stop : 4]
        for i in range(len(part)):
            scratch[i] = part[i]
            tops[k] = max(tops[k], part[i])
        floors[k] = median(scratch[: len(part)])
    return tops, floors


@kernel
def _search_back(
    times: np.ndarray,
    heights: np.ndarray,
    beats: np.ndarray,
    usual: np.ndarray,
    taken: np.ndarray,
) -> None:
    for k in range(len(beats) - 1):
        before, after = beats[k], beats[k + 1]
        if times[after] - times[before] < _LONG_INTERVAL * usual[k]:
            continue
        best, clear = -1, max(_T_WAVE[0], 0.5 * usual[k])
        for i in range(before + 1, after):
            fits = times[i] - times[before] > clear and times[after] - times[i] > _T_WAVE[0]
            if fits and heights[i] > (_SEARCHBACK_THRESHOLD if best < 0 else heights[best]):
                best = i
        if best >= 0:
            taken[best] = True


@kernel
def _drop_extra_beats(
    times: np.ndarray,
    heights: np.ndarray,
    beats: np.ndarray,
    usual: np.ndarray,
    taken: np.ndarray,
) -> None:
    before = beats[0]
    for k in range(1, len(beats) - 1):
        beat, after = beats[k], beats[k + 1]
        is_weak = heights[beat] < _WEAK_HEIGHT * min(heights[before], heights[after])
        if is_weak and times[after] - times[before] < _SHORT_PAIR * usual[k]:
            taken[beat] = False
        else:
            before = beat


@kernel
def _take_tall(times: np.ndarray, heights: np.ndarray, taken: np.ndarray) -> None:
    """Take the tall peaks, but for the much lower of two that are close."""
    before = -1
    for i in range(len(times)):
        taken[i] = heights[i] > _THRESHOLD
        if taken[i]:
            if before >= 0 and times[i] - times[before] < _T_WAVE[0]:
                taken[i] &= heights[i] >= _T_WAVE[1] * heights[before]
                taken[before] &= heights[before] >= _T_WAVE[1] * heights[i]
            before = i


@kernel
def choose_beats(times: np.ndarray, heights: np.ndarray, taken: np.ndarray) -> None:
    """Say which peaks are beats, by their relative heights and by the rhythm."""
    _take_tall(times, heights, taken)
    beats, intervals = np.empty(len(times), np.int64), np.empty(len(times))
    before = 0
    for turn in range(4):
        count = 0
        for i in range(len(times)):
            if taken[i]:
                intervals[count] = times[i] - times[beats[count - 1] if count else i]
                beats[count] = i
                count += 1
        if count <= 2 or (turn > 1 and count == before):
            return
        usual, before = running_median(intervals[1:count], _INTERVALS_AROUND), count
        if turn == 0:
            _drop_extra_beats(times, heights, beats[:count], usual, taken)
        else:
            _search_back(times, heights, beats[:count], usual, taken)


@kernel
def _mark_regular(peaks: np.ndarray, is_marked: np.ndarray) -> None:
    """Mark the peaks in an even rhythm. A tachycardia has no background to beat."""
    run = 0
    for k in range(2, len(peaks)):
        interval, last = peaks[k] - peaks[k - 1], peaks[k - 1] - peaks[k - 2]
        run = run + 1 if abs(interval - last) <= _RR_TOLERANCE * interval else 0
        if run >= _REGULAR_RUN:
            for j in range(k - _REGULAR_RUN - 1, k + 1):
                is_marked[j] = True


@kernel
def _move_to_peaks(x: np.ndarray, marks: np.ndarray, reach: int) -> None:
    """Move each mark to the sample that stands furthest from the level around it."""
    scratch = np.empty(64)
    for k in range(len(marks)):
        mark = marks[k]
        around = x[max(mark - 3 * reach, 0) : mark + 3 * reach + 1 : reach // 3 + 1]
        for i in range(len(around)):
            scratch[i] = around[i]
        level, furthest = median(scratch[: len(around)]), -1.0
        for i in range(max(mark - reach, 0), min(mark + reach + 1, len(x))):
            # The margin settles ties between quantised samples alike in every unit.
            if abs(x[i] - level) > furthest * (1 + 1e-9):
                marks[k], furthest = i, abs(x[i] - level)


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
    envelopes: list[np.ndarray], cell: int, absent: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Average envelopes by how far their beats stand out, and rank the leads by that."""
    total, weights, clarity = np.zeros(len(envelopes[0])), 1e-30, []
    for row, envelope in enumerate(envelopes):
        tops, floors = _cell_levels(envelope, cell)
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
    return total / weights, np.argsort(np.negative(clarity), kind="stable")


@kernel
def _between(values: np.ndarray, place: float) -> float:
    """Interpolate at one place, for a fraction of what `np.interp` takes to compile."""
    place = min(max(place, 0.0), len(values) - 1.0)
    low = values[int(place)]
    return low + (place - int(place)) * (values[min(int(place) + 1, len(values) - 1)] - low)


@kernel
def _classify_peaks(
    envelope: np.ndarray,
    peaks: np.ndarray,
    cell: int,
    rate: float,
    tops: np.ndarray,
    floors: np.ndarray,
    tall: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the height of each peak beside the beats around, and whether it is one."""
    levels = running_median(tops, _CELLS_AROUND)
    floors = running_median(floors, _CELLS_AROUND)
    heights = np.empty(len(peaks))
    counted = np.empty(len(peaks))
    times = np.empty(len(peaks))
    is_regular = np.zeros(len(peaks), np.bool_)
    _mark_regular(peaks, is_regular)
    for k, peak in enumerate(peaks):
        level = _between(levels, peak / cell - 0.5)
        floor = _between(floors, peak / cell - 0.5)
        # The last term is above rounding errors, which are all that a flat lead has.
        heights[k] = envelope[peak] / max(level, _LEAST_LEVEL * tall, 1e-6)
        stands_out = max(level, envelope[peak] / 1.5) > _LEAST_CONTRAST * floor
        counted[k], times[k] = heights[k] * (stands_out | is_regular[k]), peak / rate
    taken = np.zeros(len(peaks), np.bool_)
    choose_beats(times, counted, taken)
    return heights, taken


def _candidates(
    leads: np.ndarray, fs: float, absent: np.ndarray | None = None
) -> tuple[np.ndarray, ...]:
    """Return the envelope's peaks: their samples, heights, verdicts and clearest leads."""
    factor = max(round(fs / _WORKING_FS), 1)
    rate = fs / factor
    taps, cell = (_band_taps(rate), hann_taps(_SMOOTHING * rate)), round(_CELL * rate)
    envelopes = [_band_envelope(x, factor, *taps) for x in leads]
    envelope, ranking = envelopes[0], np.zeros(1, int)
    if len(leads) > 1:
        sampled = None if absent is None else absent[:, ::factor]
        envelope, ranking = _joined(envelopes, cell, sampled)
    peaks = _peaks(envelope, round(_REFRACTORY * rate))
    tops, floors = _cell_levels(envelope, cell)
    tall = _between(np.sort(tops), 0.9 * (len(tops) - 1))  # `np.quantile` is far slower
    heights, taken = _classify_peaks(envelope, peaks, cell, rate, tops, floors, tall)
    places = peaks * factor + factor // 2
    ranks = 0 * places if absent is None else absent[:, places][ranking].argmin(axis=0)
    return places, heights, taken, ranking[ranks]


def _peaks_near(x: np.ndarray, places: np.ndarray, fs: float) -> np.ndarray:
    _move_to_peaks(x, marks := places.copy(), round(_PEAK_REACH * fs))
    return marks[(marks > 0) & (marks < len(x) - 1)]  # a slope that the edge cuts is none


def search_leads(
    leads: np.ndarray, fs: float, absent: np.ndarray | None = None, near_miss: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples of the QRS peaks in finite, contiguous float64 leads.

    The second array has the doubtful peaks: disturbed beats, and those turned down though
    over `near_miss` times as tall as the beats. A lead does not count where it is `absent`.
    """
    if leads.shape[1] < _SHORTEST * fs:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    places, heights, taken, rows = _candidates(leads, fs, absent)
    is_doubtful, marks = ~taken & (heights > near_miss), [places[:0]]
    for row in np.flatnonzero(np.bincount(rows)):
        is_own = taken & (rows == row)
        is_doubtful[is_own] = _is_disturbed(leads[row], places[is_own], fs)
        marks.append(_peaks_near(leads[row], places[is_own], fs))
    return np.sort(np.concatenate(marks), kind="stable"), places[is_doubtful]


def find_qrs(x: np.ndarray, fs: float) -> np.ndarray:
    """Return the sample of each QRS peak in a finite, contiguous float64 lead."""
    if len(x) < _SHORTEST * fs:
        return np.empty(0, np.int64)
    places, _, taken, _ = _candidates(x[None], fs)
    return _peaks_near(x, places[taken], fs)

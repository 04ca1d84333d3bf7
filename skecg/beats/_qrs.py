"""Find QRS complexes from the envelope of the band in which they are strongest.

Nothing here is causal or carries a state, so a burst of noise affects only the few
seconds around it. The constants were chosen on DS1 of the MIT-BIH database.
"""

from functools import lru_cache

import numpy as np
from scipy import signal

from .._dsp.fir import centred_filter, hann_taps
from .._dsp.jit import kernel
from .._dsp.medians import median, running_median

#: In Hz; below it a QRS complex cannot be seen.
LOWEST_FS = 50.0
_SHORTEST = 0.1  # s
_WORKING_FS = 120  # Hz; leads are first averaged down to about this rate
_BAND = (5.0, 30.0)  # Hz
_SMOOTHING = 0.12  # s; merges the lobes of one complex
_REFRACTORY = 0.225  # s
_CELL = 1.6  # s; most cells hold a beat, so their peaks tell how tall beats are
_CELLS_AROUND = 4
_LEAST_LEVEL = 0.15  # of the lead's tall beats; keeps long pauses empty
_LEAST_CONTRAST = 2.2  # of beats over the background; noise alone has less
# Heights relative to the beats around:
_SURE = 0.3  # taken at once
_FAINT = 0.21  # taken only where the rhythm lacks a beat
_DOUBTFUL = 0.64  # dropped where the rhythm has no room for one
_T_WAVE = (0.32, 0.71)  # within this time of a beat, and below this share of it
_LONG_INTERVAL = 1.33  # times the usual interval
_SHORT_PAIR = 1.38  # two intervals that add up to less have a false beat between them
_EVEN, _EVEN_RUN = 0.12, 6  # so many intervals in a row change by less than this share
_RIVAL = 0.3  # a peak that was turned down, but puts the beats beside it in doubt
_ROUGH = 4.0  # heights that a complex travels; a clean one travels two or three
_DWARFED = 1.4  # heights that the lead swings within half a second of a complex
_LEAST_DOUBT = 0.08  # about the background of a clean lead, beside its beats
_PEAK_REACH = 0.07  # s; from the envelope's peak to that of the complex


@lru_cache(maxsize=16)
def _band_taps(fs: float) -> np.ndarray:
    taps = signal.firwin(
        2 * round(0.125 * fs) + 1, np.minimum(_BAND, 0.45 * fs), pass_zero=False, fs=fs
    )
    return taps - taps.mean()


@kernel
def sum_down(x: np.ndarray, factor: int) -> np.ndarray:
    """Return the sums of every `factor` samples, less those of the first sample."""
    out = np.zeros(len(x) // factor)
    for k in range(factor):
        phase = x[k::factor]
        for i in range(len(out)):
            out[i] += phase[i] - x[0]
    return out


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
def _fill_long_intervals(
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
            if fits and heights[i] > _FAINT and (best < 0 or heights[i] > heights[best]):
                best = i
        if best >= 0:
            taken[best] = True


@kernel
def _drop_intruders(
    times: np.ndarray,
    heights: np.ndarray,
    beats: np.ndarray,
    usual: np.ndarray,
    taken: np.ndarray,
) -> None:
    before = beats[0]
    for k in range(1, len(beats) - 1):
        beat, after = beats[k], beats[k + 1]
        is_weak = heights[beat] < _DOUBTFUL * min(heights[before], heights[after])
        if is_weak and times[after] - times[before] < _SHORT_PAIR * usual[k]:
            taken[beat] = False
        else:
            before = beat


@kernel
def _drop_t_waves(times: np.ndarray, heights: np.ndarray, taken: np.ndarray) -> None:
    before = -1
    for i in range(len(times)):
        if heights[i] > _SURE:
            if before >= 0 and times[i] - times[before] < _T_WAVE[0]:
                taken[i] &= heights[i] >= _T_WAVE[1] * heights[before]
                taken[before] &= heights[before] >= _T_WAVE[1] * heights[i]
            before = i


def _choose(times: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Return which peaks are beats, by their relative heights and by the rhythm."""
    taken, n_beats = heights > _SURE, 0
    _drop_t_waves(times, heights, taken)
    for turn, revise in enumerate([_drop_intruders, *[_fill_long_intervals] * 3]):
        beats = taken.nonzero()[0]
        if len(beats) <= 2 or (turn > 1 and len(beats) == n_beats):
            break
        marks, n_beats = times[beats], len(beats)
        revise(times, heights, beats, running_median(marks[1:] - marks[:-1], 6), taken)
    return taken


@kernel
def _mark_regular(peaks: np.ndarray, is_marked: np.ndarray) -> None:
    """Mark the peaks in an even rhythm. A tachycardia has no background to beat."""
    run = 0
    for k in range(2, len(peaks)):
        interval, last = peaks[k] - peaks[k - 1], peaks[k - 1] - peaks[k - 2]
        run = run + 1 if abs(interval - last) <= _EVEN * interval else 0
        if run >= _EVEN_RUN:
            for j in range(k - _EVEN_RUN - 1, k + 1):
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
        disturbed[k] = travel > _ROUGH * height or swing > _DWARFED * height
    return disturbed


def _envelope(x: np.ndarray, factor: int, rate: float) -> np.ndarray:
    coarse = sum_down(x, factor)
    coarse /= max(coarse.max(), -coarse.min()) or 1.0
    band = centred_filter(coarse, _band_taps(rate))
    return np.sqrt(centred_filter(band * band, hann_taps(_SMOOTHING * rate)))


def _joined(envelopes: list[np.ndarray], cell: int) -> tuple[np.ndarray, int]:
    """Average envelopes by how far their beats stand out, and name the clearest lead."""
    total, weights, clarity = np.zeros(len(envelopes[0])), 1e-30, []
    for envelope in envelopes:
        tops, floors = _cell_levels(envelope, cell)
        levels = np.maximum(running_median(tops, _CELLS_AROUND), 1e-6)
        # Noise raises a cell's floor, and an artefact its top.
        doubts = floors / levels + np.maximum(tops / levels - 1.5, 0) + _LEAST_DOUBT
        trust = (tops > 1e-6) / doubts**2
        where = np.arange(len(total)) / cell - 0.5, np.arange(len(tops))
        total += envelope * np.interp(*where, trust / levels)
        weights += np.interp(*where, trust)
        clarity.append(trust.mean())
    return total / weights, int(np.argmax(clarity))


def _candidates(leads: np.ndarray, fs: float) -> tuple[np.ndarray, ...]:
    """Return the clearest lead, and the envelope's peaks: samples, heights and verdicts."""
    factor = max(round(fs / _WORKING_FS), 1)
    rate = fs / factor
    envelopes, cell = [_envelope(x, factor, rate) for x in leads], round(_CELL * rate)
    envelope, clearest = _joined(envelopes, cell) if len(leads) > 1 else (envelopes[0], 0)
    peaks = _peaks(envelope, round(_REFRACTORY * rate))

    tops, floors = _cell_levels(envelope, cell)
    cells, where = np.arange(len(tops)), peaks / cell - 0.5
    tall = np.interp(0.9 * cells[-1], cells, np.sort(tops))  # `np.quantile` is far slower
    # The last term is above rounding errors, which are all that a flat lead has.
    least = max(_LEAST_LEVEL * tall, 1e-6)
    level = np.interp(where, cells, running_median(tops, _CELLS_AROUND))
    floor = np.interp(where, cells, running_median(floors, _CELLS_AROUND))
    stands_out = np.maximum(level, envelope[peaks] / 1.5) > _LEAST_CONTRAST * floor
    _mark_regular(peaks, stands_out)
    heights = envelope[peaks] / np.maximum(level, least)
    taken = _choose(peaks / rate, stands_out * heights)
    return leads[clearest], peaks * factor + factor // 2, heights, taken


def _peaks_near(x: np.ndarray, places: np.ndarray, fs: float) -> np.ndarray:
    _move_to_peaks(x, marks := places.copy(), round(_PEAK_REACH * fs))
    return marks[(marks > 0) & (marks < len(x) - 1)]  # a slope that the edge cuts is none


def search_leads(leads: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples of the QRS peaks in finite, contiguous float64 leads.

    The second array has the samples near which noise makes them doubtful.
    """
    if leads.shape[1] < _SHORTEST * fs:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    clearest, places, heights, taken = _candidates(leads, fs)
    is_doubtful = ~taken & (heights > _RIVAL)
    is_doubtful[taken] = _is_disturbed(clearest, places[taken], fs)
    return _peaks_near(clearest, places[taken], fs), places[is_doubtful]


def find_qrs(x: np.ndarray, fs: float) -> np.ndarray:
    """Return the sample of each QRS peak in a finite, contiguous float64 lead."""
    if len(x) < _SHORTEST * fs:
        return np.empty(0, np.int64)
    _, places, _, taken = _candidates(x[None], fs)
    return _peaks_near(x, places[taken], fs)

"""Find the faults of a real recording: jumps, leads that come off, and pacing spikes.

Each is told by its size beside the lead's usual swing, so no unit is needed.
"""

import numpy as np

from .gaps import runs
from .jit import kernel
from .medians import median_of_largest, row_medians

#: In seconds. A shorter lead does not show its usual swing.
SHORTEST = 3.0
# These were chosen so that none is found in the stress test's tuning data at 0 dB.
_CELL, _CELLS_IN_A_GROUP = 0.25, 8  # s; a group holds a beat at any heart rate
_JUMP_SIZE, _JUMP_SECONDS = 2.5, 0.04  # usual swings within so long, which then last
_LASTING_SHARE = 0.6  # of all that the lead moves around a jump
_STUCK_OFFSET = 1.0  # usual swings from the level beside it, for a flat stretch to count
_SPIKE_HEIGHT = 0.25  # usual swings
_SPIKE_WIDTH, _SPIKE_MARGIN = 0.004, 0.024  # s, and s on either side
_SPIKE_CONTRAST, _COARSE_CONTRAST = 5.0, 12.0  # over the steps around it
# In padding, a filter leaves a smooth tail and rounding errors. Each is told by its share
# of the largest sustained swing. These were chosen on LUDB 1-12, padded with zeros.
_TAIL, _ROUNDING = 1e-2, 1e-5
_TAIL_STEP = 0.05  # of a tail's swing, its largest step; a QRS complex has over twice that
_COARSE_FS = 220.0  # Hz; below it a narrow QRS complex has few more samples than a spike


@kernel
def _measure_cells(leads: np.ndarray, cell: int, lag: int, out: np.ndarray) -> None:
    """Write the bits of each cell's largest fall, rise and step over `lag`, as float32."""
    n_cells, bits = out.shape[2], np.int32
    for row in range(len(leads)):
        for k in range(n_cells):
            first, level = k * cell, leads[row, k * cell]
            count = cell if k < n_cells - 1 else leads.shape[1] - first - lag
            # As bits, which keep the order of floats of one sign, so that it vectorises.
            top = bottom = step = bits(0)
            for i in range(count):
                later = leads[row, np.uint64(first + lag + i)]
                change = abs(later - leads[row, np.uint64(first + i)])
                top = max(top, np.float32(later - level).view(bits))
                bottom = max(bottom, np.float32(level - later).view(bits))
                step = max(step, np.float32(change).view(bits))
            out[0, row, k], out[1, row, k], out[2, row, k] = bottom, top, step


def _usual_swings(swings: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return each lead's usual swing from those of its cells, or 0 if it has none."""
    n_leads, n_cells = swings.shape
    cells = np.zeros((2, n_leads, n_cells + -n_cells % _CELLS_IN_A_GROUP))
    cells[0, :, :n_cells], cells[1, :, :n_cells] = swings, steps
    groups = np.sort(cells.reshape(2, n_leads, -1, _CELLS_IN_A_GROUP))
    (largest, steepest), second = groups[..., -1], groups[0, ..., -2]
    # Through every cell of a group, unlike a dropout's two edges.
    sustained = groups[0, ..., 0].max(axis=1, keepdims=True)
    usual = np.minimum(largest, 4 * second)  # the largest cell may hold the fault itself
    is_padding = (
        usual <= np.where(steepest < _TAIL_STEP * largest, _TAIL, _ROUNDING) * sustained
    )
    usual[is_padding] = 0
    return median_of_largest(usual, usual.shape[1] - is_padding.sum(axis=1))


@kernel
def _find_spikes(
    leads: np.ndarray,
    least_heights: np.ndarray,
    cell: int,
    width: int,
    margin: int,
    contrast: float,
    spikes: np.ndarray,
) -> int:
    """Write the lead and sample of each spike. A cell whose least height is 0 has none."""
    count, end = 0, leads.shape[1] - margin - width
    for row in range(len(leads)):
        x, free = leads[row], margin + width
        for k in range(least_heights.shape[1]):
            least = least_heights[row, k]
            for i in range(
                max(k * cell, free), min((k + 1) * cell + width, end) * (least > 0)
            ):
                rise = x[np.uint64(i)] - x[np.uint64(i - width)]
                if abs(rise) < least:
                    continue
                fall = x[i] - x[i + width]
                height, far = min(abs(rise), abs(fall)), width
                is_spike = (i >= free) & (rise * fall > 0) & (height >= least)
                while is_spike & (far < margin):
                    # Steps over a spike's width, as a fast rate makes any one small.
                    before = abs(x[i - far] - x[i - far - width])
                    after = abs(x[i + far + width] - x[i + far])
                    is_spike, far = contrast * max(before, after / 2) <= height, far + 1
                if is_spike:
                    spikes[count, 0], spikes[count, 1] = row, i
                    count, free = count + 1, i + margin
    return count


def _spikes(
    leads: np.ndarray, fs: float, steps: np.ndarray, swings: np.ndarray
) -> np.ndarray:
    width, least = _spike_width(fs), _SPIKE_HEIGHT * swings
    least = np.maximum(least, 0.5 * steps) * ((steps >= least) & (least > 0))
    margin = max(int(_SPIKE_MARGIN * fs), 2 * width + 1)
    contrast = _SPIKE_CONTRAST if fs >= _COARSE_FS else _COARSE_CONTRAST
    found = np.empty((len(leads) * (leads.shape[1] // margin + 1), 2), np.int64)
    count = _find_spikes(leads, least, int(_CELL * fs), width, margin, contrast, found)
    found = found[:count]
    return found[np.bincount(found[:, 0])[found[:, 0]] > 1]  # no pacemaker fires just once


def _spike_width(fs: float) -> int:
    return max(round(_SPIKE_WIDTH * fs), 1)


def _jumps(x: np.ndarray, fs: float, swing: float) -> list[int]:
    lag, hold = max(round(_JUMP_SECONDS * fs), 1), round(_CELL * fs)
    steps, cuts = x[lag:] - x[:-lag], []
    for start, stop in runs(np.abs(steps) > _JUMP_SIZE * swing):
        before, after = x[max(start - hold, 0) : start + 1], x[stop + lag - 1 :][:hold]
        # Beside a lead that is mostly still, a beat is as large, but it comes back.
        least = max(
            _JUMP_SIZE * swing,
            _LASTING_SHARE * np.ptp(np.concatenate([before, x[start : stop + lag], after])),
        )
        if abs(row_medians(after) - row_medians(before)) > least:
            slopes = np.abs(np.diff(x[start : stop + lag]))
            steep = start + 1 + np.flatnonzero(slopes > 0.1 * slopes.max())
            cuts += [steep[0], steep[-1]]
    return cuts


def _stuck(x: np.ndarray, fs: float, swing: float) -> list[int]:
    """Return the ends of the flat stretches that are far off, with the slopes into them."""
    hold, cuts = round(_CELL * fs), []
    edges = runs(x[1:] == x[:-1])
    for start, last in edges[edges[:, 1] - edges[:, 0] >= hold]:
        for edge, way in ((start - 1, -1), (last + 1, 1)):
            side = x[edge::way][: 8 * hold] if edge >= 0 else x[:0]
            if len(side) and abs(x[start] - np.median(side)) > _STUCK_OFFSET * swing:
                slope = np.argmax(np.abs(side - np.median(side)) <= _STUCK_OFFSET * swing)
                cuts += [edge + (way < 0), edge + (way < 0) + way * slope]
    return cuts


def find_faults(leads: np.ndarray, fs: float) -> tuple[dict[int, np.ndarray], np.ndarray]:
    """Look over finite, contiguous leads of shape (n_leads, n_times).

    Return the samples at which each lead that jumps does so, and the lead and sample of
    each pacing spike, shape (n_spikes, 2).
    """
    if leads.shape[1] < SHORTEST * fs or fs < 50:
        return {}, np.empty((0, 2), np.int64)
    cell, cuts = int(_CELL * fs), {}
    measures = np.empty((3, len(leads), leads.shape[1] // cell), np.int32)
    _measure_cells(leads, cell, _spike_width(fs), measures)
    falls, rises, steps = measures.view(np.float32).astype(np.float64)
    swings = _usual_swings(falls + rises, steps)
    levels = leads[:, ::cell][:, : steps.shape[1]]
    lows, highs = levels - falls, levels + rises
    # A jump may span two cells, and a cell that is stuck differs from the one before.
    reach = np.maximum(highs[:, 1:], highs[:, :-1]) - np.minimum(lows[:, 1:], lows[:, :-1])
    is_odd = (reach > _JUMP_SIZE * swings[:, None]) | ((steps[:, 1:] == 0) & (reach > 0))
    for row in np.flatnonzero(is_odd.any(axis=1) & (swings > 0)):
        x, swing = leads[row], swings[row]
        if found := _jumps(x, fs, swing) + _stuck(x, fs, swing):
            cuts[int(row)] = np.unique(found)
    return cuts, _spikes(leads, fs, steps, swings[:, None])


def lift_spikes(
    leads: np.ndarray, spikes: np.ndarray, fs: float
) -> tuple[tuple, np.ndarray]:
    """Replace spikes by lines in place, and return where they were and what was taken."""
    width = _spike_width(fs)
    rows, times = spikes[:, :1], spikes[:, 1:] + np.arange(-width, width + 2)
    around = leads[rows, times]
    lines = np.linspace(around[:, 0], around[:, -1], times.shape[1], axis=1)
    leads[rows, times] = lines
    return (rows, times), around - lines

"""Ask the waves network again about small marks, and show it real beats beside them.

It sees each window at full size. Deep in a standstill a window holds P waves alone, and
those then look like a rhythm of beats. Beside the recording's own beats they do not,
while complexes that have only shrunk still do.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._dsp import running_median, runs
from ._leads import Leads
from ._phantoms import complex_sizes
from ._wave_map import WaveMap

# These were chosen on Holter records of the tuning data. In 40 s of each, the complexes
# and T waves were cut out, or shrunk, or replaced by a small tachycardia.
_MOST_OF_BEAT, _MOST_OF_P_WAVE = 0.45, 2.3  # of their sizes, for a mark to be asked about
# A small tachycardia is not asked about: it is faster (in s), or has no rest between waves.
_SHORTEST_CYCLE, _MOST_UNREST = 0.4, 0.38
_LEAST_SHOWN = 0.25  # of the example's size, which shrinks until the marks have that
_LEAST_CONFIRMED, _VOTERS = 0.5, 15  # of so many marks around, for one to stay
# These are judgement. So many marks in a row set a size, which holds so many further on.
_IN_A_ROW, _AROUND, _FEWEST_SMALL = 5, 1000, 3
_EXAMPLE_SECONDS, _ASKED_SECONDS, _MARGIN = 5.5, 3.0, 0.7  # these fill one window
_P_WAVE = np.array([-0.3, -0.08])  # s from a complex's peak
_TALLEST_P_WAVE = 0.5  # of the complexes; an example with more there is noise
_CELL, _CELLS_AROUND = 0.1, 25  # s, and so many on either side


class _Example(NamedTuple):
    """Some seconds of real beats, shape (n_leads, n_times), and their waves' sizes."""

    sound: np.ndarray
    complex_size: float
    p_size: float


def _example(leads: Leads, marks: np.ndarray, sizes: np.ndarray, middle: int) -> _Example:
    row, fs = slice(middle - _IN_A_ROW // 2, middle + _IN_A_ROW // 2 + 1), leads.fs
    # It ends where a beat is about to start, so that the seam cuts no wave.
    stop = (marks[row][-2] + 2 * marks[row][-1]) // 3
    sound = leads.sound[:, max(stop - round(_EXAMPLE_SECONDS * fs), 0) : stop].copy()
    before = marks[row, None] + np.arange(*np.round(fs * _P_WAVE).astype(int))
    p_sizes = np.ptp(leads.sound.take(before, axis=1, mode="clip"), axis=2).sum(axis=0)
    return _Example(sound, np.median(sizes[row]), np.median(p_sizes))


def _confirmed(leads: Leads, marks: np.ndarray, example: np.ndarray) -> np.ndarray:
    """Mark those that the network still sees as complexes right after an example."""
    fs, margin = leads.fs, round(_MARGIN * leads.fs)
    found, first = np.zeros(len(marks), bool), 0
    while first < len(marks):
        last = np.searchsorted(marks, marks[first] + _ASKED_SECONDS * fs, "right")
        start = max(marks[first] - margin, 0)
        asked = leads.sound[:, start : marks[last - 1] + margin]
        joined = np.hstack([example - example[:, -1:], asked - asked[:, :1]])
        waves = WaveMap(Leads(joined, fs), slice(0, joined.shape[1]))
        found[first:last] = waves.has_complex(marks[first:last] - start + example.shape[1])
        first = last
    return found


def _unrest(leads: Leads, marks: np.ndarray) -> np.ndarray:
    """Return the median range of a tenth of a second, in the seconds around each mark."""
    cell = round(_CELL * leads.fs)
    places = (marks - marks[0]) // cell
    x = leads.sound.take(marks[0] + np.arange(cell * (places[-1] + 1)), 1, mode="clip")
    x = ndimage.uniform_filter1d(x, max(cell // 3, 1))  # hiss and hum are no unrest
    ranges = np.ptp(x.reshape(len(x), -1, cell), axis=2).sum(axis=0)
    return running_median(ranges.astype(np.float64), _CELLS_AROUND)[places]


def _are_real(
    leads: Leads, marks: np.ndarray, sizes: np.ndarray, example: _Example
) -> np.ndarray:
    """Mark the real beats in a run of small marks."""
    cycles = np.diff(marks) / leads.fs
    is_asked = running_median(np.r_[cycles[0], cycles], _VOTERS // 2) >= _SHORTEST_CYCLE
    is_asked &= sizes <= _MOST_OF_P_WAVE * example.p_size
    waves = np.maximum(running_median(sizes, _VOTERS // 2), example.p_size)
    is_asked &= _unrest(leads, marks) <= _MOST_UNREST * waves
    is_real = ~is_asked
    if is_asked.any():
        share = np.median(sizes[is_asked]) / example.complex_size
        shown = min(share / _LEAST_SHOWN, 1) * example.sound
        votes = np.ones(len(marks))
        votes[is_asked] = _confirmed(leads, marks[is_asked], shown)
        is_real |= ndimage.uniform_filter1d(votes, _VOTERS) >= _LEAST_CONFIRMED
    return is_real


class SecondOpinion:
    """Judges the blocks of one recording in turn, so a standstill may outlast a block."""

    def __init__(self) -> None:
        self._last: _Example | None = None

    def kept(self, leads: Leads, marks: np.ndarray) -> np.ndarray:
        """Return sorted marks without those that look like beats only when alone."""
        if not len(marks):
            return marks
        sizes = np.nansum(complex_sizes(leads, marks), axis=0, dtype=np.float64)
        steady = ndimage.minimum_filter1d(sizes, _IN_A_ROW, mode="constant")
        usual = ndimage.maximum_filter1d(steady, 2 * _AROUND + 1)
        least = _MOST_OF_BEAT * usual.clip(self._last.complex_size if self._last else 0)
        is_real, small = np.ones(len(marks), bool), runs(sizes < least)
        for first, last in small[small[:, 1] - small[:, 0] >= _FEWEST_SMALL]:
            example, run = self._last, slice(first, last)
            if len(large := np.flatnonzero(steady >= least[first])):
                nearest = large[np.abs(large - first).argmin()]
                example = _example(leads, marks, sizes, nearest)
            if example and example.p_size < _TALLEST_P_WAVE * example.complex_size:
                is_real[run] = _are_real(leads, marks[run], sizes[run], example)
        is_amid_real = ndimage.minimum_filter1d(is_real, _IN_A_ROW, mode="constant")
        if is_amid_real.any():
            self._last = _example(leads, marks, sizes, np.flatnonzero(is_amid_real)[-1])
        return marks[is_real]

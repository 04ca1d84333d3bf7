"""Ask the waves network again about small marks, and show it real beats beside them.

It sees each window at full size. Deep in a standstill a window holds P waves alone, and
those then look like a rhythm of beats. Beside the recording's own beats they do not,
while complexes that have only shrunk still do.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._dsp import row_medians, running_median, runs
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
_FARTHEST = 20  # beats between a run of small marks and its example
_EXAMPLE_SECONDS, _ASKED_SECONDS, _MARGIN = 5.5, 3.0, 0.7  # these fill one window
_P_WAVE = np.linspace(-0.3, -0.08, 56)  # s from a complex's peak
_TALLEST_P_WAVE = 0.5  # of the complexes; an example with more there has no rest
# Real beats repeat, and artefacts do not: so many seconds around each are compared with the
# two before, and differ from one by at most this share of their sum.
_SHAPE, _MOST_UNLIKE = np.linspace(-0.25, 0.35, 61), 0.4
_LEAST_LEADS = 1 / 3  # of those that are on; so many must see a complex
_CELL, _CELLS_AROUND = 0.1, 25  # s, and so many on either side


class _Example(NamedTuple):
    """Some seconds of real beats, shape (n_leads, n_times), and their waves' sizes."""

    sound: np.ndarray
    complex_sizes: np.ndarray  #: in each lead
    p_size: float  #: summed over the leads


def _cut(leads: Leads, marks: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Return samples around marks, shape (n_leads, n_marks, n_seconds)."""
    offsets = np.round(seconds * leads.fs).astype(int)
    return leads.sound.take(marks[:, None] + offsets, axis=1, mode="clip")


def _least_in_a_row(values: np.ndarray) -> np.ndarray:
    return ndimage.minimum_filter1d(values, _IN_A_ROW, mode="constant")


def _repeats(leads: Leads, marks: np.ndarray) -> np.ndarray:
    """Mark the beats that look like one of the two before them."""
    shapes, found = _cut(leads, marks, _SHAPE), np.zeros(len(marks), bool)
    shapes = shapes[..., 3:] - shapes[..., :-3]  # slopes, or any two drifts would be alike
    shapes -= shapes.mean(axis=2, keepdims=True)
    for lag in (1, 2):
        now, then = shapes[:, lag:], shapes[:, :-lag]
        apart, together = (np.square(now + s * then).sum(axis=(0, 2)) for s in (-1, 1))
        found[lag:] |= apart < _MOST_UNLIKE**2 * together
    return found


def _example(leads: Leads, marks: np.ndarray, sizes: np.ndarray, middle: int) -> _Example:
    row = slice(middle - _IN_A_ROW // 2, middle + _IN_A_ROW // 2 + 1)
    # It ends where a beat is about to start, so that the seam cuts no wave.
    stop = (marks[row][-2] + 2 * marks[row][-1]) // 3
    sound = leads.sound[:, max(stop - round(_EXAMPLE_SECONDS * leads.fs), 0) : stop].copy()
    p_sizes = np.ptp(_cut(leads, marks[row], _P_WAVE), axis=2).sum(axis=0)
    return _Example(sound, row_medians(sizes[:, row]), float(row_medians(p_sizes)))


def _confirmed(leads: Leads, marks: np.ndarray, example: np.ndarray) -> np.ndarray:
    """Mark in each lead those that the network sees as complexes right after an example."""
    fs, margin = leads.fs, round(_MARGIN * leads.fs)
    found, first = np.zeros((len(example), len(marks)), bool), 0
    while first < len(marks):
        last = np.searchsorted(marks, marks[first] + _ASKED_SECONDS * fs, "right")
        start = max(marks[first] - margin, 0)
        asked = leads.sound[:, start : marks[last - 1] + margin]
        joined = np.hstack([example - example[:, -1:], asked - asked[:, :1]])
        waves = WaveMap(Leads(joined, fs), slice(0, joined.shape[1]))
        places = marks[first:last] - start + example.shape[1]
        found[:, first:last], first = waves.has_complex(places), last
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
    """Mark the real beats in a run of small marks. `sizes` are 0 where a lead is off."""
    cycles, totals = np.diff(marks) / leads.fs, sizes.sum(axis=0)
    is_asked = running_median(np.r_[cycles[0], cycles], _VOTERS // 2) >= _SHORTEST_CYCLE
    is_asked &= totals <= _MOST_OF_P_WAVE * example.p_size
    waves = np.maximum(running_median(totals, _VOTERS // 2), example.p_size)
    is_asked &= _unrest(leads, marks) <= _MOST_UNREST * waves
    if not is_asked.any():
        return ~is_asked
    tallest = np.median(sizes[:, is_asked], axis=1) / _LEAST_SHOWN
    scales = tallest / np.maximum(example.complex_sizes, tallest + 1e-300)
    # Each lead has its own say, since the complexes also shrink when a large one fails.
    is_on, votes = sizes[:, is_asked] > 0, np.ones(len(marks))
    seen = is_on & _confirmed(leads, marks[is_asked], scales[:, None] * example.sound)
    votes[is_asked] = seen.sum(axis=0) >= _LEAST_LEADS * is_on.sum(axis=0)
    return ~is_asked | (ndimage.uniform_filter1d(votes, _VOTERS) >= _LEAST_CONFIRMED)


class SecondOpinion:
    """Judges the blocks of one recording in turn, so a standstill may outlast a block."""

    def __init__(self) -> None:
        self._last: _Example | None = None
        self._n_since = 0  # beats since that example

    def kept(self, leads: Leads, marks: np.ndarray) -> np.ndarray:
        """Return sorted marks without those that look like beats only when alone."""
        if not len(marks):
            return marks
        sizes = np.nan_to_num(complex_sizes(leads, marks).astype(np.float64))
        totals, is_real = sizes.sum(axis=0), np.ones(len(marks), bool)
        steady = _least_in_a_row(totals * _repeats(leads, marks))
        usual = ndimage.maximum_filter1d(steady, 2 * _AROUND + 1)
        before = self._last.complex_sizes.sum() if self._last else 0
        least = _MOST_OF_BEAT * np.maximum(usual, before)
        small = runs(totals < least)
        for first, last in small[small[:, 1] - small[:, 0] >= _FEWEST_SMALL]:
            large, run = np.flatnonzero(steady >= least[first]), slice(first, last)
            # A standstill starts or ends beside full beats, and a lead that fades does not.
            beats_before = np.cumsum(is_real)
            ahead = beats_before[large] - beats_before[last - 1]
            distances = np.where(
                large < first, beats_before[first] - beats_before[large], ahead
            )
            if len(large) and distances.min() <= _FARTHEST:
                example = _example(leads, marks, sizes, large[distances.argmin()])
            elif self._last and self._n_since + beats_before[first] <= _FARTHEST:
                example = self._last
            else:
                continue
            if example.p_size < _TALLEST_P_WAVE * example.complex_sizes.sum():
                is_real[run] = _are_real(leads, marks[run], sizes[:, run], example)
        self._n_since += int(is_real.sum())
        if len(sound := np.flatnonzero(steady * _least_in_a_row(is_real))):
            self._last = _example(leads, marks, sizes, sound[-1])
            self._n_since = int(is_real[sound[-1] :].sum())
        return marks[is_real]

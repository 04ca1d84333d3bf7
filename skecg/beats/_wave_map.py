"""Read beats, their kinds and the bounds of their waves off the waves network."""

import numpy as np
from scipy import ndimage, signal, special

from .._dsp import row_medians, runs
from .._networks import QRS, SUPRAVENTRICULAR, VENTRICULAR, WAVES_FS, P, T, wave_odds
from ._choice import choose_beats
from ._leads import Leads, without_twins

#: The rows of `WaveMap.bounds`.
BOUNDS = ("p_onset", "p_end", "qrs_onset", "qrs_end", "t_onset", "t_end")
#: In seconds. Less is too little for the network.
SHORTEST_READ = 1.0
# Their values are from tuning records that were left out of the network's training.
_LEAST_CHANCE, _LEAST_DIP = 0.05, 0.05  # for a peak to be weighed at all
_SMOOTHING, _REFRACTORY = 0.04, 0.18  # s
_TRUST_SECONDS, _TRUST_POWER, _LEAST_TRUST = 10.0, 4, 0.02
# The rest are judgement. No wave is shorter, in s, and a shorter break does not end one.
_SHORTEST = {P: 0.03, QRS: 0.03, T: 0.04}
# Cardiologists mark P waves that a lead does not show, so even odds are no sign of one.
_LEAST_ODDS = {P: 0.5, QRS: 0.0, T: 0.0}
_LONGEST_PR, _LONGEST_ST = 0.55, 0.5  # s
_FAIR_TRUST = 1 / 3  # of the best lead's; one with less gives no peak
_NEAR = 0.06  # s; from a beat to its complex in another lead
_OTHER_PEAK = 1.5  # times as tall as the usual peak of a complex, to be marked in its place


def _steps(seconds: float) -> int:
    return round(seconds * WAVES_FS)


def _waves(odds: np.ndarray, shortest: float, least: float) -> np.ndarray:
    """Return where log odds rise past 0 and fall again, in steps, shape (n_waves, 2).

    A wave must reach the `least` odds. Rows of infinities come first and last, so that any
    search finds a row.
    """
    spans = runs(odds > 0)
    is_bound = np.ones(spans.shape, bool)
    is_bound[1:, 0] = is_bound[:-1, 1] = spans[1:, 0] - spans[:-1, 1] >= _steps(shortest)
    spans = spans[is_bound].reshape(-1, 2)
    is_sure = np.maximum.reduceat(odds, spans[:, 0]) > least
    spans = spans[is_sure & (spans[:, 1] - spans[:, 0] >= _steps(shortest))]
    before, after = odds.take(spans - 1, mode="clip"), odds.take(spans, mode="clip")
    crossings = spans - 1 + before / np.where(before == after, np.inf, before - after)
    return np.concatenate([[[-np.inf] * 2], crossings, [[np.inf] * 2]])


def _bounds_in_lead(odds: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Return `BOUNDS` for beats, all in steps, with NaN where a lead shows no wave."""
    p, qrs, t = (_waves(odds[row], _SHORTEST[row], _LEAST_ODDS[row]) for row in (P, QRS, T))
    around = np.concatenate([[-np.inf], beats, [np.inf]])
    before, after = around[:-2], around[2:]
    near, rows = _steps(_NEAR), np.searchsorted(qrs[:, 1], beats)
    qrs = qrs[rows - (qrs[rows, 0] - beats > beats - qrs[rows - 1, 1])]
    qrs[(qrs[:, 0] > beats + near) | (qrs[:, 1] < beats - near)] = np.nan
    qrs[(qrs[:, 0] < before) | (qrs[:, 1] > after)] = np.nan  # they run into each other
    p = p[np.searchsorted(p.mean(axis=1), np.fmin(qrs[:, 0], beats)) - 1]
    p[(p[:, 0] < beats - _steps(_LONGEST_PR)) | (p[:, 0] <= before)] = np.nan
    t = t[np.searchsorted(t.mean(axis=1), np.fmax(qrs[:, 1], beats))]
    t[(t[:, 0] > beats + _steps(_LONGEST_ST)) | (t[:, 0] >= after)] = np.nan
    return np.hstack([p, qrs, t]).T


def _lifted(leads: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Cut out complexes, each less the line that joins its ends, and pad them with 0."""
    lengths = (last - first)[:, None]
    offsets = np.minimum(np.arange(lengths.max() + 1), lengths)
    x = leads[:, first[:, None] + offsets]
    return x - x[..., :1] - (x[..., -1:] - x[..., :1]) * offsets / np.maximum(lengths, 1)


def _tips(shapes: np.ndarray) -> np.ndarray:
    """Return where complexes peak: on their usual side, unless the other is far taller."""
    up, down = shapes.max(axis=1), -shapes.min(axis=1)
    bias = _OTHER_PEAK if row_medians(up - down) >= 0 else 1 / _OTHER_PEAK
    upright = np.where(bias * up >= down, 1, -1)[:, None] * shapes
    # The margin settles ties between quantised samples alike in every unit.
    return (upright >= upright.max(axis=1, keepdims=True) * (1 - 1e-9)).argmax(axis=1)


class WaveMap:
    """What the network sees in a span of some leads. Samples are those of the whole."""

    def __init__(self, leads: Leads, span: slice) -> None:
        self._sound, self._fs, self._start = leads.sound[:, span], leads.fs, span.start
        self._odds, self._places = wave_odds(leads.with_spikes(span), leads.fs)
        self._chances = special.expit(self._odds[:, QRS])
        self._trust = np.ones_like(self._chances)
        if len(self._trust) > 1:
            # A lead counts by how sure the network is of the complexes that it sees there.
            sums = np.array([self._chances**2, self._chances + 1e-3])
            sure, seen = ndimage.uniform_filter1d(sums, _steps(_TRUST_SECONDS))
            self._trust = (sure / seen) ** _TRUST_POWER + _LEAST_TRUST
            if leads.absent is not None:
                self._trust *= ~leads.absent[:, span][:, self._places.astype(int)]
            self._trust /= self._trust.sum(axis=0)

    def _step_of(self, samples: np.ndarray) -> np.ndarray:
        return np.interp(samples - self._start, self._places, np.arange(len(self._places)))

    def complexes(self) -> np.ndarray:
        """Return the first sample of each complex and its last, shape (n_beats, 2)."""
        chances = (self._trust * self._chances).sum(axis=0)
        smooth = ndimage.uniform_filter1d(chances, _steps(_SMOOTHING))
        chances = np.concatenate([[0], smooth, [0]])
        peaks, found = signal.find_peaks(
            chances,
            _LEAST_CHANCE,
            distance=_steps(_REFRACTORY),
            prominence=_LEAST_DIP,
            width=0,
            wlen=_steps(1.0),
        )
        # In noise the rhythm decides for the peaks that the network is unsure of.
        heights = chances[peaks]
        is_beat = choose_beats(peaks / WAVES_FS, heights, np.zeros_like(peaks))
        steps = np.array([found["left_ips"], found["right_ips"]]).T[is_beat] - 1
        samples = np.interp(steps, np.arange(len(self._places)), self._places)
        return self._start + samples.round().astype(np.int64).clip(
            0, self._sound.shape[1] - 1
        )

    def peaks(self, complexes: np.ndarray) -> np.ndarray:
        """Return the peak of each complex, or -1 if an edge cuts it off.

        The lead, and the side of the baseline, stay the same from beat to beat while they
        can, since each change would pass for a change of rate.
        """
        if not len(complexes):
            return complexes[:, 0]
        first, last = (complexes - self._start).T
        shapes = _lifted(self._sound, first, last)
        trust = self._trust[:, self._step_of(complexes.mean(axis=1)).astype(int)]
        merits = row_medians(trust * np.abs(shapes).max(axis=2))[:, None]
        is_fair = trust >= _FAIR_TRUST * trust.max(axis=0)
        rows = np.where(is_fair, merits, -1).argmax(axis=0)
        peaks = self._start + first + _tips(shapes[rows, np.arange(len(rows))])
        is_at_edge = (first <= self._places[0] + 1) | (last >= self._places[-1] - 1)
        return np.where(is_at_edge & (last - first < _NEAR * self._fs), -1, peaks)

    def beats(self) -> np.ndarray:
        """Return the samples of the beats."""
        peaks = self.peaks(self.complexes())
        return without_twins(peaks[peaks >= 0], self._fs)

    def has_complex(self, marks: np.ndarray) -> np.ndarray:
        """Say for each lead whether a complex is more likely than not near each mark."""
        near = ndimage.maximum_filter1d(self._chances, 2 * _steps(_NEAR) + 1)
        return near[:, self._step_of(marks).astype(int)] > 0.5

    def kinds(self, beats: np.ndarray) -> np.ndarray:
        """Return two rows of log odds: that beats are ventricular, and supraventricular."""
        steps = self._step_of(beats).astype(int)[:, None]
        steps = steps + np.arange(-_steps(_NEAR), _steps(_NEAR) + 1)
        weights = (self._trust * (self._chances + 1e-6)).take(steps, axis=1, mode="clip")
        odds = self._odds[:, [VENTRICULAR, SUPRAVENTRICULAR]].take(
            steps, axis=2, mode="clip"
        )
        sums = np.einsum("lbs,lkbs->kb", weights, odds)
        return sums / weights.sum(axis=(0, 2))

    def bounds(self, beats: np.ndarray) -> np.ndarray:
        """Return `BOUNDS` in samples, shape (n_leads, 6, n_beats), or NaN for none."""
        steps = self._step_of(beats)
        found = np.array([_bounds_in_lead(odds, steps) for odds in self._odds])
        # Where an edge cuts a wave, its bound is unknown.
        known = np.arange(len(self._places)), self._places + self._start
        return np.interp(np.where(found < known[0][-1], found, np.nan), *known, left=np.nan)

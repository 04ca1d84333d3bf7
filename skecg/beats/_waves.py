"""Onsets and ends of the P, QRS and T waves, from the tracking signal."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from .._dsp import (
    PAPER_FS,
    PROBABILITIES,
    bridge_by_lines,
    centred_filter,
    hann_taps,
    probability_index,
    rate_ratio,
    resample,
    tracking_signal,
)
from .._params import number
from ._arguments import checked_fs, one_lead, record_by_record
from ._detect import beats_of

# All lengths are in samples at the paper's 200 Hz. They were chosen on LUDB 1-70.
_QRS_REACH, _P_REACH, _T_REACH = 24, 14, 26  # from a wave's peak to its onset or end
_P_SEARCH, _T_SEARCH = 52, 84  # before the QRS onset, and after its end
_QRS_CALM = 3  # so many samples without a trend end a complex
_QRS_SLOPE = 0.08  # of the complex's steepest; less is no trend
_FAINTEST = 0.025  # a P or T wave's least height, beside the QRS complex
_P_BEATS = 8  # beats on either side among which a P wave must recur
_P_RECURS = 0.5


class Waves(NamedTuple):
    """The waves of a lead in order of time, with an entry in each array for each.

    Examples
    --------
    >>> from skecg.beats import singular_points
    >>> from skecg.datasets import make_ecg
    >>> waves = singular_points(make_ecg(fs=500, random_state=0).data[0], fs=500)
    >>> widths = (waves.ends - waves.onsets)[waves.labels == "QRS"] / 500
    >>> bool(0.05 < widths.mean() < 0.15)
    True
    """

    labels: np.ndarray  #: "P", "QRS" or "T".
    onsets: np.ndarray  #: The sample at which each begins.
    peaks: np.ndarray  #: The sample of its largest deflection.
    ends: np.ndarray  #: The sample at which it ends.


@dataclass(frozen=True)
class _Tracker:
    """Finds where trends set in. Run on the reversed lead, it finds where they end."""

    x: np.ndarray
    index: np.ndarray
    limit: float

    @classmethod
    def of(cls, x: np.ndarray, alpha: float, beta: float, limit: float) -> Self:
        tracking = tracking_signal(x, alpha, beta)
        return cls(
            x,
            probability_index(tracking, np.quantile(np.abs(tracking), PROBABILITIES)),
            limit,
        )

    def slow_onset(self, peak: int, earliest: int, polarity: float) -> int:
        """Return where the index, on its way to a wave's flank, has moved by the limit."""
        earliest = max(earliest, 0)
        if peak - earliest < 2:
            return earliest
        slopes = polarity * np.diff(self.x[earliest : peak + 1])
        flank = earliest + 1 + int(np.argmax(slopes))
        path = polarity * self.index[earliest : flank + 1]
        calm = np.flatnonzero(path <= path.min() + self.limit * np.ptp(path))
        return earliest + int(calm[-1])

    def qrs_onset(self, peak: int) -> int:
        """Return the end of the last stretch without a trend before a peak."""
        earliest = max(peak - _QRS_REACH, 0)
        slopes = np.abs(np.diff(self.x[earliest : peak + _QRS_REACH]))
        before = slopes[: peak - earliest]
        if len(before) <= _QRS_CALM:
            return earliest
        flank = int(before.argmax())
        steps = np.abs(np.diff(self.index[earliest : peak + 1]))
        # Within the complex the index is saturated, so there the slope must tell.
        is_calm = (before < _QRS_SLOPE * slopes.max()) & (steps < 2 * self.limit)
        calm = np.flatnonzero(
            np.convolve(is_calm, np.ones(_QRS_CALM))[: flank + 1] == _QRS_CALM
        )
        return earliest + (
            int(calm[-1]) + 1 if len(calm) else int(before[: flank + 1].argmin())
        )


def _bulge(segment: np.ndarray) -> tuple[int, float]:
    """Return the place and signed height of the furthest point from a segment's chord."""
    if len(segment) < 8:
        return 0, 0.0
    heights = segment - np.linspace(segment[0], segment[-1], len(segment))
    peak = int(np.abs(heights).argmax())
    return peak, float(heights[peak])


def _delineate(
    x: np.ndarray, marks: np.ndarray, alpha: float, beta: float, limit: float
) -> list[tuple[str, int, int, int, int]]:
    """Return the label, beat, onset, peak and end of each wave of a lead at 200 Hz."""
    last, smooth = len(x) - 1, centred_filter(x, hann_taps(7))
    track = partial(_Tracker.of, alpha=alpha, beta=beta, limit=limit)
    forward, backward = track(x.copy()), track(x[::-1].copy())
    slow_forward, slow_backward = track(smooth.copy()), track(smooth[::-1].copy())
    borders = np.concatenate([[0], (marks[:-1] + marks[1:]) // 2, [last]])
    onsets = np.maximum([forward.qrs_onset(mark) for mark in marks], borders[:-1])
    ends = np.minimum(
        [last - backward.qrs_onset(last - mark) for mark in marks], borders[1:]
    )
    before = smooth.take(onsets[:, None] + np.arange(-_P_SEARCH, -3), mode="clip")
    waves = []

    def add_slow(
        label: str, beat: int, first: int, stop: int, reach: int, bounds: tuple[int, int]
    ) -> None:
        place, height = _bulge(smooth[first : max(stop, first)])
        if abs(height) > _FAINTEST * np.ptp(x[onsets[beat] : ends[beat] + 1]):
            peak, sign = first + place, np.sign(height)
            onset = slow_forward.slow_onset(peak, max(peak - reach, bounds[0]), sign)
            end = last - slow_backward.slow_onset(
                last - peak, last - min(peak + reach, bounds[1]), sign
            )
            waves.append((label, beat, onset, peak, end))

    for beat, (onset, mark, end) in enumerate(zip(onsets, marks, ends, strict=True)):
        free = waves[-1][-1] if waves else 0
        # Fibrillation has bumps before each complex too, but they average away.
        around = before[max(beat - _P_BEATS, 0) : beat + _P_BEATS + 1]
        slopes = np.diff(around)
        if slopes.mean(axis=0).std() >= _P_RECURS * slopes.std(axis=1).mean():
            add_slow(
                "P", beat, max(onset - _P_SEARCH, free), onset - 3, _P_REACH, (free, onset)
            )
        waves.append(("QRS", beat, onset, mark, end))
        following = onsets[beat + 1] if beat + 1 < len(marks) else last
        room = int(0.68 * (following - end)) if beat + 1 < len(marks) else last - end
        add_slow("T", beat, end + 6, end + min(_T_SEARCH, room), _T_REACH, (end, following))
    return waves


@record_by_record
def singular_points(
    x: Any,
    fs: float | None = None,
    beats: Any = None,
    *,
    lead: str | int | None = None,
    heart_rate: float | None = None,
    alpha: float = 0.3,
    beta: float = 0.05,
    limit: float = 0.1,
) -> Any:
    """Find the onset and end of each P wave, QRS complex and T wave.

    A wave begins where the probability index of `skecg.SMECompressor`'s tracking signal
    starts to move, which marks a trend in the lead.

    Parameters
    ----------
    x : array-like of shape (n_times,), Record or list of Record
        The lead, with NaN where samples are missing.
    fs : float, optional
        Sampling rate in Hz; a Record brings its own. The work is done at the paper's
        200 Hz, so onsets and ends are found to 5 ms.
    %(beats_and_lead)s
    %(options)s
    alpha, beta : float, default=0.3 and 0.05
        Smoothing constants of the forecast and of the tracking signal.
    limit : float, default=0.1
        The movement of the index that counts as a trend.

    Returns
    -------
    Waves
        Arrays of shape (n_waves,). A wave that touches a gap is left out. A list of
        Records gives a list.

    Notes
    -----
    Departures from [1]_, which neither labels its points nor gives exact rules: each
    wave is sought around a beat. The index takes some 100 ms to fall back after a wave,
    so ends are found as the onsets of the reversed lead. It saturates in the QRS
    complex, where the slope must be calm as well.

    References
    ----------
    .. [1] Pinheiro and Nobre; see `skecg.SMECompressor` for the title.

    Examples
    --------
    >>> from skecg.beats import singular_points
    >>> from skecg.datasets import make_ecg
    >>> x = make_ecg(fs=500, ectopic_rate=0, random_state=0).data[0]
    >>> singular_points(x, fs=500).labels[-6:].tolist().count("QRS")
    2
    """
    rate, signal = checked_fs(x, fs, heart_rate, "singular_points"), one_lead(x, lead)
    for name, value in {"alpha": alpha, "beta": beta, "limit": limit}.items():
        number(0, 1, above=True).check(name, value)
    marks, ratio = beats_of(x, fs, beats, heart_rate), float(rate_ratio(rate, PAPER_FS))
    found = []
    if len(marks):
        coarse = resample(bridge_by_lines(signal), rate, PAPER_FS)
        coarse_marks = np.minimum(np.round(marks * ratio).astype(np.int64), len(coarse) - 1)
        for label, beat, *points in _delineate(coarse, coarse_marks, alpha, beta, limit):
            onset, peak, end = (
                min(round(point / ratio), len(signal) - 1) for point in points
            )
            peak = int(marks[beat]) if label == "QRS" else peak
            if not np.isnan(signal[onset : end + 1]).any():
                found.append((label, min(onset, peak), peak, max(end, peak)))
    samples = np.array([wave[1:] for wave in found], np.int64).reshape(-1, 3)
    return Waves(np.array([wave[0] for wave in found], "U3"), *samples.T)

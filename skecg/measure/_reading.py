"""Go through a recording of any length, and note all that is measured at each beat."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from .._params import human_rate
from ..beats import BOUNDS, CLOSEST, Leads, WaveMap
from ..quality import THRESHOLD, Episode, episodes, may_be_fibrillation, signal_quality
from ._labels import labels_of
from ._levels import levels_at

# In seconds of a human heart: what is read at once, and its context on either side.
_BLOCK, _MARGIN = 300, 6
_CELL = 0.1  # s; what lies between beats is kept in cells of this length
#: In seconds. A longer interval is a pause, as in most Holter reports.
PAUSE = 2.0
# By judgement. In a pause no slope is steeper than this share of a complex's, except
# within so many seconds of a beat. P waves have about a fifth.
_QUIET, _OWN_WAVES, _SLOPE_SECONDS = 0.6, 0.55, 0.02
_LEAST_LEADS = 0.4  # the share of the usable leads that must show a wave


class Reading(NamedTuple):
    """What was found in a recording. Beats are on the last axis of each array."""

    fs: float
    human_fs: float
    n_times: int
    usable: float  #: the share of the time in which some lead is usable
    fibrillation: list[Episode]  #: the poor stretches that the caller should warn of
    samples: np.ndarray
    labels: np.ndarray
    chances: np.ndarray  #: that a beat is ventricular, and that it is supraventricular
    quality: np.ndarray  #: of the best lead
    #: The samples before each beat and after the last, or NaN if they may hide a beat.
    stretches: np.ndarray
    bounds: np.ndarray  #: the rows of `BOUNDS`, over all leads
    own_bounds: np.ndarray  #: the same in each lead, shape (n_leads, 6, n_beats)
    st_levels: np.ndarray  #: in each lead, in its unit
    qrs_areas: np.ndarray  #: in each lead, in its unit times seconds

    @property
    def rr(self) -> np.ndarray:
        """The samples from the beat before, or NaN."""
        return np.r_[np.nan, self.stretches[1:-1]][: len(self.samples)]


def _in_order(bounds: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Make waves end before the next begins, and complexes hold their beats."""
    _, p_end, onset, end, t_onset, _ = bounds
    onset[:], end[:] = np.minimum(onset, beats), np.maximum(end, beats)
    p_end[p_end > onset], t_onset[t_onset < end] = onset[p_end > onset], end[t_onset < end]
    for pair in bounds.reshape(3, 2, -1):
        pair[:, pair[0] >= pair[1]] = np.nan
    return bounds


def _over_leads(own: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the early onsets and the late ends among the leads that count at each beat.

    A wave lasts from its first onset in any lead to its last end. The quartiles stand for
    those, so that one lead's mistake does not.
    """
    ranked = np.sort(np.where(counts[:, None], own, np.nan), axis=0)
    n_known = np.sum(~np.isnan(ranked), axis=0)
    ranks = np.maximum(n_known - 1, 0) * np.resize([0.25, 0.75], (len(BOUNDS), 1))
    low, high = (
        np.take_along_axis(ranked, f(ranks).astype(int)[None], 0)[0]
        for f in (np.floor, np.ceil)
    )
    is_shown = n_known >= _LEAST_LEADS * counts.sum(axis=0)
    return np.where(is_shown, low + ranks % 1 * (high - low), np.nan)


def _loudness(x: np.ndarray, beats: np.ndarray, fs: float) -> np.ndarray:
    """Return the slope at each sample of a lead, against the steepest of its usual beat."""
    lag = max(round(_SLOPE_SECONDS * fs), 1)
    slopes = np.abs(np.diff(ndimage.uniform_filter1d(x, lag), prepend=x[0]))
    times = beats[:, None] + np.arange(-3 * lag, 3 * lag + 1)
    usual = np.median(slopes.take(times, mode="clip").max(axis=1)) if len(beats) else 0
    return slopes / usual if usual else np.full(len(x), np.inf)


def _block(
    x: np.ndarray, scores: np.ndarray, fs: float, given: np.ndarray | None
) -> tuple[dict, np.ndarray]:
    """Return what belongs to each beat of a block, and each sample's loudness."""
    leads = Leads(x, fs)
    waves = WaveMap(leads, slice(0, leads.n_times))
    beats = leads.recorded(waves.beats()) if given is None else given
    # A gap or a clipped peak spoils a complex, though its own sample may be sound.
    around = beats[:, None] + np.round(np.linspace(-0.05, 0.05, 5) * fs).astype(int)
    quality, own = scores.take(around, axis=1, mode="clip").min(axis=2), waves.bounds(beats)
    # A lead that is off shows no wave's bound, only its own.
    places = np.nan_to_num(own).astype(int).reshape(len(x), -1)
    own[np.take_along_axis(scores, places, 1).reshape(own.shape) == 0] = np.nan
    is_usable = quality >= THRESHOLD
    bounds = _in_order(_over_leads(own, is_usable | ~is_usable.any(axis=0)), beats)
    own = np.where(is_usable[:, None], own, np.nan)
    st_levels, qrs_areas = np.where(
        is_usable, levels_at(x, bounds[2], bounds[3], fs), np.nan
    )
    best = (quality.sum(axis=1) + scores.mean(axis=1)).argmax()
    loudness = np.where(scores[best] > 0, _loudness(leads.bridged[best], beats, fs), np.inf)
    found = {
        "samples": beats,
        "quality": quality.max(axis=0),
        "chances": waves.kinds(beats),
    }
    found |= {
        "bounds": bounds,
        "own_bounds": own,
        "st_levels": st_levels,
        "qrs_areas": qrs_areas,
    }
    return found, loudness


def _stretches(edges: np.ndarray, between: np.ndarray, fs: float) -> np.ndarray:
    """Return the samples between edges, or NaN where the cells there may hide a beat.

    A heart that stands still leaves no ECG to grade, so a pause is known by its quiet.
    """
    worst, loudest = between
    lengths, cells = np.diff(edges).astype(float), edges // _cell(fs)
    cells = cells.clip(max=len(worst) - 1)
    is_sound = (
        np.minimum(np.minimum.reduceat(worst, cells)[:-1], worst[cells[1:]]) >= THRESHOLD
    )
    margin = round(_OWN_WAVES / _CELL)
    for k in np.flatnonzero(lengths > PAUSE * fs):
        is_sound[k] = loudest[cells[k] + margin : cells[k + 1] - margin // 3].max() < _QUIET
    return np.where(is_sound, lengths, np.nan)


def _cell(fs: float) -> int:
    return round(_CELL * fs)


def read_beats(
    signal: Any,
    fs: float,
    heart_rate: float | None = None,
    beats: np.ndarray | None = None,
    name: str = "",
    advance: Callable[[float], object] = float,
    known_scores: np.ndarray | None = None,
) -> Reading:
    """Measure the beats of an array or a `Lazy` of shape (n_leads, n_times).

    `name` is the recording's in a warning, and `advance` gets the share of each block.
    """
    human_fs, n_times = human_rate(fs, heart_rate), signal.shape[1]
    cell, margin, last = _cell(human_fs), round(_MARGIN * human_fs), -np.inf
    length = -(-n_times // max(round(n_times / human_fs / _BLOCK), 1) // cell) * cell
    parts, cells, doubtful, n_usable = [], [], [], 0
    for start in range(0, n_times, length):
        first, stop = max(start - margin, 0), min(start + length, n_times)
        x, core = (
            signal[:, first : stop + margin].astype(np.float64),
            slice(start - first, stop - first),
        )
        given = (
            None
            if beats is None
            else beats[(beats >= first) & (beats < stop + margin)] - first
        )
        if known_scores is None:
            scores = signal_quality(x, fs, heart_rate=heart_rate, axis=-1)
        else:
            scores = known_scores[:, first : stop + margin]
        found, loudness = _block(x, scores, human_fs, given)
        for key in ("samples", "bounds", "own_bounds"):
            found[key] = found[key] + first
        # Two blocks may put the beat at their seam on either side of it.
        reach = CLOSEST * human_fs if beats is None else 0
        is_own = (found["samples"] >= max(start - reach, last + reach)) & (
            found["samples"] < stop
        )
        parts.append({key: values[..., is_own] for key, values in found.items()})
        last = parts[-1]["samples"].max(initial=0) if is_own.any() else last
        best, starts = scores[:, core].max(axis=0), np.arange(0, stop - start, cell)
        cells.append(
            [np.minimum.reduceat(best, starts), np.maximum.reduceat(loudness[core], starts)]
        )
        n_usable += int(np.count_nonzero(best >= THRESHOLD))
        marked = may_be_fibrillation(x, scores < THRESHOLD, human_fs)[:, core]
        doubtful += episodes(marked, fs, name, start / fs)
        advance((stop - start) / n_times)
    whole = {
        key: np.concatenate([part[key] for part in parts], axis=-1) for key in parts[0]
    }
    stretches = _stretches(np.r_[0, whole["samples"], n_times], np.hstack(cells), human_fs)
    labels = labels_of(whole["chances"], stretches)
    return Reading(
        fs,
        human_fs,
        n_times,
        n_usable / n_times,
        doubtful,
        labels=labels,
        stretches=stretches,
        **whole,
    )

"""Go through a recording of any length, and note all that is measured at each beat."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._dsp import one_blas_thread
from .._networks import ectopic_chances
from .._params import human_rate
from ..beats import CLOSEST, Leads, SecondOpinion, WaveMap, are_phantoms, complex_sizes
from ..quality import THRESHOLD, Episode, episodes
from ._bounds import hold_peaks, joined_bounds
from ._grading import graded, sure_beats, without_chaos, without_holds
from ._intervals import intervals_and_pauses
from ._labels import cues_of, labels_of, unlikeness
from ._levels import levels_at
from ._pauses import Cells, QuietFinder, cell_length

# In seconds of a human heart: what is read at once, and its context on either side.
_BLOCK, _MARGIN = 300, 6
_COMPLEX = np.linspace(-0.05, 0.05, 5)  # s from a peak; a beat is as good as its worst part


@dataclass
class Reading:
    """What was found in a recording. Beats are on the last axis, and times in samples."""

    fs: float
    human_fs: float
    n_times: int
    usable: float  #: the share of the time in which some lead is usable
    fibrillation: list[Episode]  #: the poor stretches that the caller should warn of
    rr: np.ndarray  #: from the beat before, or NaN if that stretch may hide another
    pauses: np.ndarray  #: the start and the stop of each, shape (n_pauses, 2)
    samples: np.ndarray
    odds: np.ndarray  #: in two rows, of V and of S by the waves network
    unlikeness: np.ndarray  #: in two rows, of the complex and of the P wave
    quality: np.ndarray  #: of the best lead
    bounds: np.ndarray  #: the rows of `BOUNDS`, over all leads
    own_bounds: np.ndarray  #: each lead's less `samples`, shape (n_leads, 6, n_beats)
    sizes: np.ndarray  #: the complexes' ranges in each lead, in its unit
    st_levels: np.ndarray  #: in each lead, in its unit
    qrs_areas: np.ndarray  #: in each lead, in its unit times seconds

    @property
    def cues(self) -> np.ndarray:
        """What tells the kinds of beat apart, shape (n_beats, n_cues)."""
        rr, bounds = self.rr / self.human_fs, self.bounds / self.human_fs
        return cues_of(rr, bounds, self.odds, self.unlikeness, self.quality)

    @cached_property
    def chances(self) -> np.ndarray:
        """In two rows, that a beat is ventricular and that it is supraventricular."""
        return ectopic_chances(self.cues) if len(self.samples) else np.empty((2, 0))

    @cached_property
    def labels(self) -> np.ndarray:
        """The kind of each beat: "N", "S" or "V"."""
        return labels_of(self.chances, self.rr / self.human_fs)


def _blocks(n_times: int, fs: float) -> Iterator[tuple[int, int, int, int]]:
    """Yield where each block's margin starts, where it starts and stops, and its margin."""
    cell = cell_length(fs)
    margin, count = cell * round(_MARGIN * fs / cell), max(round(n_times / fs / _BLOCK), 1)
    length = cell * -(-n_times // (count * cell))
    for start in range(0, n_times, length):
        stop = min(start + length, n_times)
        yield max(start - margin, 0), start, stop, stop + margin


def _at_beats(
    x: np.ndarray, leads: Leads, scores: np.ndarray, waves: WaveMap, beats: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the fields of a `Reading` that a block has for each beat."""
    fs = leads.fs
    around = beats[:, None] + np.round(_COMPLEX * fs).astype(int)
    quality, own = scores.take(around, axis=1, mode="clip").min(axis=2), waves.bounds(beats)
    for bounds, score in zip(own, scores, strict=True):  # a gap ends a wave too soon
        bounds[score[np.nan_to_num(bounds).astype(int)] == 0] = np.nan
    bounds, is_usable = joined_bounds(own, quality), quality >= THRESHOLD
    levels = np.where(is_usable, levels_at(x, bounds[2], bounds[3], fs), np.nan)
    return {
        "samples": beats,
        "quality": quality.max(axis=0),
        "unlikeness": unlikeness(leads.sound, beats, quality, fs),
        "sizes": complex_sizes(leads, beats).astype(np.float32),
        "bounds": bounds,
        "own_bounds": np.where(is_usable[:, None], own - beats, np.nan).astype(np.float32),
        "st_levels": levels[0],
        "qrs_areas": levels[1],
    }


@one_blas_thread()  # once, in place of once for each network
def read_beats(
    signal: Any,
    fs: float,
    heart_rate: float | None = None,
    *,
    beats: np.ndarray | None = None,
    scores: np.ndarray | None = None,
    name: str = "",
    advance: Callable[[float], object] = lambda _: None,
) -> Reading:
    """Measure the beats of an array or a `Lazy` of shape (n_leads, n_times).

    `beats` and `scores` are found unless they are given. `name` is the recording's in its
    episodes of fibrillation, and `advance` gets the share of each block that is done.
    """
    human_fs, n_times = human_rate(fs, heart_rate), signal.shape[1]
    cell, last, n_usable = cell_length(human_fs), -np.inf, 0
    parts, cells, fibrillation = [], [], []
    finder, opinion = QuietFinder(human_fs), SecondOpinion()
    # Two blocks may put the beat at their seam on either side of it.
    reach = CLOSEST * human_fs if beats is None else 0
    for first, start, stop, end in _blocks(n_times, human_fs):
        raw, is_at_rest = without_holds(signal[:, first:end].astype(np.float64), human_fs)
        x, score = graded(
            raw, fs, heart_rate, scores if scores is None else scores[:, first:end]
        )
        leads, core = Leads(x, human_fs), slice(start - first, stop - first)
        waves = WaveMap(leads, slice(0, leads.n_times))
        if beats is None:
            marks = opinion.kept(leads, leads.recorded(waves.beats()))
        else:
            marks = beats[(beats >= first) & (beats < end)] - first
        odds = waves.kinds(marks)
        sure = sure_beats(marks, odds[0] > 0)
        quiet = finder.find(leads.sound, raw - x, score, (score > 0) | is_at_rest, sure)
        score, is_chaotic = without_chaos(x, score, sure, quiet[0] & quiet[1], human_fs)

        found = _at_beats(x, leads, score, waves, marks) | {"odds": odds}
        if beats is None:  # a caller's marks may lie anywhere
            hold_peaks(found["bounds"], marks)
        found["samples"], found["bounds"] = marks + first, found["bounds"] + first
        earliest = max(start - reach, last + reach)
        is_own = (found["samples"] >= earliest) & (found["samples"] < stop)
        parts.append({key: values[..., is_own] for key, values in found.items()})
        last = max([last, *parts[-1]["samples"][-1:]])

        fibrillation += episodes(is_chaotic[:, core], fs, name, start / fs)
        is_usable = score[:, core].max(axis=0) >= THRESHOLD
        usable = np.logical_and.reduceat(is_usable, np.arange(0, stop - start, cell))
        cells.append([usable, *quiet[:, core.start // cell :][:, : len(usable)]])
        n_usable += int(is_usable.sum())
        advance((stop - start) / n_times)
    whole = {key: np.concatenate([part[key] for part in parts], -1) for key in parts[0]}
    sizes, is_trusted = whole["sizes"], whole["quality"] >= THRESHOLD
    if beats is None:
        is_real = ~are_phantoms(whole["samples"], sizes, is_trusted, human_fs)
        whole = {key: values[..., is_real] for key, values in whole.items()}
    rr, pauses = intervals_and_pauses(
        whole["samples"], whole["quality"], Cells(*np.hstack(cells)), n_times, human_fs
    )
    return Reading(
        fs, human_fs, n_times, n_usable / n_times, fibrillation, rr, pauses, **whole
    )

"""Make the leads of a recording fit to search for beats."""

from itertools import pairwise

import numpy as np

from .._arrays import as_lead
from .._dsp import bridge_by_lines, find_faults, is_flat, lift_spikes, runs
from ._qrs import search_leads

#: In seconds. A jump is over in less, and two beats are further apart.
CLOSEST = 0.15
#: In seconds, by judgement. A gap of this length hides no complex.
SHORT_GAP = 0.012
_GAP_MARGIN = 0.1  # s; how far a longer one spoils, by judgement too


def _absences(leads: list[np.ndarray], fs: float) -> np.ndarray | None:
    """Mark where a lead is missing or flat while another is not, if it is anywhere."""
    absent, margin = np.zeros((len(leads), len(leads[0])), bool), round(_GAP_MARGIN * fs)
    for marked, lead in zip(absent, leads, strict=True):
        spans = runs(np.isnan(lead) | is_flat(lead, fs))
        for start, stop in spans[spans[:, 1] - spans[:, 0] > SHORT_GAP * fs]:
            marked[max(start - margin, 0) : stop + margin] = True
    absent &= ~absent.all(axis=0)
    return absent if absent.any() else None


class Leads:
    """Leads of shape (n_leads, n_times) at a `human_rate`, in the forms that searches need.

    `raw` has NaN in its gaps, and `bridged` has lines there. `sound` also lacks the pacing
    spikes and the jumps, which pass for beats. A lead does not count where it is `absent`.
    """

    def __init__(self, leads: np.ndarray, fs: float) -> None:
        self.fs, self.n_times, self.raw = fs, leads.shape[1], list(map(as_lead, leads))
        bridged = list(map(bridge_by_lines, self.raw))
        self.bridged = np.array(bridged) if len(bridged) > 1 else bridged[0][None]
        self.absent = _absences(self.raw, fs) if len(bridged) > 1 else None
        cuts, spikes = find_faults(self.bridged, fs)
        self.sound = self.bridged.copy() if cuts or len(spikes) else self.bridged
        self._lifted = lift_spikes(self.sound, spikes, fs) if len(spikes) else None
        for row, places in cuts.items():
            steps = np.diff(self.sound[row], prepend=self.sound[row, 0])
            for start, stop in pairwise([*places, places[-1]]):
                steps[start : stop + 1 if stop - start < CLOSEST * fs else start + 1] = 0
            self.sound[row] = steps.cumsum()

    def with_spikes(self, span: slice) -> np.ndarray:
        """Return a span without its jumps alone, since spikes show a beat to be paced."""
        part = self.sound[:, span].copy()
        if self._lifted:
            (rows, times), spikes = self._lifted
            is_inside = (times[:, 0] >= span.start) & (times[:, -1] < span.stop)
            part[rows[is_inside], times[is_inside] - span.start] += spikes[is_inside]
        return part

    def search(self, near_miss: float) -> tuple[np.ndarray, np.ndarray | None]:
        """Do as `search_leads`. There is no doubt if the spikes are all that there is."""
        marks, doubtful = search_leads(self.sound, self.fs, self.absent, near_miss)
        if not len(marks) and np.ptp(self.sound) < 0.1 * np.ptp(self.bridged):
            return search_leads(self.bridged, self.fs)[0], None
        return marks, doubtful

    def recorded(self, marks: np.ndarray) -> np.ndarray:
        """Return the marks at which any lead has a sample."""
        return marks[~np.isnan([lead[marks] for lead in self.raw]).all(axis=0)]


def without_twins(marks: np.ndarray, fs: float) -> np.ndarray:
    """Sort marks, and drop the second of a beat that was found on both sides of a seam."""
    marks = np.sort(marks)
    return marks[np.diff(marks, prepend=-np.inf) > CLOSEST * fs]

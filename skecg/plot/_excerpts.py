"""Choose and draw the few seconds that tell most about a recording."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._dsp import runs
from ..io import Record
from . import _cells
from ._paper import INK, MUTED, UNUSABLE, ecg_paper, stack

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# By judgement. A stretch was not saved if its result is so many times as large or as
# small as is usual for the lead, or if any of it scored too little to hope for that.
_UNLIKE, _LEAST_SCORE = 1.5, 0.7
# A stretch was noisy if it scored under this, and cleaning calmed it by such a factor.
_QUIET, _LEAST_BENEFIT = 0.98, 1.5


class Excerpt(NamedTuple):
    """A stretch of one lead, and why it is shown."""

    title: str
    lead: int
    span: slice


def _benefits(before: Any, after: Any, length: int) -> np.ndarray:
    """Return by what factor cleaning calmed each stretch, or 0 if the result is odd."""
    old, new = (
        _cells.in_cells(x, length, _cells.swings, _cells.steps) for x in (before, after)
    )
    benefits = np.zeros(new.shape[1:])
    for lead, sizes in enumerate(new[0]):
        if len(known := sizes[sizes > 0]):
            usual = np.median(known)
            is_usual = (sizes < _UNLIKE * usual) & (sizes > usual / _UNLIKE)
            factors = old[:, lead, is_usual] / new[:, lead, is_usual]
            # Wander counts for less, as any filter removes it.
            benefits[lead, is_usual] = np.nan_to_num(factors[0] ** 0.5 * factors[1])
    return benefits


def choose_excerpts(
    versions: list[Any], scores: Any, threshold: float, length: int
) -> list[Excerpt]:
    """Return a typical stretch, a noisy one that is usable, and one that is not.

    `versions` are the signal and, if there is one, its cleaned twin. No stretch is shown
    twice, and any that the recording lacks is left out.
    """
    count = scores.shape[1] // length
    means, least = _cells.in_cells(scores, length, _cells.means, _cells.lows)[..., :count]
    means, is_usable = means.ravel(), least.ravel() >= threshold
    order, titles = np.argsort(means, kind="stable"), {}
    if len(versions) == 1:
        title, merits = "Noisiest usable", is_usable * (2 - means)
    else:
        benefits = _benefits(versions[0], versions[1], length)[:, :count].ravel()
        title, merits = "Most cleaned", benefits * (is_usable & (benefits > 1))
        was_noisy = (merits > _LEAST_BENEFIT) & (means < _QUIET)
        if (is_saved := was_noisy & (least.ravel() > _LEAST_SCORE)).any():
            title, merits = "Noisy, and saved", merits * is_saved
    if merits.any():
        titles[merits.argmax()] = title
    if len(poor := order[~is_usable[order]]):
        has_signal = means[poor] > 0  # a gap or a flat line shows nothing
        titles[poor[has_signal.argmax()]] = "Not usable where red"
    if len(others := order[~np.isin(order, list(titles))]):
        titles = {others[len(others) // 2]: "Typical"} | titles
    return [
        Excerpt(title, k // count, slice(k % count * length, (k % count + 1) * length))
        for k, title in titles.items()
    ]


def draw_excerpt(
    ax: Axes, record: Record, traces: list[np.ndarray], lead: int, is_poor: np.ndarray
) -> None:
    """Draw a stretch, and its cleaned twin below it, on red where it `is_poor`."""
    labels = [record.leads[lead]] if len(traces) == 1 else ["Before", "After"]
    stack(ax, traces, labels, record.fs, [MUTED, INK][-len(traces) :])
    if record.units[lead] == "mV":
        ecg_paper(ax)
    for start, stop in runs(is_poor) / record.fs:
        ax.axvspan(start, stop, **UNUSABLE)

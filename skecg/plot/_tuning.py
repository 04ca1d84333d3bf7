"""Whether a search helped."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._arrays import Signals
from .._noise import CannotRemixError, cut_strips
from .._params import human_rate, require_fs
from .._records import records_in
from ..base import Batch, apply_steps
from ..denoising import NeuralDenoiser
from ..metrics import snr
from ..tuning import Body, rate_of, with_rate
from ._paper import ACCENT, INK, MUTED, new_figure, stack

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WINDOWS, _SECONDS = 3, 6


def _draw_gains(ax: Axes, report: Any) -> None:
    nothing = "Result over no cleaning"
    if report.is_estimate:
        nothing += "\n(rough)"
    over_nothing = None if report.judge == "SURE" else report.over_nothing  # as it prints
    gains = {nothing: over_nothing, "Tuned over untuned": report.over_untuned}
    gains = {name: gain for name, gain in gains.items() if gain is not None}
    for row, gain in enumerate(gains.values()):
        ax.plot([gain.low, gain.high], [row, row], color=INK, linewidth=2.5)
        ax.plot(gain.mean, row, "o", color=ACCENT)
        ax.annotate(f"{gain.mean:+.1f}", (gain.mean, row + 0.15), ha="center")
    ax.axvline(0, color=MUTED, linewidth=0.8)
    ax.set_yticks(range(len(gains)), list(gains))
    unit = "score" if report.judge == "scoring" else "dB"
    ax.set(ylim=(-0.5, len(gains) - 0.3), xlabel=f"Gain ({unit}), with its 90 % interval")
    ax.set_title(str(report).splitlines()[0], loc="left", fontweight="bold")


def _noisiest(levels: np.ndarray, names: list[str]) -> list[int]:
    """Return the noisiest strips, of different records if there are enough."""
    order = np.argsort(levels).tolist()
    worst_of = {names[row]: row for row in reversed(order)}
    return sorted(order, key=lambda row: worst_of[names[row]] != row)[:_WINDOWS]


def _loudest(noise: np.ndarray, length: int) -> np.ndarray:
    """Return the samples of the stretch that has most of a strip's noise."""
    length = min(length, len(noise))
    sums = np.cumsum(np.r_[0, np.nan_to_num(noise - np.median(noise)) ** 2])
    return (sums[length:] - sums[:-length]).argmax() + np.arange(length)


def tuning(
    search: Any,
    X: Signals,
    fs: float | None = None,
    *,
    names: Sequence[str] | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw what a search gained, above the noisiest windows before and after it.

    Parameters
    ----------
    search : OptunaSearch
        A fitted search of a denoiser.
    X : array-like or list of arrays
        Signals, as the search takes them. Of those under 3 s, no window is drawn.
    fs : float, optional
        Sampling rate in Hz. By default that of the search's estimator.
    names : sequence of str, optional
        What to call each record, such as its file. By default its index in `X`.
    %(options)s

    %(returns_figure)s

    Examples
    --------
    >>> from skecg import OptunaSearch, SWTShrink, plot
    >>> from skecg.datasets import add_noise, make_ecg
    >>> X = add_noise(make_ecg(5, fs=250, random_state=0).data, random_state=0)
    >>> search = OptunaSearch(SWTShrink(250, threshold=0.7), n_trials=4).fit(X)
    >>> figure = plot.tuning(search, X)
    """
    places = None if names is None else [(str(name), 0.0) for name in names]
    return draw_tuning(search, X, fs, places, figure)


def draw_tuning(
    search: Any,
    X: Signals,
    fs: float | None,
    places: list[tuple[str, float]] | None,
    figure: Figure | None,
) -> Figure:
    """Do as `tuning`, given the file that each record is from and its second there."""
    check_is_fitted(search, "report_")
    own_fs, heart_rate = rate_of([search, search.estimator])
    fs, X = require_fs(fs or own_fs, "plot.tuning"), search._at_own_rate(X)[0]
    body = Body.of(search.estimator, list(search.best_params_))
    records = Batch.read_finite(body.signals(search, X)).records
    if places is None:
        sources = [record.source for record in records_in(X)] or [""] * len(records)
        files = [Path(source).name for source in sources]
        places = [(name or f"Record {k}", 0.0) for k, name in enumerate(files)]
    if len(places) != len(records):
        raise ValueError(
            f"names must name each of the {len(records)} records; got {len(places)} names."
        )
    pace = human_rate(fs, heart_rate)
    try:
        strips, owners, starts = cut_strips(records, pace)
    except CannotRemixError:  # too short to tell which are the noisiest
        figure = new_figure(figure, 12, 2)
        _draw_gains(figure.add_subplot(), search.report_)
        return figure
    cleaned = NeuralDenoiser(pace).transform(strips)
    levels = np.nan_to_num(snr(cleaned, strips, average=False), nan=np.inf)
    noisiest = _noisiest(levels.min(axis=1), [places[k][0] for k in owners])
    untuned = with_rate(search.estimator, fs) if records_in(X) else clone(search.estimator)
    models = {"Untuned": untuned.fit(X), "Result": search}

    figure = new_figure(figure, 12, 7)
    grid = figure.add_gridspec(2, len(noisiest), height_ratios=[1, 3.5])
    _draw_gains(figure.add_subplot(grid[0, :]), search.report_)
    for column, row in enumerate(noisiest):
        lead, strip = levels[row].argmin(), strips[[row]]
        rows = [strip, *(apply_steps(body.steps(one), strip) for one in models.values())]
        shown = _loudest(strip[0, lead] - cleaned[row, lead], round(_SECONDS * pace))
        # A Resampler gives fewer samples for the same time.
        times = shown / strip.shape[-1]
        rows = [
            np.interp(times * x.shape[-1], np.arange(x.shape[-1]), x[0, lead]) for x in rows
        ]
        ax = figure.add_subplot(grid[1, column])
        stack(ax, rows, ["Before", *models], fs, [MUTED, INK, ACCENT])
        name, offset = places[owners[row]]
        start = timedelta(seconds=round(offset + (starts[row] + shown[0]) / fs))
        title = f"{name}, from {start}\nat about {levels[row, lead]:z.0f} dB"
        ax.set_title(title, fontsize=10, parse_math=False)
        ax.tick_params(labelleft=column == 0)
    return figure

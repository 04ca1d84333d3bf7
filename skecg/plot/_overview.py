"""A whole recording on one page, whether it lasts ten seconds or a day."""

from __future__ import annotations

from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from .._arrays import as_array, spans
from .._dsp import runs
from .._params import human_rate
from .._records import ecg_of, ecg_rows
from ..beats import detect_beats
from ..io import Record
from ..quality import THRESHOLD, signal_quality
from . import _cells
from ._excerpts import choose_excerpts, draw_excerpt
from ._paper import ACCENT, INK, MUTED, UNUSABLE, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BLUE = "#0b5cad"
_COLUMNS = 1500  # about the pixels across the page
_MOST_DOTS = 20_000
_EXCERPT, _LONGEST_TRACE = 5.0, 90.0  # s
_MOST_CELLS, _SHORTEST_CELL = 500, 2.0  # of a longer lead, and s; each then holds a beat


def _round_down(size: float) -> float:
    """Return the largest of 1, 2 or 5 times a power of ten that fits into a size."""
    power = 10.0 ** np.floor(np.log10(size))
    return float(power * max(k for k in (1, 2, 5) if k == 1 or k * power <= size))


def _draw_scale(ax: Axes, row: float, per_row: float, unit: str) -> None:
    size, beside = _round_down(0.8 * per_row), ax.get_yaxis_transform()
    ends = row + np.array([-0.5, 0.5]) * size / per_row
    ax.plot([1.006] * 2, ends, color=INK, transform=beside, clip_on=False)
    label = f"{size:g} {unit}"
    ax.text(1.012, row, label, transform=beside, va="center", size=8, parse_math=False)


def _draw_leads(
    ax: Axes, versions: list[Any], units: tuple[str, ...], width: int, step: float
) -> None:
    """Draw a row for each version of each lead, on a scale that artefacts do not set.

    Cells of over one sample are drawn as their range and their mean.
    """
    reducers = _cells.lows, _cells.means, _cells.highs
    cells = np.array([_cells.in_cells(x, width, *reducers) for x in versions])
    times = (np.arange(cells.shape[-1]) * width + (width - 1) / 2) * step
    clipped, colours = 0.1 if width > 1 else 0.002, [MUTED, _BLUE]
    for lead, unit in enumerate(units):
        own, first = cells[:, :, lead], -lead * len(versions)
        if not len(drawn := np.flatnonzero(~np.isnan(own[:, 0]).all(axis=1))):
            continue
        bottoms = np.nanquantile(own[drawn, 0], clipped, axis=1)
        tops = np.nanquantile(own[drawn, 2], 1 - clipped, axis=1)
        per_row = (tops - bottoms).max() / (0.6 if width > 1 else 0.9) or 1.0
        for k, middle in zip(drawn, (bottoms + tops) / 2, strict=True):
            low, mean, high = ((own[k] - middle) / per_row).clip(-0.48, 0.48) + first - k
            ax.plot(times, mean, color=colours[k], linewidth=0.7)
            if width > 1:
                ax.fill_between(times, low, high, color=colours[k], alpha=0.2, linewidth=0)
        _draw_scale(ax, first - (len(versions) - 1) / 2, per_row, unit)


def _mark_unusable(ax: Axes, scores: Any, threshold: float, rows: int, step: float) -> None:
    """Shade the `rows` of each lead where a good part of a column is not usable."""

    def shares(block: np.ndarray, starts: np.ndarray) -> np.ndarray:
        return _cells.means(block < threshold, starts)

    width = -(-scores.shape[1] // _COLUMNS)
    for lead, is_poor in enumerate(_cells.in_cells(scores, width, shares)[0] >= 0.25):
        starts, stops = runs(is_poor).T * width * step
        bars = list(zip(starts, stops - starts, strict=True))
        ax.broken_barh(bars, (0.5 - (lead + 1) * rows, rows), **UNUSABLE)
        ax.axhline(0.5 - lead * rows, color="#dddddd", linewidth=0.6)


def _draw_traces(
    ax: Axes,
    record: Record,
    versions: list[Any],
    scores: Any,
    threshold: float,
    human_fs: float,
    step: float,
) -> None:
    (n_leads, n_times), rows, width = scores.shape, len(versions), 1
    legend = "What is shaded red is not usable"
    if n_times > _LONGEST_TRACE * human_fs:
        width = max(-(-n_times // _MOST_CELLS), round(_SHORTEST_CELL * human_fs))
        seconds = round(width / record.fs, 1)
        legend = f"The range and the mean of every {seconds:g} s. {legend}"
    if rows > 1:
        legend = f"Each lead before, in grey, and below it after, in blue. {legend}"
    _draw_leads(ax, versions, record.units, width, step)
    _mark_unusable(ax, scores, threshold, rows, step)
    n_usable = sum((scores[:, span] >= threshold).sum(axis=1) for span in spans(scores))
    # Rounded down, so that 100 % means all.
    shares = zip(record.leads, 100 * n_usable // n_times, strict=True)
    names = [f"{name}\n{percent}% usable" for name, percent in shares]
    ticks = -np.arange(n_leads) * rows - (rows - 1) / 2
    ax.set_yticks(ticks, names, parse_math=False, fontsize=8)
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(0, n_times * step), ylim=(0.5 - n_leads * rows, 0.5))
    ax.set_title(f"{legend}.", loc="left", fontsize=10)


def _draw_rate(
    ax: Axes,
    signal: Any,
    scores: Any,
    threshold: float,
    rates: tuple[float, float],
    step: float,
) -> None:
    """Draw the heart rate where a lead is usable. `rates` are the true and human fs."""
    points = []
    for span in spans(signal):
        is_usable = scores[:, span] >= threshold
        best = np.argsort(is_usable.sum(axis=1))[-3:]
        beats = detect_beats(signal[best, span], rates[1], axis=-1)
        spoilt = np.logical_or.reduceat(~is_usable[best].any(axis=0), beats)[:-1]
        points.append(np.array([span.start + beats[1:], np.diff(beats)])[:, ~spoilt])
    times, intervals = np.hstack(points)
    per_minute = 60 * rates[0] / intervals
    if len(times) > _COLUMNS:  # single beats fill the panel
        few, fewer = (
            np.s_[:: len(times) // count or 1] for count in (_MOST_DOTS, _COLUMNS)
        )
        ax.plot(times[few] * step, per_minute[few], ".", color="#b9bfc5", markersize=1.5)
        medians = ndimage.median_filter(per_minute, 9)
        ax.plot(times[fewer] * step, medians[fewer], ".", color=INK, markersize=1.5)
        title = "Single beats in grey, and the median of nine in black."
        ax.set_title(title, loc="left", fontsize=10)
    else:
        size = 5 if len(times) < 200 else 1.5
        ax.plot(times * step, per_minute, ".", color=INK, markersize=size)
    if len(times):
        ax.set_ylim(*np.quantile(per_minute, [0.002, 0.998]) * [0.8, 1.2])
    ax.set_ylabel("Beats a\nminute")


def _draw_quality(ax: Axes, scores: Any, threshold: float, step: float) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    n_leads, n_times = scores.shape
    shades = [(0, ACCENT), (min(max(threshold, 0.01), 0.99), "#f6d55c"), (1, "#2a9d8f")]
    image = ax.imshow(
        _cells.in_cells(scores, -(-n_times // _COLUMNS), _cells.means)[0],
        LinearSegmentedColormap.from_list("quality", shades),
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(0, n_times * step, n_leads - 0.5, -0.5),
    )
    ax.set_ylabel("Quality")
    ax.figure.colorbar(image, ax.inset_axes((1.005, 0, 0.01, 1)), ticks=[0, threshold, 1])


def draw_overview(
    figure: Figure | None,
    record: Record,
    scores: Any,
    cleaned: Any,
    threshold: float,
    heart_rate: float | None,
) -> Figure:
    """Do as `overview`, with scores that are known. Any signal may be `Lazy`."""
    (n_leads, n_times), fs = record.signal.shape, record.fs
    human_fs, seconds = human_rate(fs, heart_rate), n_times / fs
    unit, size = (
        ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 180 else ("s", 1)
    )
    step, versions = 1 / fs / size, [record.signal, *([] if cleaned is None else [cleaned])]
    length = min(round(_EXCERPT * human_fs), n_times // 2 or 1)
    excerpts = choose_excerpts(versions, scores, threshold, length)
    n_rows = n_leads * len(versions)
    heights = [max(0.42 * n_rows, min(0.9 + 0.7 * n_rows, 3.6)), 0.4 + 0.12 * n_leads, 1]
    heights.append(1 + len(versions))
    figure = new_figure(figure, 12, sum(heights) + 1.5)
    grid = figure.add_gridspec(4, len(excerpts), height_ratios=heights)
    traces = figure.add_subplot(grid[0, :])
    quality, rate = (figure.add_subplot(grid[row, :], sharex=traces) for row in (1, 2))

    _draw_traces(traces, record, versions, scores, threshold, human_fs, step)
    _draw_quality(quality, scores, threshold, step)
    quality.set_yticks(range(n_leads), record.leads, parse_math=False, fontsize=7)
    _draw_rate(rate, versions[-1], scores, threshold, (fs, human_fs), step)
    rate.set_xlabel(f"Time ({unit})")
    for ax in (traces, quality):
        ax.tick_params(labelbottom=False)

    for column, (title, lead, span) in enumerate(excerpts):
        ax, own = figure.add_subplot(grid[3, column]), scores[lead, span]
        draw_excerpt(ax, record, [x[lead, span] for x in versions], lead, own < threshold)
        where = f"{record.leads[lead]} at {timedelta(seconds=int(span.start / fs))}"
        title = f"{title}\n{where}, quality {own.mean():.2f}"
        ax.set_title(title, loc="left", fontsize=10, parse_math=False)
    return figure


def overview(
    record: Record,
    cleaned: Any = None,
    *,
    heart_rate: float | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw every lead, its quality, the heart rate, and a few seconds from close by.

    Those are a typical stretch, a noisy one that is usable, and one that is not.

    Parameters
    ----------
    record : skecg.io.Record
        The recording, of any length.
    cleaned : array-like of shape (n_leads, n_times) or Record, optional
        Its signal after cleaning, to draw below it.
    %(options)s

    %(returns_figure)s

    Examples
    --------
    >>> from skecg import plot
    >>> from skecg.datasets import make_ecg
    >>> from skecg.io import Record
    >>> figure = plot.overview(Record(make_ecg(fs=250, n_leads=3).data[0], fs=250))
    """
    if cleaned is not None:
        cleaned = cleaned.signal if isinstance(cleaned, Record) else cleaned
        cleaned = np.atleast_2d(as_array(cleaned, "cleaned", max_ndim=2))
        if cleaned.shape != record.signal.shape:
            raise ValueError(
                f"cleaned has shape {cleaned.shape}, and the record {record.signal.shape}."
            )
        cleaned = cleaned[ecg_rows(record)]
    scores = signal_quality(ecg_of(record), heart_rate=heart_rate)
    return draw_overview(figure, ecg_of(record), scores, cleaned, THRESHOLD, heart_rate)

"""A whole recording on one page, whether it lasts ten seconds or a day."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from ..base._input import as_array
from ..base._params import human_rate
from ..beats import detect_beats
from ..io import Record
from ..quality._score import THRESHOLD, signal_quality
from ._paper import ACCENT, INK, MUTED, ecg_paper, new_figure, stack

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 1500  # about the pixels across the page
_EXCERPT, _LONGEST_TRACE = 6.0, 40.0  # s


def _columns(x: np.ndarray, reduce: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the first sample of each column of pixels, and a ufunc's reduction over it."""
    starts = np.unique(np.linspace(0, x.shape[-1], _COLUMNS, endpoint=False).astype(int))
    return starts, reduce.reduceat(x, starts, axis=-1)


def _draw_leads(ax: Axes, versions: list[np.ndarray], step: float, is_long: bool) -> None:
    """Draw each lead in a slot of its own, on a scale that its artefacts do not set."""
    for row, leads in enumerate(zip(*versions, strict=True)):
        (starts, lows), (_, highs) = (_columns(leads[-1], f) for f in (np.fmin, np.fmax))
        if np.isnan(lows).all():
            continue
        swing = np.nanquantile(highs, 0.9 if is_long else 0.995) - np.nanquantile(
            lows, 0.1 if is_long else 0.005
        )
        for lead, colour in zip(leads, ["#b9bfc5", INK][-len(leads) :], strict=True):
            lows, highs = (_columns(lead, f)[1] for f in (np.fmin, np.fmax))
            middle = np.nanmedian(lows + highs) / 2
            low, high, line = (
                np.clip(0.6 * (x - middle) / (swing or 1), -0.48, 0.48) - row
                for x in (lows, highs, lead[: 1 if is_long else None])
            )
            if is_long:
                ax.fill_between(starts * step, low, high, color=colour, linewidth=0.3)
            else:
                ax.plot(np.arange(len(line)) * step, line, color=colour, linewidth=0.7)


def _draw_rate(
    ax: Axes, beats: np.ndarray, is_usable: np.ndarray, fs: float, step: float
) -> None:
    if len(beats) > 1:
        spoilt = np.logical_or.reduceat(~is_usable, beats)[:-1]
        rates, times = 60 * fs / np.diff(beats)[~spoilt], beats[1:][~spoilt] * step
        if len(rates) > _COLUMNS:  # single beats would fill the panel
            stride = len(rates) // _COLUMNS
            rates, times = ndimage.median_filter(rates, 9)[::stride], times[::stride]
        ax.plot(times, rates, ".", color=INK, markersize=5 if len(rates) < 200 else 1.5)
        if len(rates):
            ax.set_ylim(0.8 * np.quantile(rates, 0.002), 1.2 * np.quantile(rates, 0.998))
    ax.set_ylabel("Beats a\nminute")


def _excerpts(
    record: Record, scores: np.ndarray, length: int
) -> dict[str, tuple[int, int]]:
    """Return the lead and start of the worst stretch with a signal, and a typical one."""
    count = scores.shape[1] // length
    means = scores[:, : count * length].reshape(len(scores), count, length).mean(axis=2)
    order = np.argsort(means, axis=None)
    live = order[means.flat[order] > 0] if means.any() else order
    places = {"Worst": live[0], "Typical": order[len(order) // 2]}
    return {name: (k // count, k % count * length) for name, k in places.items()}


def draw_overview(
    figure: Figure | None,
    record: Record,
    scores: np.ndarray,
    cleaned: np.ndarray | None,
    threshold: float,
    heart_rate: float | None,
) -> Figure:
    """Do as `overview`, with scores that are known."""
    from matplotlib.colors import LinearSegmentedColormap

    (n_leads, n_times), fs = record.signal.shape, record.fs
    human_fs, seconds = human_rate(fs, heart_rate), n_times / fs
    unit, size = (
        ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 180 else ("s", 1)
    )
    step, versions = 1 / fs / size, [record.signal, *([] if cleaned is None else [cleaned])]
    heights = [max(0.45 * n_leads, 2), max(0.14 * n_leads, 0.6), 1, 1.2 + len(versions)]
    figure = new_figure(figure, 12, sum(heights) + 1.5)
    grid = figure.add_gridspec(4, 2, height_ratios=heights)
    traces = figure.add_subplot(grid[0, :])
    quality, rate = (figure.add_subplot(grid[row, :], sharex=traces) for row in (1, 2))

    _draw_leads(traces, versions, step, n_times > _LONGEST_TRACE * human_fs)
    usable = (scores >= threshold).mean(axis=1)
    names = [
        f"{name}\n{share:.0%} usable"
        for name, share in zip(record.leads, usable, strict=True)
    ]
    traces.set_yticks(-np.arange(n_leads), names, parse_math=False, fontsize=8)
    traces.set(xlim=(0, n_times * step), ylim=(0.5 - n_leads, 0.5))
    legend = "" if cleaned is None else ", before in grey and after in black"
    traces.set_title(f"Each lead on its own scale{legend}", loc="left", fontsize=10)

    starts, sums = _columns(scores, np.add)
    shades = [(0, ACCENT), (min(max(threshold, 0.01), 0.99), "#f6d55c"), (1, "#2a9d8f")]
    image = quality.imshow(
        sums / np.diff(starts, append=n_times),
        LinearSegmentedColormap.from_list("quality", shades),
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(0, n_times * step, n_leads - 0.5, -0.5),
    )
    quality.set_yticks(range(n_leads), record.leads, parse_math=False, fontsize=7)
    quality.set_ylabel("Quality")
    figure.colorbar(image, quality.inset_axes((1.005, 0, 0.01, 1)), ticks=[0, threshold, 1])
    best = np.argsort(usable)[-3:]
    beats = detect_beats(versions[-1][best], fs, heart_rate=heart_rate, method="fast")
    _draw_rate(rate, beats, (scores >= threshold)[best].any(axis=0), fs, step)
    rate.set_xlabel(f"Time ({unit})")
    for ax in (traces, quality):
        ax.tick_params(labelbottom=False)

    length = min(round(_EXCERPT * human_fs), n_times // 2 or 1)
    for column, (name, (lead, start)) in enumerate(
        _excerpts(record, scores, length).items()
    ):
        ax, part = figure.add_subplot(grid[3, column]), np.s_[lead, start : start + length]
        labels = [record.leads[lead]] if cleaned is None else ["Before", "After"]
        stack(ax, [x[part] for x in versions], labels, fs, [MUTED, INK][-len(versions) :])
        if record.units[lead] == "mV":
            ecg_paper(ax)
        where = f"{record.leads[lead]} at {start * step:.3g} {unit}"
        title = f"{name}: {where}, quality {scores[part].mean():.2f}"
        ax.set_title(title, loc="left", fontsize=10, parse_math=False)
    return figure


def overview(
    record: Record,
    cleaned: Any = None,
    *,
    heart_rate: float | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw every lead, its quality, the heart rate, and the worst and a typical stretch.

    Parameters
    ----------
    record : skecg.io.Record
        The recording, of any length.
    cleaned : array-like of shape (n_leads, n_times), optional
        Its signal after cleaning, to draw over it.
    heart_rate : float, optional
        A typical rate in beats a minute, for a heart that is not a human adult's.
    figure : matplotlib.figure.Figure, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> from skecg import plot
    >>> from skecg.datasets import make_ecg
    >>> from skecg.io import Record
    >>> figure = plot.overview(Record(make_ecg(fs=250, n_leads=3).data[0], fs=250))
    """
    if cleaned is not None:
        cleaned = np.atleast_2d(as_array(cleaned, "cleaned", max_ndim=2))
        if cleaned.shape != record.signal.shape:
            raise ValueError(
                f"cleaned has shape {cleaned.shape}, and the record {record.signal.shape}."
            )
    scores = signal_quality(record.signal, record.fs, heart_rate=heart_rate)
    return draw_overview(figure, record, scores, cleaned, THRESHOLD, heart_rate)

"""The colours, the grid and the stacked traces that the figures share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, MUTED, ACCENT, _PAPER = "#14213d", "#6c757d", "#d1495b", "#e8a5a5"
#: The shade over what cannot be trusted.
UNUSABLE: dict[str, Any] = {"color": ACCENT, "alpha": 0.2, "linewidth": 0}
_SMALL_SQUARE, _LARGE_SQUARE = (0.04, 0.1), (0.2, 0.5)  # s and mV
_MOST_GRID_LINES = 320


def new_figure(figure: Figure | None, width: float, height: float) -> Figure:
    """Return the figure that was given, or a new one, at a size in inches."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained")
    return figure


def axes(ax: Axes | None, height: float) -> Axes:
    """Return the axes that were given, or new ones of a height in inches."""
    return new_figure(None, 11, height).subplots() if ax is None else ax


def span(row: np.ndarray) -> tuple[float, float]:
    """Return the lowest and highest sample."""
    return (0.0, 0.0) if np.isnan(row).all() else (np.nanmin(row), np.nanmax(row))


def stack(
    ax: Axes,
    rows: Sequence[np.ndarray],
    names: Sequence[str],
    fs: float,
    colours: Sequence[str] = (),
) -> np.ndarray:
    """Draw traces below each other on one scale, and return the offset of each."""
    lows, highs = np.array([span(row) for row in rows]).T
    tallest = (highs - lows).max()
    slots = np.maximum(highs - lows, 0.25 * tallest) + (0.08 * tallest or 1)
    middles = slots / 2 - np.cumsum(slots)
    offsets, times = middles - (lows + highs) / 2, np.arange(len(rows[0])) / fs
    for row, offset, colour in zip(
        rows, offsets, colours or [INK] * len(rows), strict=True
    ):
        ax.plot(times, row + offset, color=colour, linewidth=0.8)
    levels = [
        middle if np.isnan(row).all() else np.nanmedian(row) + offset
        for row, offset, middle in zip(rows, offsets, middles, strict=True)
    ]
    ax.set_yticks(levels, names, parse_math=False)
    ax.set(xlim=(0, len(times) / fs), ylim=(-slots.sum(), 0), xlabel="Time (s)")
    ax.tick_params(axis="y", length=0)
    return offsets


def ecg_paper(ax: Axes) -> None:
    """Draw the standard grid, as far as its lines can be told apart."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    for (seconds, millivolts), width in ((_SMALL_SQUARE, 0.2), (_LARGE_SQUARE, 0.6)):
        if max((right - left) / seconds, (top - bottom) / millivolts) <= _MOST_GRID_LINES:
            style: dict[str, Any] = {"colors": _PAPER, "linewidth": width, "zorder": 0}
            ax.vlines(np.arange(left, right, seconds), bottom, top, **style)
            lowest = np.ceil(bottom / millivolts) * millivolts
            ax.hlines(np.arange(lowest, top, millivolts), left, right, **style)
            ax.set_xlabel("Time (s); a large square is 0.2 s by 0.5 mV")

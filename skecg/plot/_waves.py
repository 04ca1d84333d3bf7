"""The marked beats of a recording: every interval, and two excerpts with their waves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._records import Record, lead_key
from ..quality import THRESHOLD
from ._paper import ACCENT, INK, MUTED, ecg_paper, new_figure, stack

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_EXCERPT, _MOST_LEADS = 6.0, 2  # s of a human heart
_WAVES = {"p": ("P", "#2a9d8f"), "qrs": ("QRS", "#4f7cc4"), "t": ("T", "#e9b44c")}
_PAUSE = "#7b4fa8"
_BEATS = {
    "N": ("normal", INK),
    "S": ("supraventricular", "#e08e00"),
    "V": ("ventricular", ACCENT),
}


def _draw_intervals(
    ax: Axes, table: Any, pauses: np.ndarray, fs: float, seconds: float
) -> None:
    unit, step = (
        ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 300 else ("s", 1)
    )
    size = 5 if len(table) < 200 else 2
    for label, (name, colour) in _BEATS.items():
        own = table[(table["label"] == label) & (table["quality"] >= THRESHOLD)]
        style: dict[str, Any] = {
            "color": colour,
            "markersize": size,
            "label": f"{len(own):,} {name}",
        }
        ax.plot(own["sample"] / fs / step, own["rr_ms"], ".", **style)
    poor = table["sample"][table["quality"] < THRESHOLD] / fs / step
    if len(poor):
        name = f"{len(poor):,} in poor signal"
        ax.plot(poor, 0 * poor, "|", color=MUTED, markersize=2 * size, label=name)
    if len(pauses):
        # They have an outline, which shows the briefest in a long record.
        spans = [(start / fs / step, (stop - start) / fs / step) for start, stop in pauses]
        name = "1 pause" if len(pauses) == 1 else f"{len(pauses):,} pauses"
        along = ax.get_xaxis_transform()
        ax.broken_barh(spans, (0.96, 0.04), transform=along, color=_PAUSE, label=name)
    top = 1.15 * np.nanmax([*table["rr_ms"], 1.0]) if table["rr_ms"].count() else 1000
    ax.set(
        xlim=(0, seconds / step), ylim=(0, top), xlabel=f"Time ({unit})", ylabel="RR (ms)"
    )
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=5,
        frameon=False,
        borderpad=0,
        markerscale=8 / size,
    )


def _excerpts(table: Any, n_times: int, length: int) -> dict[str, int]:
    """Return the start of a typical stretch and of the most uneven, or of the first two."""
    usable = table[table["quality"] >= THRESHOLD].dropna(subset="rr_ms")
    if n_times <= 2 * length or usable.empty:
        return {"The start": 0} | ({"What follows": length} if n_times > length else {})
    ratios = np.abs(np.log(usable["rr_ms"] / usable["rr_ms"].median()))
    oddness = ratios + 0.3 * (usable["label"] != "N")
    calm = (oddness - usable["quality"]).rolling(7, min_periods=1, center=True).max()
    beats = usable["sample"][[calm.idxmin(), oddness.idxmax()]]
    starts = (beats - 0.6 * length).clip(0, n_times - length).astype(int)
    return dict(zip(["A typical stretch", "The most unusual beat"], starts, strict=True))


def _draw_excerpt(ax: Axes, record: Record, table: Any, start: int, length: int) -> None:
    keys, fs = list(map(lead_key, record.leads)), record.fs
    x = record.signal[:, start : start + length]
    is_dead = ~(np.fmax.reduce(x, 1) > np.fmin.reduce(x, 1))
    rows = sorted(
        range(len(keys)), key=lambda k: (is_dead[k], keys[k] != "ii", keys[k] != "v2")
    )
    rows = rows[:_MOST_LEADS]
    stack(ax, list(x[rows]), [record.leads[row] for row in rows], fs)
    ax.set_xlim(0, length / fs)
    if all(record.units[row] == "mV" for row in rows):
        ecg_paper(ax)
    near = table[table["sample"].between(start - length, start + 2 * length)]
    for wave, (name, colour) in _WAVES.items():
        bounds = (near[[f"{wave}_onset", f"{wave}_end"]].dropna().to_numpy() - start) / fs
        spans = [(onset, end - onset) for onset, end in bounds]
        shade: dict[str, Any] = {
            "color": colour,
            "alpha": 0.35,
            "linewidth": 0,
            "label": name,
        }
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **shade)
    for beat in near[near["sample"].between(start, start + length)].itertuples():
        is_usable = beat.quality >= THRESHOLD
        text, colour = (beat.label, _BEATS[beat.label][1]) if is_usable else ("?", MUTED)
        place = (beat.sample - start) / fs, 1.01
        ax.text(*place, text, color=colour, ha="center", transform=ax.get_xaxis_transform())


def draw_waves(
    figure: Figure, record: Record, table: Any, pauses: np.ndarray, human_fs: float
) -> None:
    """Draw a record, whose signal may be `Lazy`, with the rows of its `beat_table`.

    `pauses` has a row with the start and the stop of each, in samples.
    """
    n_times, length = record.signal.shape[1], round(_EXCERPT * human_fs)
    excerpts = _excerpts(table, n_times, length)
    if len(pauses) and n_times > 2 * length:
        start = pauses[np.diff(pauses).argmax(), 0] - length // 4
        excerpts["The longest pause"] = min(max(start, 0), n_times - length)
    figure = new_figure(figure, 11, 2.4 + 2.6 * len(excerpts))
    top, *strips = figure.subplots(
        1 + len(excerpts), height_ratios=[2, *[3] * len(excerpts)]
    )
    _draw_intervals(top, table, pauses, record.fs, n_times / record.fs)
    for ax, (name, start) in zip(strips, excerpts.items(), strict=True):
        _draw_excerpt(ax, record, table, start, length)
        ax.set_title(
            f"{name}, from {start / record.fs:,.1f} s", loc="left", pad=16, fontsize=10
        )
    strips[0].legend(
        loc="lower right", bbox_to_anchor=(1, 1.08), ncols=3, frameon=False, borderpad=0
    )

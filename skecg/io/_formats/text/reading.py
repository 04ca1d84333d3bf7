"""Find the samples and their times in a table."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from ....base._lazy import Spool
from ....base._limits import check_size
from ....base._record import default_name
from ..._channels import Channel
from ..._errors import MissingRateError
from ..._source import Request, Source
from ..marks import from_text
from . import timing
from .cells import is_missing, is_value, parse_column
from .devices import ANNOTATIONS, find_dialect, is_withings, open_withings
from .header import Header, seconds_in, unescape
from .table import HEAD_LINES, Layout, find_encoding, read_lines, split_rows

_CHUNK_CELLS, _PART_ROWS = 150_000, 2**19  # as text, and as numbers whose times are fitted
_MOST_BYTES = 2**37  # 16 characters for each sample that the limits allow
_MOST_FOOTER_ROWS = 5
_TIME_NAME = re.compile(
    r"(?i)t|.*(time|zeit|tiempo|temps|tempo|elapsed|время).*|date|datum"
)
_COUNT_NAME = re.compile(
    r"(?i)#|n|no\.?|nr\.?|id|idx|index|row|unnamed.*|sample.*|count(er)?"
)
BETWEEN_MARKS = " ¦ "


def _time_column(layout: Layout, header: Header, request: Request) -> int | None:
    names, wanted = [name.casefold() for name in header.names], request.time_column
    if wanted is not None:
        options = {name: i for i, name in enumerate(names) if name} | {
            str(i): i for i in range(len(names))
        }
        if str(wanted).casefold() not in options:
            raise ValueError(
                f"time_column is {wanted!r}, but the columns are {header.names}."
            )
        return options[str(wanted).casefold()]
    return next(iter(_time_columns(layout, header)), None)


def _time_columns(layout: Layout, header: Header) -> list[int]:
    """Return the columns that tell time, numbers first, as they are the more exact."""
    numbers = [
        i
        for i, (name, unit) in enumerate(zip(header.names, header.units, strict=True))
        if layout.kinds[i] == "number"
        and (
            _TIME_NAME.fullmatch(name)
            or seconds_in(name)
            or (not name and seconds_in(unit))
        )
    ]
    return numbers + [i for i, kind in enumerate(layout.kinds) if kind == "clock"]


def _is_ramp(layout: Layout, column: int) -> bool:
    """Say whether a column only rises, as counts and times do and an ECG does not."""
    cells = [
        row[column]
        for row in layout.first_rows[:1000]
        if len(row) > column and is_value(row[column])
    ]
    steps = (
        np.diff(parse_column(cells, [0] * len(cells), layout.decimal, False))
        if cells
        else np.empty(0)
    )
    return len(steps) > 1 and bool((steps >= 0).all() and (steps > 0).mean() > 0.4)


def _data_rows(
    path: Path, encoding: str, layout: Layout, keep_blank: bool
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and cells of each row of samples."""
    start, width = len(layout.preamble), len(layout.kinds)
    headers = [row for row in split_rows(layout.preamble, layout.separator) if any(row)]
    first = min(i for i, kind in enumerate(layout.kinds) if kind in ("number", "clock"))
    rows = split_rows(islice(read_lines(path, encoding), start, None), layout.separator)
    held: list[tuple[int, list[str]]] = []  # blank or text rows, which may be a footer
    for line, row in enumerate(rows, start + 1):
        if (
            len(row) == width
            and row[first][-1:].isdigit()
            and row[first][0].isdigit()
            and not held
        ):
            yield line, row
            continue
        if row in headers or (row and re.match(r"#(?![A-Z/0]+[!?]|N/A|NV)", row[0])):
            continue
        if not any(cell.strip() for cell in row):
            if keep_blank and (len(row) > 1 or (width == 1 and not layout.double_spaced)):
                held.append((line, [""] * width))
            continue
        if any(cell.strip() for cell in row[width:]):
            if is_value(row[first]):
                raise ValueError(
                    f"Line {line} has {len(row)} cells, where the table has {width}."
                )
            row = row[:width]
        held.append((line, (row + [""] * width)[:width]))
        if is_value(held[-1][1][first]) or is_missing(held[-1][1][first]):
            yield from held
            held.clear()
    footer = [(line, row) for line, row in held if any(row)]
    if len(footer) > _MOST_FOOTER_ROWS:
        yield from held
    elif footer:
        warnings.warn(
            f"{path}: the text from line {footer[0][0]} on is taken for a footer.",
            stacklevel=2,
        )


def _read_columns(
    rows: Iterator[tuple[int, list[str]]],
    layout: Layout,
    columns: dict[int, str],
    notes: int | None,
) -> Iterator[tuple[np.ndarray, list[tuple[int, str]]]]:
    """Yield the values of some columns in their units, and the notes, a part at a time."""
    while True:
        parts, texts, n_rows = [], [], 0
        while n_rows < _PART_ROWS and (
            chunk := list(islice(rows, _CHUNK_CELLS // len(layout.kinds)))
        ):
            lines, table = zip(*chunk, strict=True)
            cells = list(zip(*table, strict=True))
            parts.append(
                [
                    parse_column(
                        cells[i], lines, layout.decimal, layout.kinds[i] == "clock", unit
                    )
                    for i, unit in columns.items()
                ]
            )
            if notes is not None:
                texts += [(n_rows + i, text) for i, text in enumerate(cells[notes]) if text]
            n_rows += len(lines)
        if not parts:
            return
        yield np.concatenate(parts, axis=1), texts


def _filled_in(
    stamps: np.ndarray, rows: np.ndarray, n_rows: int
) -> tuple[np.ndarray, float]:
    """Return a time for every row from the stamps of some, and how far those stray."""
    spans, counts = np.diff(stamps), np.diff(rows)
    step = np.median(spans / counts)
    strays = spans - step * counts
    # A packet that is late by most of another's length follows one that was lost.
    lost = np.append(
        0, np.cumsum(np.where(strays > 0.7 * step * np.median(counts), strays, 0))
    )
    every = np.arange(n_rows)
    times = make_interp_spline(rows, stamps - lost, k=1)(every)
    times += lost[np.maximum(np.searchsorted(rows, every, "right") - 1, 0)]
    # The whole range of a normal or an even jitter is within three times this quantile.
    return times, 3 * float(np.quantile(np.abs(strays), 0.8))


def _place_rows(
    times: np.ndarray,
    is_clock: bool,
    seconds: float | None,
    header: Header,
    request: Request,
) -> tuple[np.ndarray, float]:
    """Return the sample that each row is, and the sampling rate."""
    stated = request.rate(header.fs) if header.fs else request.fs
    found, timed = None, np.flatnonzero(~np.isnan(times))
    if len(timed) > 1:
        known = timing.unwrap_clock(times[timed]) if is_clock else times[timed]
        jitter = 0.0
        if len(timed) < len(times):  # a row without a time follows on from its neighbours
            known, jitter = _filled_in(known, timed, len(times))
        found = timing.find_step(known, jitter)
    if found is None:
        if request.fs is None and (stated is None or (np.diff(times) < 0).any()):
            raise MissingRateError(
                "The time column does not rise evenly. To take the rows as evenly spaced "
                "all the same, give the rate with fs."
            )
        return np.arange(len(times)), request.rate(stated)
    places, step, doubt = found
    fs = timing.rate_from(step, doubt, 1.0 if is_clock else seconds, stated)
    if header.fs and fs != stated:
        raise ValueError(
            f"The file states {header.fs:g} Hz, but its time column gives {fs:g} Hz."
        )
    return places, request.rate(fs)


def open_source(path: Path, request: Request) -> Source:
    """Read a table, whatever its encoding, separator, decimal mark and header."""
    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(
            f"The file is past the size limit of {_MOST_BYTES:,} bytes for text."
        )
    encoding = request.encoding or find_encoding(path)
    lines = list(islice(read_lines(path, encoding), HEAD_LINES))
    if is_withings(lines):
        return open_withings(list(read_lines(path, encoding)), request)
    if dialect := find_dialect(lines):
        header = dialect.header
        layout = Layout.below(
            lines, dialect.n_lines, dialect.separator, len(header.names), request.decimal
        )
    else:
        layout = Layout.of(lines, request.decimal)
        header = Header.of(layout)
    if (
        not request.encoding
        and encoding == "cp1252"
        and not "".join(header.names).isascii()
    ):
        warnings.warn(
            f"{path}: {header.names} were read as Windows-1252. If that is wrong, "
            "pass encoding.",
            stacklevel=2,
        )

    # A device that states its rate stamps rows as they arrive, if at all.
    time = None if dialect else _time_column(layout, header, request)
    folded = [name.casefold() for name in header.names]
    notes = folded.index(ANNOTATIONS) if ANNOTATIONS in folded else None
    columns = [
        i
        for i, kind in enumerate(layout.kinds)
        if (kind == "number" or (kind == "empty" and header.names[i]))
        and i not in (time, notes, *_time_columns(layout, header))
    ]
    # Leading columns that only rise count rows or tell time, whatever their names.
    while (
        len(columns) > 1
        and not dialect
        and layout.kinds[columns[0]] == "number"
        and _is_ramp(layout, columns[0])
    ):
        if not _COUNT_NAME.fullmatch(header.names[columns[0]]) and time is None:
            time = columns[0]
        columns.pop(0)
    if not columns:
        raise ValueError("The table has no column of samples.")
    channels = [
        Channel(
            header.names[i] or default_name(k),
            header.units[i] or header.unit,
            None,
            0,
            header.is_ecg[i] if header.is_ecg else bool(header.units[i]) or None,
        )
        for k, i in enumerate(columns)
    ]
    chosen = list(dict.fromkeys(request.choose(channels)))
    wanted = [columns[i] for i in chosen] + ([] if time is None else [time])
    rows = _data_rows(path, encoding, layout, keep_blank=time is None)
    parts = _read_columns(rows, layout, {i: header.units[i] for i in wanted}, notes)

    spool, marks, before = Spool(len(chosen), np.float64), [], np.empty(0)
    fs = request.rate(header.fs) if time is None else None
    for values, texts in parts:
        places = np.arange(values.shape[1])
        if time is not None:
            # The last stamps of one part show whether rows are missing before the next.
            times = np.append(before, values[-1])
            seconds = seconds_in(header.units[time]) or seconds_in(header.names[time])
            every, fs = _place_rows(
                times,
                layout.kinds[time] == "clock",
                seconds,
                header,
                replace(request, fs=fs or request.fs),
            )
            places = every[len(before) :] - (
                every[len(before) - 1] + 1 if len(before) else 0
            )
            before = times[-_PART_ROWS // 8 :]
        marks += [
            from_text(spool.n_times + int(places[row]), part)
            for row, text in texts
            for part in unescape(text).split(BETWEEN_MARKS)
        ]
        check_size(len(chosen), spool.n_times + int(places[-1]) + 1)
        block = np.full((len(chosen), int(places[-1]) + 1), np.nan)
        block[:, places] = values[: len(chosen)]
        spool.append(block)
    signal = spool.signal()

    def load(rows: list[int], start: int, stop: int) -> Any:
        return signal[[chosen.index(i) for i in rows], start:stop]

    channels = [replace(channel, fs=fs, n_times=spool.n_times) for channel in channels]
    return Source(channels, load, lambda _: marks)

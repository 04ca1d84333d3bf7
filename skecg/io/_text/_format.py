"""CSV and other text tables, with a row to a sample."""

import csv
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from ...base._limits import check_size
from .._channels import Channel, Request, ascii_unit, in_stored_units
from .._errors import MissingRateError
from .._marks import as_text, from_text
from .._record import Annotation, Record, default_name
from . import _timing
from ._cells import is_missing, is_value, parse_column
from ._header import Header, seconds_in, unescape
from ._table import Layout, find_encoding, read_lines, split_rows

_CHUNK_ROWS = 50_000
_MOST_BYTES = 2**37  # 16 characters for each sample that the limits allow
_MOST_FOOTER_ROWS = 5
_TIME_NAME = re.compile(
    r"(?i)t|.*(time|zeit|tiempo|temps|tempo|elapsed|время).*|date|datum"
)
_COUNT_NAME = re.compile(
    r"(?i)#|n|no\.?|nr\.?|id|idx|index|row|unnamed.*|sample.*|count(er)?"
)
_ANNOTATIONS, _BETWEEN_MARKS = "annotation", " ¦ "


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
    columns: list[int],
    notes: int | None,
) -> tuple[np.ndarray, list[tuple[int, str]]]:
    parts, texts, n_rows = [], [], 0
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        lines, table = zip(*chunk, strict=True)
        cells = list(zip(*table, strict=True))
        parts.append(
            [
                parse_column(cells[i], lines, layout.decimal, layout.kinds[i] == "clock")
                for i in columns
            ]
        )
        if notes is not None:
            texts += [(n_rows + i, text) for i, text in enumerate(cells[notes]) if text]
        n_rows += len(lines)
        check_size(len(columns), n_rows)
    return np.concatenate(parts, axis=1), texts


def _place_rows(
    times: np.ndarray,
    is_clock: bool,
    seconds: float | None,
    header: Header,
    request: Request,
) -> tuple[np.ndarray, float]:
    """Return the sample that each row is, and the sampling rate."""
    stated = request.rate([header.fs]) if header.fs else request.fs
    found, timed = None, np.flatnonzero(~np.isnan(times))
    if len(timed) > 1:
        known = _timing.unwrap_clock(times[timed]) if is_clock else times[timed]
        if len(timed) < len(times):  # a row without a time follows on from its neighbours
            known = make_interp_spline(timed, known, k=1)(np.arange(len(times)))
        found = _timing.find_step(known)
    if found is None:
        if request.fs is None and (stated is None or (np.diff(times) < 0).any()):
            raise MissingRateError(
                "The time column does not rise evenly. To take the rows as evenly spaced "
                "all the same, give the rate with fs."
            )
        return np.arange(len(times)), request.rate([stated] if stated else [])
    places, step, doubt = found
    fs = _timing.rate_from(step, doubt, 1.0 if is_clock else seconds, stated)
    if header.fs and fs != stated:
        raise ValueError(
            f"The file states {header.fs:g} Hz, but its time column gives {fs:g} Hz."
        )
    return places, request.rate([fs])


def read(path: Path, request: Request) -> Record:
    """Read a table, whatever its encoding, separator, decimal mark and header."""
    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(
            f"The file is past the size limit of {_MOST_BYTES:,} bytes for text."
        )
    encoding = request.encoding or find_encoding(path)
    layout = Layout.of(path, encoding, request.decimal)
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

    time = _time_column(layout, header, request)
    folded = [name.casefold() for name in header.names]
    notes = folded.index(_ANNOTATIONS) if _ANNOTATIONS in folded else None
    columns = [
        i
        for i, kind in enumerate(layout.kinds)
        if (kind == "number" or (kind == "empty" and header.names[i]))
        and i not in (time, notes, *_time_columns(layout, header))
    ]
    # Leading columns that only rise count rows or tell time, whatever their names.
    while (
        len(columns) > 1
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
            is_ecg=bool(header.units[i]),
        )
        for k, i in enumerate(columns)
    ]
    chosen = request.choose(channels)
    wanted = [columns[i] for i in chosen] + ([] if time is None else [time])
    rows = _data_rows(path, encoding, layout, keep_blank=time is None)
    values, texts = _read_columns(rows, layout, wanted, notes)

    if time is None:
        places = np.arange(values.shape[1])
        fs = request.rate([header.fs] if header.fs else [])
    else:
        seconds = seconds_in(header.units[time]) or seconds_in(header.names[time])
        places, fs = _place_rows(
            values[-1], layout.kinds[time] == "clock", seconds, header, request
        )
    signal = request.allocate(len(chosen), int(places[-1]) + 1)
    signal[:] = np.nan
    signal[:, places] = values[: len(chosen)]
    marks = [
        from_text(int(places[row]), part)
        for row, text in texts
        for part in unescape(text).split(_BETWEEN_MARKS)
    ]
    return request.record(signal, fs, channels, chosen, annotations=marks)


def as_cell(text: str) -> str:
    """Keep text on one line, and from being run as a formula by a spreadsheet."""
    text = " ".join(text.splitlines())
    return f"'{text}" if re.match(r"'*\s*[-=+@]", text) else text


def _texts_by_sample(marks: tuple[Annotation, ...], n_times: int) -> dict[int, str]:
    texts: dict[int, list[str]] = {}
    for mark in marks:
        texts.setdefault(min(max(mark.sample, 0), n_times - 1), []).append(as_text(mark))
    return {sample: as_cell(_BETWEEN_MARKS.join(parts)) for sample, parts in texts.items()}


def write(path: Path, record: Record) -> None:
    """Write a time column, a column to a lead, and one of annotations if there are any."""
    n_leads, n_times = record.signal.shape
    texts = _texts_by_sample(record.annotations, n_times)
    names = [
        f"{name} ({ascii_unit(unit)})"
        for name, unit in zip(record.leads, record.stored_units, strict=True)
    ]
    # Spreadsheets read UTF-8 as such only behind a byte-order mark.
    is_ascii = "".join([*names, *texts.values()]).isascii()
    with path.open("w", encoding="utf-8" if is_ascii else "utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter="," if path.suffix.lower() == ".csv" else "\t")
        writer.writerow(["time (s)", *map(as_cell, names), *[_ANNOTATIONS] * bool(texts)])
        for start in range(0, n_times, _CHUNK_ROWS):
            samples = range(start, min(start + _CHUNK_ROWS, n_times))
            columns = [[f"{sample / record.fs:.7f}" for sample in samples]]
            for lead in range(n_leads):
                values = in_stored_units(record, lead, slice(start, samples.stop)).tolist()
                columns.append(
                    [f"{value:.7g}" if value == value else "" for value in values]
                )
            if texts:
                columns.append([texts.get(sample, "") for sample in samples])
            writer.writerows(zip(*columns, strict=True))

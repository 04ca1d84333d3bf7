"""Read the rows below a table's header, a part at a time."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..._request import Request
from .cells import is_missing, is_value, parse_column
from .lines import Lines, split_rows
from .table import Layout

_CHUNK_CELLS, PART_ROWS = 150_000, 2**19  # as text, and as numbers whose times are fitted
_MOST_FOOTER_ROWS = 5
_NUMBER_STARTS = frozenset("0123456789-+.")


def data_rows(
    lines: Lines, layout: Layout, keep_blank: bool, request: Request
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and cells of each row of samples."""
    start, width = len(layout.preamble), len(layout.kinds)
    headers = {tuple(r) for r in split_rows(layout.preamble, layout.separator) if any(r)}
    first = min(i for i, kind in enumerate(layout.kinds) if kind in ("number", "clock"))
    rows = split_rows(islice(lines(), start, None), layout.separator)
    held: list[tuple[int, list[str]]] = []  # blank or text rows, which may be a footer
    for line, row in enumerate(rows, start + 1):
        if (
            len(row) == width
            and row[first][-1:].isdigit()
            and row[first][0] in _NUMBER_STARTS
            and not held
        ):
            yield line, row
            continue
        if tuple(row) in headers or (row and re.match(r"#(?![A-Z/0]+[!?]|N/A|NV)", row[0])):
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
        request.warn(f"The text from line {footer[0][0]} on is taken for a footer.")


def read_columns(
    rows: Iterator[tuple[int, list[str]]],
    layout: Layout,
    columns: dict[int, str],
    notes: int | None,
) -> Iterator[tuple[np.ndarray, list[tuple[int, str]]]]:
    """Yield the values of some columns in their units, and the notes, a part at a time."""
    while True:
        parts, texts, n_rows = [], [], 0
        while n_rows < PART_ROWS and (
            chunk := list(islice(rows, max(_CHUNK_CELLS // len(layout.kinds), 100)))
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

"""Turn a table in which time runs along the rows into one in which it runs down."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest

import numpy as np

from ..._channels import is_ecg_name
from ..._request import Request
from ..arrangement import MANY_LEADS, is_list_of_beats, pick_row
from .cells import find_decimal, is_missing, is_number, is_value, numbers_among
from .header import name_and_unit
from .lines import Lines, split_rows
from .timing import is_ramp

# As for arrays, a few long rows are leads. Short ones may as well be beats.
_MOST_LEADS, _LONG_ROW = 16, 500
_ENOUGH = 100  # rows, and twice as many cells, to show which way time runs


def _wide_rows(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    """Yield the cells of each row that has many, also from a list in brackets."""
    for row in split_rows((line.strip("[] \n") for line in lines), separator):
        while row and not row[-1].strip():
            row.pop()
        if len(row) > _MOST_LEADS and not row[0].startswith("#"):
            yield row


def _is_numbers(row: list[str]) -> bool:
    """Say whether a row holds numbers, but for a name or a label at its ends and typos."""
    cells = row[1:-1][: 2 * _ENOUGH]
    return sum(map(_is_name, cells)) <= 0.1 * len(cells)


def _is_numbering(row: list[str]) -> bool:
    """Say whether a row only numbers the columns: 0, 1, 2, or x1, x2, x3."""
    cells = [cell.strip() for cell in row[1:-1]]
    if all(map(str.isdecimal, cells)):
        return cells in ([str(k + j) for j in range(len(cells))] for k in range(3))
    stem, count = Counter(re.sub(r"\d+", "", cell) for cell in cells).most_common(1)[0]
    is_serial = count > 0.9 * len(cells) and len(row) > MANY_LEADS
    return is_serial and not _is_numbers(row) and not name_and_unit(stem)[1]


def _is_name(cell: str) -> bool:
    return not is_value(cell) and not is_missing(cell)


def _without_labels(row: list[str], table: np.ndarray, request: Request) -> list[str]:
    """Drop the name or the class at either end of a row. A class is a whole number."""
    is_whole = ~np.nansum(table % 1, axis=0).astype(bool)
    for end, place in ((-1, "last"), (0, "first")):
        if _is_name(row[end]):
            row.pop(end)
        elif is_whole[end] and not is_whole.all():
            request.warn(
                f"The {place} number in the row, {row.pop(end)}, is taken for a label."
            )
    return row


def turned(lines: Lines, head: list[str], separator: str, request: Request) -> Lines | None:
    """Return the table with a row for each sample, between tabs; None if it has that."""
    first = list(islice(_wide_rows(iter(head[: 10 * _ENOUGH]), separator), _ENOUGH))
    n_numbering = int(len(first) > 1 and _is_numbering(first[0]))
    has_index = bool(n_numbering) and not first[0][0].strip()  # as pandas writes it
    shown = first[n_numbering:]
    if not shown or not all(map(_is_numbers, shown)):
        return None

    def rows() -> Iterator[list[str]]:
        for row in islice(_wide_rows(lines(), separator), n_numbering, None):
            yield row[1:] if has_index and is_number(row[0]) else row

    shown = list(islice(rows(), max(len(shown), _MOST_LEADS + 1)))
    lengths = set(map(len, shown))
    decimal = request.decimal or (
        "." if separator == "," else find_decimal([c for r in shown for c in r[:_ENOUGH]])
    )
    count = min(min(lengths), 2 * _ENOUGH)
    table = np.array(
        [numbers_among([*row[: count - 1], row[-1]], decimal) for row in shown]
    )
    are_leads = len(shown) == 1 or (
        len(shown) <= _MOST_LEADS
        and request.recording is None
        and (
            any(is_ecg_name(name_and_unit(row[0].strip())[0]) for row in shown)
            or is_ramp(table[0, :-1])
            or (
                len(lengths) == 1
                and min(lengths) >= _LONG_ROW
                and not _is_name(shown[0][0])
            )
        )
    )
    if are_leads:
        columns = shown
    elif request.leads is not None:
        return None
    elif is_list_of_beats(table) or not any(islice(rows(), max(lengths) - 1, None)):
        row = next(islice(rows(), pick_row(sum(1 for _ in rows()), request), None))
        columns = [_without_labels(row, table, request)]
    else:
        return None
    n_above = next(
        k for k, line in enumerate(head) if any(_wide_rows(iter([line]), separator))
    )
    cells = zip_longest(*columns, fillvalue="")
    text = [
        *head[:n_above],
        *("\t".join(cell.strip() or "nan" for cell in c) for c in cells),
    ]
    return lambda: iter(text)

"""Read the cells of a text table as numbers or clock times."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ....base._record import millivolts_in
from ..._errors import AmbiguousFileError

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "?"}
_CLOCK = re.compile(
    r"\[?(?:(?:\d{1,4}[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d{1,4}|[a-z]{3,9} \d\d?,? \d{4})"
    r"[ T,]+)?"
    r"(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d\d)"
    r"(?:[.,:](?P<part>\d+))?\s*(?P<half>[AP]M)?\s*(?:Z|UTC|[-+]\d\d:?\d\d)?"
    r"(?: \d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})?\]?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}")
_NUMERIC = re.compile(r"[-+]?(?=[.,]?\d)[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)
_UNIT = re.compile(r"(?<=\d) ?([mµuμn]?V|m?s)(?=\W*$)")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


def clean(cell: str) -> str:
    """Strip what spreadsheets and editors put around and inside a number."""
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u2013", "-")
    cell = cell.strip(" \t\u200b\ufeff").removeprefix("=").strip("'\"").strip()
    cell = _UNIT.sub("", cell)
    cell = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", cell)  # accountants' negatives
    return re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?![\d:]))", "", cell)


def unit_in(cell: str) -> str:
    """Return the unit that follows the number in a cell, if any does."""
    match = _UNIT.search(unicodedata.normalize("NFKC", cell))
    return match[1] if match and is_number(cell) else ""


def _size(unit: str) -> float:
    return millivolts_in(unit) or {"s": 1.0, "ms": 1e-3}.get(unit, np.nan)


def is_missing(cell: str) -> bool:
    """Say whether a cell marks a missing value."""
    return clean(cell).lower() in _MISSING


def is_clock(cell: str) -> bool:
    """Say whether a cell is a time of day, with or without a date."""
    return bool(_CLOCK.fullmatch(clean(cell)))


def is_number(cell: str) -> bool:
    """Say whether a cell looks like a number, with either decimal mark."""
    cell = clean(cell)
    return bool(_NUMERIC.fullmatch(cell)) and not _DATE.fullmatch(cell)


def is_value(cell: str) -> bool:
    """Say whether a cell is a number or a clock time."""
    return is_number(cell) or is_clock(cell)


def find_decimal(cells: Sequence[str]) -> str:
    """Return the decimal mark that some numbers use."""
    numbers = [clean(cell) for cell in cells if is_number(cell)]
    for number in numbers:
        marks = re.findall("[.,]", number)
        if marks and not _GROUPED[marks[-1]].fullmatch(number):
            return marks[-1]
    # What is left is like 1,234 or 1.234. The latter is a fraction if all are written so.
    marked = [number for number in numbers if re.search("[.,]", number)]
    if any("," in number for number in marked) or 0 < len(marked) < 0.99 * len(numbers):
        raise AmbiguousFileError(
            f"{marked[0]!r} may be a fraction or a thousand. Say which with "
            "decimal: ',' or '.'."
        )
    return "."


def _number(cell: str, decimal: str) -> float:
    cell = clean(cell)
    if cell.lower() in _MISSING:
        return np.nan
    group = "," if decimal == "." else "."
    whole, mark, part = cell.partition(decimal)
    if (
        group in part
        or (group in whole and not _GROUPED[group].fullmatch(whole))
        or not _NUMERIC.fullmatch(cell)
    ):
        raise ValueError
    return float(whole.replace(group, "") + "." * bool(mark) + part)


def _clock_seconds(cell: str) -> float:
    if is_missing(cell):
        return np.nan
    match = _CLOCK.fullmatch(clean(cell))
    if not match:
        raise ValueError
    hours = int(match["h"] or 0)
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].upper() == "PM")
    return 3600 * hours + 60 * int(match["m"]) + float(f"{match['s']}.{match['part'] or 0}")


def parse_column(
    cells: Sequence[str], lines: Sequence[int], decimal: str, clock: bool, unit: str = ""
) -> np.ndarray:
    """Return the cells as numbers in a `unit`, or as a `clock`'s seconds of the day."""
    text = "\0".join(cells)
    # Most files need no cleaning. Python alone would take "1_0" and "inf" for numbers.
    if not clock and not re.search("[_iI,]" if decimal == "." else r"[_iI.]", text):
        try:
            return np.array(text.replace(",", ".").split("\0"), dtype=np.float64)
        except ValueError:
            pass
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            values[i] = _clock_seconds(cell) if clock else _number(cell, decimal)
            if (own := unit_in(cell)) and unit and own != unit:
                values[i] *= _size(own) / _size(unit)
                if np.isnan(values[i]):
                    raise ValueError
        except ValueError:
            kind = (
                "a time of day" if clock else f"a number with the decimal mark {decimal!r}"
            )
            raise ValueError(
                f"Line {lines[i]} has {cell[:40]!r}, which is not {kind}."
            ) from None
    return values

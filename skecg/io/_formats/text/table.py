"""Work out how a text file is laid out: its encoding, separator, header and data."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..._errors import AmbiguousFileError
from .cells import find_decimal, is_clock, is_missing, is_number, is_value

HEAD_LINES, _LONGEST_LINE = 3000, 2**20
_LONGEST_CELL = 10  # lines
_WHITESPACE, ONE_COLUMN = " ", "\x1f"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A word, with a unit in brackets or a time of day that follows it, or quoted text.
_WORD = re.compile(
    r"""'[^']*'|"[^"]*"|\[[^\]]*\]|"""
    r"""(?:[\d./-]{8,10} (?=\d+:))?"""
    r"""\S+(?: [(\[][^\d)\]]*[)\]]|(?<=\d) [mµuμn]?V\b)?"""
)


def find_encoding(path: Path) -> str:
    """Recognise the Unicode encodings; take anything else for Windows-1252."""
    with path.open("rb") as file:
        head = file.read(2**20)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.01 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in head.rstrip(b"\0"):
        raise ValueError(
            "This is in no format that skecg reads. A spreadsheet must be saved as CSV "
            "first."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _physical_lines(path: Path, encoding: str) -> Iterator[str]:
    try:
        with path.open(encoding=encoding) as file:
            while line := file.readline(_LONGEST_LINE):
                if len(line) == _LONGEST_LINE:
                    raise ValueError(
                        "A line is over a million characters long. Samples must run "
                        "down the rows."
                    )
                yield line.strip("\ufeff\x1a\0")
    except (UnicodeError, LookupError) as error:
        raise AmbiguousFileError(
            f"The file is not in the encoding {encoding}. Name it with encoding."
        ) from error


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """Yield the lines of a file with any line end, joining those within one quoted cell."""
    lines = _physical_lines(path, encoding)
    for line in lines:
        if line.count('"') % 2 == 0 or not re.search(r'(^|[,;\t])"[^"]*$', line):
            yield line
            continue
        held = [line]
        while len(held) < _LONGEST_CELL and (len(held) == 1 or '"' not in held[-1]):
            held.append(next(lines, ""))
        is_closed = re.match(r'[^"]*"([,;\t\n]|$)', held[-1])
        # A stray quote must not swallow the rows below it.
        yield from (
            [" ".join(part.rstrip("\n") for part in held)]
            if is_closed
            else filter(None, held)
        )


def split_rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Yield the cells of each line."""
    for line in lines:
        line = line.rstrip("\n")
        if separator == _WHITESPACE:
            yield _WORD.findall(line)
        elif '"' not in line:
            yield line.split(separator) if line else []
        else:
            try:
                yield next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise ValueError(f"A line cannot be split into cells ({error}).") from error


def _comma_is_decimal(lines: list[str], data: list[str], decimal: str | None) -> bool:
    """Tell one column of numbers like 12,5 from two columns of whole numbers."""
    if not all(
        re.fullmatch(r"\s*([-+−]?\d+(,\d+)?([eE][-+]?\d+)?|nan)\s*", line, re.IGNORECASE)
        for line in data
    ):
        return False
    if decimal or any(re.search(r",0\d|-0,", line) or "," not in line for line in data):
        return decimal != "."
    headers = [line for line in lines if re.search(r"[^\W\deE]", line)]
    if not headers:
        raise AmbiguousFileError(
            f"{data[0].strip()!r} may be one number or two. Say which with decimal: ',' "
            "for one, '.' for two."
        )
    # A device's list of "key,value" lines is no header of two columns.
    cells = headers[-1].strip().split(",")
    return len(cells) == 1 or bool(
        re.match(r"(?i)\W*(unit|einheit|lead|sampl.*rate)\W*$", cells[0])
    )


def _find_separator(lines: list[str], decimal: str | None) -> str:
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        return stated[1]
    data = [line for line in lines if re.match(r"""[\s'"\[(,;|=+\-−.]*\d""", line)]
    data = data[len(data) // 2 :] or lines

    def splits(separator: str) -> bool:
        return sum(len(row) > 1 for row in split_rows(data, separator)) > 0.5 * len(data)

    for separator in "\t;|":
        if splits(separator):
            return separator
    words = [word for row in split_rows(data, _WHITESPACE) for word in row]
    if (
        splits(_WHITESPACE)
        and not any(
            word.startswith(",") or word.endswith(",") or word.count(",") > 1
            for word in words
        )
        and all(map(is_value, words))
    ):
        return _WHITESPACE
    if splits(","):
        return ONE_COLUMN if _comma_is_decimal(lines, data, decimal) else ","
    return _WHITESPACE if splits(_WHITESPACE) else ONE_COLUMN


@dataclass(frozen=True)
class Layout:
    """The shape of a text table, as its first lines show it."""

    separator: str
    decimal: str
    kinds: list[str]  #: of each column: "number", "clock", "text" or "empty"
    preamble: list[str]  #: the lines above the data
    first_rows: list[list[str]]
    double_spaced: bool

    @classmethod
    def below(
        cls, lines: list[str], start: int, separator: str, width: int, decimal: str | None
    ) -> Layout:
        """Inspect a file's first lines, of which so many are a header that is known."""
        while start < len(lines) and not lines[start].strip():
            start += 1
        rows = list(split_rows(lines[start:], separator))
        kinds = [_kind([row[i] for row in rows if i < len(row)]) for i in range(width)]
        if "number" not in kinds:
            raise ValueError("The file holds no rows of numbers.")
        # Such programs never group thousands.
        has_comma = any("," in cell for row in rows for cell in row if is_number(cell))
        return cls(separator, decimal or ".,"[has_comma], kinds, lines[:start], rows, False)

    @classmethod
    def of(cls, lines: list[str], decimal: str | None) -> Layout:
        """Inspect a file's first lines."""
        if not any(line.strip() for line in lines):
            raise ValueError("The file is empty.")
        separator = _find_separator(lines, decimal)
        rows = list(split_rows(lines, separator))
        valued = [
            row for row in rows if any(map(is_value, row)) and not row[0].startswith("#")
        ]
        if not valued:
            raise ValueError("The file holds no rows of numbers.")
        sample = valued[len(valued) // 2 :]
        width = Counter(map(len, sample)).most_common(1)[0][0]
        kinds = [_kind([row[i] for row in sample if i < len(row)]) for i in range(width)]
        start = _first_data_row(rows, kinds)
        # A column may be empty at first, and a short row may lack its last cells.
        width = max(width, *(len(row) for row in rows[max(start - 1, 0) : start + 1]))
        kinds += ["empty"] * (width - len(kinds))
        numbers = [
            cell
            for row in rows[start:]
            for cell, kind in zip(row, kinds, strict=False)
            if kind == "number"
        ]
        if (
            decimal is None
            and separator == ","
            and not any("," in cell for cell in numbers)
        ):
            decimal = "."
        blanks = [not line.strip() for line in lines[start + 1 :: 2]]
        return cls(
            separator,
            decimal or find_decimal(numbers),
            kinds,
            lines[:start],
            rows[start:],
            all(blanks),
        )


def _kind(cells: list[str]) -> str:
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled:
        return "empty"
    if 2 * sum(map(is_clock, filled)) > len(filled):
        return "clock"
    return "number" if 2 * sum(map(is_number, filled)) >= len(filled) else "text"


def _first_data_row(rows: list[list[str]], kinds: list[str]) -> int:
    valued = [i for i, kind in enumerate(kinds) if kind in ("number", "clock")]

    def is_data(row: list[str]) -> bool:
        cells = [row[i] for i in valued if i < len(row)]
        return any(map(is_value, cells)) and all(
            is_value(c) or is_missing(c) for c in cells
        )

    def is_words(row: list[str]) -> bool:
        return not any(map(is_value, row)) and not all(map(is_missing, row))

    for index, row in enumerate(rows):
        if not is_data(row):
            continue
        # A lone number above the header is a title, and pandas heads columns 0, 1, 2.
        is_title = (
            len(valued) > 1
            and sum(map(is_value, row)) == 1
            and any(map(is_words, rows[index + 1 : index + 4]))
        )
        named = [cell for cell in row if cell]
        is_count = (
            index == 0 and len(named) > 1 and named == [str(i) for i in range(len(named))]
        )
        is_count = is_count and any("." in cell for later in rows[1:20] for cell in later)
        if not is_title and not is_count:
            break
    else:
        raise ValueError("The file holds no rows of numbers.")
    while index and not is_count and _is_spoilt_data(rows, index - 1, len(kinds)):
        index -= 1
    return index


def _is_spoilt_data(rows: list[list[str]], index: int, width: int) -> bool:
    """Say whether a row above the first sound one is data too, and so no header."""
    row = rows[index]
    if all(map(is_missing, row)):  # but dashes alone are a rule under the header
        return any(cell.strip(" -") for cell in row)
    if index == 0 or len(row) != width or not any(map(is_value, row)):
        return False
    # "Rate,250" is a key with its value, and "time,0,1" names columns.
    return bool(re.search(r"(?i)[\d#]|^\W*inf(inity)?$", row[0])) and not row[0].startswith(
        "# "
    )

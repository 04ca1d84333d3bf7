"""Decode a text file, and split it into lines and cells."""

import codecs
import csv
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TextIO

from ..._errors import AmbiguousFileError

#: Yields a table's lines from the top, each time that it is called.
Lines = Callable[[], Iterator[str]]
WHITESPACE, ONE_COLUMN = " ", "\x1f"
_LONGEST_LINE = 2**28  # characters: a day of one lead
_LONGEST_CELL = 10  # lines
_HEAD_LINES, _HEAD_CHARACTERS = 3000, 2**20
_DIGIT, _MORE_THAN_NUMBERS = re.compile(r"\d"), re.compile(r"[^-+\d.,eE\s]")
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
        raise ValueError("This is in no format that skecg reads.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _opened(path: Path, encoding: str) -> TextIO:
    try:
        return path.open(encoding=encoding)
    except LookupError as error:
        raise ValueError(
            f"encoding is {encoding!r}, which Python does not know."
        ) from error


def _physical_lines(path: Path, encoding: str) -> Iterator[str]:
    try:
        with _opened(path, encoding) as file:
            while line := file.readline(_LONGEST_LINE):
                if len(line) == _LONGEST_LINE:
                    raise ValueError(f"A line is over {_LONGEST_LINE:,} characters long.")
                yield line.strip("\ufeff\x1a\0")
    except UnicodeError as error:
        raise AmbiguousFileError(
            f"The file is not in the encoding {encoding}. Name it with encoding."
        ) from error


def _opens_a_cell(line: str) -> bool:
    return line.count('"') % 2 == 1 and line[: line.rindex('"')][-1:] in ",;\t"


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """Yield the lines of a file with any line end, joining those within one quoted cell."""
    lines = _physical_lines(path, encoding)
    for line in lines:
        if '"' not in line or not _opens_a_cell(line):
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
        if separator == WHITESPACE:
            yield _WORD.findall(line) if _MORE_THAN_NUMBERS.search(line) else line.split()
        elif '"' not in line:
            yield line.split(separator) if line else []
        else:
            try:
                yield next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise ValueError(f"A line cannot be split into cells ({error}).") from error


def head_of(lines: Lines) -> list[str]:
    """Return enough lines to show the layout, even if a lead is off at first."""
    head, n_lines, n_characters = [], 0, 0
    for line in lines():
        head.append(line)
        n_lines += bool(_DIGIT.search(line))
        n_characters += len(line) + 1
        if n_lines == _HEAD_LINES or n_characters > _HEAD_CHARACTERS:
            break
    return head

"""Decode a text file, and split it into lines and cells."""

import codecs
import csv
import re
from collections.abc import Callable, Iterable, Iterator
from io import StringIO
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from ..._errors import AmbiguousFileError

#: Yields a table's lines from the top, each time that it is called.
Lines = Callable[[], Iterator[str]]
WHITESPACE, ONE_COLUMN = " ", "\x1f"
_LONGEST_LINE = 2**28  # characters: a day of one lead
_BLOCK = 2**17  # characters
_DEBRIS = "\ufeff\x1a\0"  # what joining files and old editors leave at the ends of lines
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


def _opens_a_cell(line: str) -> bool:
    return line.count('"') % 2 == 1 and line[: line.rindex('"')][-1:] in ",;\t"


def _joined(lines: Iterator[str], below: Iterator[str]) -> Iterator[str]:
    """Join the lines within one quoted cell, which may go on in those `below`."""
    for line in lines:
        if not _opens_a_cell(line):
            yield line
            continue
        held = [line]
        while len(held) < _LONGEST_CELL and (len(held) == 1 or '"' not in held[-1]):
            held.append(next(chain(lines, below), ""))
        is_closed = re.match(r'[^"]*"([,;\t\n]|$)', held[-1])
        # A stray quote must not swallow the rows below it.
        yield from (
            [" ".join(part.rstrip("\n") for part in held)]
            if is_closed
            else filter(None, held)
        )


def _blocks(path: Path, encoding: str) -> Iterator[list[str]]:
    """Yield a file's lines in blocks, as most need no look at each line."""
    try:
        with _opened(path, encoding) as file:
            while text := file.read(_BLOCK):
                if len(rest := file.readline(_LONGEST_LINE)) == _LONGEST_LINE:
                    raise ValueError(f"A line is over {_LONGEST_LINE:,} characters long.")
                lines = StringIO(text := text + rest).readlines()
                if any(mark in text for mark in _DEBRIS):
                    lines = [line.strip(_DEBRIS) for line in lines]
                yield list(_joined(iter(lines), file)) if '"' in text else lines
    except UnicodeError as error:
        raise AmbiguousFileError(
            f"The file is not in the encoding {encoding}. Name it with encoding."
        ) from error


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """Return a file's lines, with any line end, and join those within one quoted cell."""
    return chain.from_iterable(_blocks(path, encoding))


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
    head: list[str] = []
    source, n_lines, n_characters = lines(), 0, 0
    while n_lines < _HEAD_LINES and n_characters < _HEAD_CHARACTERS:
        count = 100 if n_characters < 1000 * len(head) else 1  # lines may be very long
        if not (more := list(islice(source, count))):
            break
        head += more
        n_lines += sum(map(bool, map(_DIGIT.search, more)))
        n_characters += sum(map(len, more)) + len(more)
    return head

"""The table of a run, which grows as files are done and so outlives an interruption."""

import csv
import math
import os
import re
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from ...io import as_cell, staged, unescape
from ._job import Outcome

COLUMNS = (
    "source",
    "output",
    "outcome",
    "leads",
    "seconds",
    "quality",
    "usable",
    "message",
)
_OWN_HEADER = re.compile(r"source,(output,)?outcome,.*,message|sample,p_onset,.*,time_s")


def is_table(path: Path) -> bool:
    """Say whether a file is a table that an earlier run wrote, of files or of beats."""
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
        return bool(_OWN_HEADER.fullmatch(file.readline(2000).strip()))
    return False


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:z.8g}"
    # A table that is resumed holds its numbers as text.
    return (
        str(value)
        if re.fullmatch(r"-[\d.]+(e[-+]\d+)?", str(value))
        else as_cell(str(value))
    )


def write_rows(
    file: IO[str], columns: Sequence[str], rows: list[Outcome], header: bool = True
) -> None:
    """Write rows as CSV."""
    writer = csv.writer(file, lineterminator="\n" if file is sys.stdout else "\r\n")
    if header:
        writer.writerow(columns)
    writer.writerows([_cell(row.get(name, "")) for name in columns] for row in rows)


def _key(source: str) -> str:
    """Return what is the same for a relative and an absolute path."""
    return os.path.abspath(source)  # noqa: PTH100  # two links to one file are two sources


class Table:
    """Each file's outcome, by its source, in memory and perhaps in a CSV file."""

    def __init__(self, path: Path | None, resume: bool, columns: tuple[str, ...]) -> None:
        self._path, self._columns, self._lock = path, columns, threading.Lock()
        self._rows: dict[str, Outcome] = {}
        if path is not None and resume and path.is_file():
            with path.open(encoding="utf-8", newline="", errors="replace") as file:
                reader = csv.DictReader(file)
                if tuple(reader.fieldnames or columns) != columns:
                    raise ValueError(f"{path} is not the table of an earlier run.")
                # A run that was killed may have left half a line.
                whole = (row for row in reader if row["message"] is not None)
                self._rows = {
                    _key(unescape(r["source"])): {k: unescape(r[k]) for k in columns}
                    for r in whole
                }
        self.save()

    def _write(self, path: Path, rows: list[Outcome], mode: str) -> None:
        with path.open(mode, encoding="utf-8", newline="", errors="replace") as file:
            write_rows(file, self._columns, rows, header=mode == "w")

    def add(self, row: Outcome) -> None:
        """Keep a row, in place of any earlier one of its source."""
        row = row | {"message": " ".join(row["notes"])}
        with self._lock:
            self._rows[_key(row["source"])] = row
            if self._path is not None:
                self._write(self._path, [row], "a")

    def row_of(self, source: str) -> Outcome:
        """Return a source's row, which is empty if it has none."""
        return self._rows.get(_key(source), {})

    def save(self) -> None:
        """Write the file anew, with one row for each source, in order."""
        if self._path is not None:
            with staged(self._path, overwrite=True) as stand_in:
                self._write(
                    stand_in, [self._rows[name] for name in sorted(self._rows)], "w"
                )

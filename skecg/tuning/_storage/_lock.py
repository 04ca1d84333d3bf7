"""Keep a second copy of a search away from the study that the first is writing."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

_PATIENCE = 0.2  # s; lets one of two copies that start together win


def _identity(path: Path) -> int | None:
    with suppress(FileNotFoundError):
        return path.stat().st_ino
    return None


def _take(connection: sqlite3.Connection, study: str) -> None:
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise RuntimeError(
            f"This search is already running on the study {study}. Wait until it ends, or "
            "name another storage. To use more cores, raise n_jobs."
        ) from None


@contextmanager
def locked(path: Path, study: str) -> Iterator[None]:
    """Hold a lock, or raise a RuntimeError if another process or thread does.

    It is a transaction on an empty SQLite file. That works on every system, and ends with
    its process, so a search that was killed can be resumed at once.
    """
    while True:
        with closing(sqlite3.connect(path, _PATIENCE, isolation_level=None)) as connection:
            opened = _identity(path)
            _take(connection, study)
            if opened is None or _identity(path) != opened:
                continue  # the last holder removed this file meanwhile, so it locks nothing
            try:
                yield
                return
            finally:
                with suppress(OSError):  # Windows cannot remove an open file, so it stays
                    path.unlink()

"""Write files so that a reader sees all of them or nothing, even after a power cut."""

import filecmp
import hashlib
import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def is_same_file(path: Path, other: Path) -> bool:
    """Say whether two paths lead to one file, by a link or in another case."""
    try:
        return path.samefile(other)
    except OSError:
        return False


def check_target(path: Path, overwrite: bool, protected: Collection[Path] = ()) -> None:
    """Refuse to replace a `protected` file, or any other unless asked."""
    if not path.exists():
        return
    if any(is_same_file(path, other) for other in protected):
        raise FileExistsError(f"{path} is an input, and is never overwritten.")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder.")
    if not overwrite:
        raise FileExistsError(f"{path} exists. Replace it with overwrite.")


def _tag(path: Path) -> str:
    return hashlib.sha256(os.fsencode(path.name.partition(".")[0])).hexdigest()[:12]


def remove_leftovers(paths: Collection[Path]) -> None:
    """Remove what a process that was killed had staged for any of some paths."""
    wanted = {(path.parent, _tag(path)) for path in paths}
    for parent in {parent for parent, _ in wanted}:
        for folder in parent.glob(".skecg-*-*"):
            if (parent, folder.name.split("-")[1]) in wanted:
                shutil.rmtree(folder, ignore_errors=True)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _move_into(folder: Path, files: list[Path]) -> None:
    """Move files so that the last is there only if all of them are on the disk."""
    *parts, last = files
    for file in files:
        _flush(file, os.O_RDWR)
    if parts:
        # An old header would pass the new parts for its own.
        (folder / last.name).unlink(missing_ok=True)
        for file in parts:
            file.replace(folder / file.name)
        with suppress(OSError):  # Windows and some network disks cannot flush a folder
            _flush(folder, os.O_RDONLY)
    last.replace(folder / last.name)


@contextmanager
def staged(
    path: Path, overwrite: bool, protected: Collection[Path] = (), may_repeat: bool = False
) -> Iterator[Path]:
    """Yield a stand-in for `path`, and move all that is written beside it into place.

    With `may_repeat`, a file that already has the very same bytes is no obstacle. A run
    that was killed may have left one.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    # Not tempfile's folder: on Windows its private access list would stay on the files.
    folder = path.parent / f".skecg-{_tag(path)}-{secrets.token_hex(4)}"
    folder.mkdir()
    try:
        yield folder / path.name
        # A WFDB record exists once its header does, so that comes last.
        written = sorted(folder.iterdir(), key=lambda file: file.suffix == ".hea")
        for file in written:
            old = path.parent / file.name
            may_replace = overwrite or (
                may_repeat and old.is_file() and filecmp.cmp(file, old, shallow=False)
            )
            check_target(old, may_replace, protected)
        _move_into(path.parent, written)
    finally:
        shutil.rmtree(folder, ignore_errors=True)

"""Write files so that a reader sees all of them or nothing."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path


def check_target(path: Path, overwrite: bool, protected: Collection[Path] = ()) -> None:
    """Refuse to replace a `protected` path, which is resolved, or any file unless asked."""
    if not path.exists():
        return
    if path.resolve() in protected:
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


@contextmanager
def staged(path: Path, overwrite: bool, protected: Collection[Path] = ()) -> Iterator[Path]:
    """Yield a stand-in for `path`, and move all that is written beside it into place."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Not tempfile's folder: on Windows its private access list would stay on the files.
    folder = path.parent / f".skecg-{_tag(path)}-{secrets.token_hex(4)}"
    folder.mkdir()
    try:
        yield folder / path.name
        # A WFDB record exists once its header does, so that comes last.
        written = sorted(folder.iterdir(), key=lambda file: file.suffix == ".hea")
        for file in written:
            check_target(path.parent / file.name, overwrite, protected)
        for file in written:
            file.replace(path.parent / file.name)
    finally:
        shutil.rmtree(folder, ignore_errors=True)

"""Write files so that a reader sees all of them or nothing."""

import tempfile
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


@contextmanager
def staged(path: Path, overwrite: bool, protected: Collection[Path] = ()) -> Iterator[Path]:
    """Yield a stand-in for `path`, and move all that is written beside it into place."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".skecg-", dir=path.parent) as folder:
        yield Path(folder) / path.name
        # A WFDB record exists once its header does, so that comes last.
        written = sorted(Path(folder).iterdir(), key=lambda file: file.suffix == ".hea")
        for file in written:
            check_target(path.parent / file.name, overwrite, protected)
        for file in written:
            file.replace(path.parent / file.name)

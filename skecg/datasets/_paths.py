"""Turn what the loaders are given into records, their names and their patients."""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from ..denoising import Resampler
from ..io import (
    SHEET_SUFFIXES,
    AmbiguousFileError,
    NoRecordingError,
    PathLike,
    Record,
    list_records,
    read_record,
    wfdb_base,
)

Paths = PathLike | Iterable[PathLike]
_MITDB_SECONDS = 650_000 / 360


def records_in(
    folder: Path, below: bool = False, wanted: Collection[str] = ()
) -> list[Path]:
    """Return the recordings in a folder, and perhaps in those `below` it.

    A database also holds tables and notes. So where there is WFDB, nothing else counts.
    Beside other recordings, a spreadsheet counts only if its name is among the `wanted`.
    """
    within = sorted(p for p in folder.rglob("*/") if p.is_dir()) if below else []
    folders = [folder, *within]
    found = [path for inner in folders for path in list_records(inner)]
    headers = [path for path in found if path.suffix.lower() == ".hea"]
    others = [
        p for p in found if p.suffix.lower() not in SHEET_SUFFIXES or p.stem in wanted
    ]
    if not found:
        raise ValueError(f"{folder} holds no recordings.")
    return headers or others or found


def name_of(path: Path) -> str:
    """Return a recording's name. The path of a WFDB record has no extension to drop."""
    return path.stem if path.is_file() else path.name


def find_records(paths: Paths) -> dict[str, Path]:
    """Return each recording by a name that tells it from the others."""
    found: list[Path] = []
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        if path.is_dir() and wfdb_base(path) is None:
            found += records_in(path)
        else:
            found.append(path)
    if not found:
        raise ValueError("paths is empty.")
    found = list(dict.fromkeys(wfdb_base(path) or path for path in found))
    names = list(map(name_of, found))
    counts = Counter(names)
    return {
        name if counts[name] == 1 else str(path): path
        for name, path in zip(names, found, strict=True)
    }


def _read(path: Path, fs: float | None, options: dict[str, Any]) -> Record:
    try:
        record = read_record(path, **options)
    except AmbiguousFileError as error:
        # Here fs is the rate to resample to, so the advice alone would mislead.
        raise type(error)(
            f"{error} That is an option of skecg.io.read_record, so it goes into "
            "read_options."
        ) from error
    except NoRecordingError as error:
        raise NoRecordingError(
            f"{error} Leave it out of paths, or out of the table of labels. If it is that "
            "table, give it to load_records with labels."
        ) from error
    return record if fs in (None, record.fs) else Resampler(target_fs=fs).transform(record)


def read_all(
    paths: list[Path],
    fs: float | None,
    leads: Any,
    options: dict[str, Any],
    n_jobs: int | None = None,
    progress: bool = False,
) -> Iterator[Record]:
    """Yield the records at some paths, alike in rate and in their number of leads."""
    from tqdm.auto import tqdm

    calls = (delayed(_read)(path, fs, options | {"leads": leads}) for path in paths)
    records = Parallel(n_jobs, return_as="generator")(calls)
    bar = tqdm(records, "Reading", len(paths), unit="record", delay=2, disable=not progress)
    first: Record | None = None
    for record, path in zip(bar, paths, strict=True):
        first = first or record
        if record.fs != first.fs:
            raise ValueError(
                f"{path} is at {record.fs:g} Hz, and those before at {first.fs:g} Hz. Pass "
                "fs to resample them."
            )
        if len(record.leads) != len(first.leads):
            raise ValueError(
                f"{path} has {len(record.leads)} leads, and those before "
                f"{len(first.leads)}. Choose with leads."
            )
        yield record


def read_alike(
    paths: Paths, fs: float | None, leads: Any, options: dict[str, Any]
) -> Iterator[tuple[str, str, Record]]:
    """Yield each recording's name, patient and record."""
    found = find_records(paths)
    for name, record in zip(
        found, read_all(list(found.values()), fs, leads, options), strict=True
    ):
        seconds = record.signal.shape[1] / record.fs
        # MIT-BIH records 201 and 202 are of one man.
        is_202 = Path(name).name == "202" and abs(seconds - _MITDB_SECONDS) < 0.05
        yield name, name[:-1] + "1" if is_202 else name, record

"""Turn what the loaders are given into records, their names and their patients."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..denoising._resampler import Resampler
from ..io import AmbiguousFileError, Record, read_record
from ..io._files import PathLike, list_records, wfdb_base

Paths = PathLike | Iterable[PathLike]
_MITDB_SHAPE = (360, 650_000)  # its sampling rate and length


def find_records(paths: Paths) -> dict[str, Path]:
    """Return each recording by a name that tells it from the others."""
    found: list[Path] = []
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        if path.is_dir() and wfdb_base(path) is None:
            # A PhysioNet folder also holds tables and notes, which are no recordings.
            inside = list_records(path, [".hea"]) or list_records(path)
            if not inside:
                raise ValueError(f"{path} holds no recordings.")
            found += inside
        else:
            found.append(path)
    if not found:
        raise ValueError("paths is empty.")
    found = list(dict.fromkeys(wfdb_base(path) or path for path in found))
    names = [path.stem if path.is_file() else path.name for path in found]
    counts = Counter(names)
    return {
        name if counts[name] == 1 else str(path): path
        for name, path in zip(names, found, strict=True)
    }


def _read(path: Path, **options: Any) -> Record:
    try:
        return read_record(path, **options)
    except AmbiguousFileError as error:
        # Here fs is the rate to resample to, so the advice alone would mislead.
        raise type(error)(
            f"{error} That is an option of skecg.io.read_record, so it goes into "
            "read_options."
        ) from error


def _at_rate(record: Record, fs: float) -> Record:
    # An array, even where scikit-learn is set to give DataFrames.
    resampler = Resampler(record.fs, fs).set_output(transform="default")
    signal = resampler.transform([record.signal])[0]
    marks = [
        m._replace(sample=round(m.sample * fs / record.fs)) for m in record.annotations
    ]
    return replace(record, signal=signal, fs=fs, annotations=tuple(marks))


def read_alike(
    paths: Paths, fs: float | None, leads: Any, **options: Any
) -> Iterator[tuple[str, str, Record]]:
    """Yield each recording's name, patient and record, alike in rate and lead count."""
    first: Record | None = None
    for name, path in find_records(paths).items():
        record = _read(path, leads=leads, **options)
        is_202 = (
            Path(name).name == "202" and (record.fs, record.signal.shape[1]) == _MITDB_SHAPE
        )
        if fs is not None and record.fs != fs:
            record = _at_rate(record, fs)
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
        # MIT-BIH records 201 and 202 are of one man.
        yield name, name[:-1] + "1" if is_202 else name, record

"""Read and write recordings, in the format that the path implies."""

import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..base._params import NONE, POSITIVE, one_of
from . import _edf, _npy, _text, _wfdb
from ._atomic import check_target, staged
from ._channels import Request, millivolts_in
from ._errors import AmbiguousFileError
from ._record import Record

PathLike = str | os.PathLike[str]
FORMATS = {".edf": _edf, ".npy": _npy, ".csv": _text, ".tsv": _text, ".txt": _text}
RECORD_SUFFIXES = (".hea", *FORMATS)
_WFDB_SUFFIXES = (".hea", ".dat", ".mat", ".atr")


def wfdb_base(path: Path) -> Path | None:
    """Return the path of a WFDB record without its extension, if it is one."""
    if path.suffix.lower() in FORMATS and path.is_file():
        return None
    bases = [path, path.with_suffix("")] if path.suffix in _WFDB_SUFFIXES else [path]
    return next((base for base in bases if Path(f"{base}.hea").is_file()), None)


def files_of(path: Path) -> list[Path]:
    """Return the files that hold a recording's signal."""
    base = wfdb_base(path)
    return [path] if base is None else _wfdb.files(base)


def list_records(folder: Path, suffixes: Collection[str] = RECORD_SUFFIXES) -> list[Path]:
    """Return the recordings in a folder, without the segments of WFDB records."""
    found = [
        p
        for p in folder.iterdir()
        if p.suffix.lower() in suffixes and p.is_file() and p.name[0] != "."
    ]
    segments = set()
    for header in (path for path in found if path.suffix == ".hea"):
        lines = [line.split() for line in header.read_text("latin-1").splitlines()]
        names = [line[0] for line in lines if line and not line[0].startswith("#")]
        if names and "/" in names[0]:
            segments |= {f"{name}.hea" for name in names[1:]}

    def naturally(path: Path) -> list[Any]:
        return [
            int(part) if i % 2 else part
            for i, part in enumerate(re.split(r"(\d+)", path.name))
        ]

    return sorted((path for path in found if path.name not in segments), key=naturally)


def read_record(
    path: PathLike,
    fs: float | None = None,
    *,
    leads: str | int | Sequence[str | int] | None = None,
    unit: str | None = None,
    annotators: Sequence[str] | str = "atr",
    dtype: Any = np.float64,
    time_column: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Record:
    r"""Read a recording from a WFDB, EDF, CSV, text or ``.npy`` file.

    Parameters
    ----------
    path : path-like
        The file. For WFDB, with or without ".hea" or ".dat".
    fs : float, optional
        Sampling rate in Hz, for a file that does not state it. Nothing is resampled:
        a rate that contradicts the file's is an error.
    leads : str, int or sequence of these, optional
        Channels to read, by name or by position among the ECG channels, or "all". By
        default the ECG channels. They must share a sampling rate.
    unit : {"V", "mV", "uV"}, optional
        Unit of the values, for a file that does not state it. Without it they are taken
        for mV if each lead spans 0.03 to 30, and refused otherwise.
    annotators : str or sequence of str, default="atr"
        Extensions of the WFDB annotation files to read where they exist, or "all".
    dtype : {numpy.float64, numpy.float32}, default=numpy.float64
        Type of the signal. float32 halves the memory.
    time_column : str or int, optional
        Name or position of a text file's time column, if it is not recognised.
    decimal : {".", ","}, optional
        A text file's decimal mark, where the file leaves it open.
    encoding : str, optional
        A text file's encoding. UTF-8, UTF-16 and UTF-32 are recognised, and anything
        else is read as Windows-1252.

    Returns
    -------
    Record
        Its ``signal`` has shape (n_leads, n_times), in mV, with NaN for missing samples.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous, or has more than 2³¹ samples in a lead or
        2³³ in all. An ambiguity is an `AmbiguousFileError`, whose message names the
        option that settles it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skecg.io import read_record
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "strip.csv")
    ...     _ = path.write_text("time (ms);II (uV)\n0;12,5\n4;900\n8;-40\n")
    ...     record = read_record(path)
    >>> record.fs, record.signal
    (250.0, array([[ 0.0125,  0.9   , -0.04  ]]))
    """
    (POSITIVE | NONE).check("fs", fs)
    one_of(".", ",", None).check("decimal", decimal)
    one_of("float64", "float32").check("dtype", np.dtype(dtype).name)
    if unit is not None and not millivolts_in(str(unit)):
        raise ValueError(f"unit must be one of 'V', 'mV', 'uV'; got {unit!r}.")
    path = Path(path)
    request = Request(fs, leads, unit, annotators, dtype, time_column, decimal, encoding)
    base = wfdb_base(path)
    if base is None and path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name a recording in it.")
    if base is None and not path.exists():
        raise FileNotFoundError(
            f"{path}: no such file, and no WFDB header {path.name}.hea."
        )
    try:
        if base is not None:
            return _wfdb.read(base, request)
        return FORMATS.get(path.suffix.lower(), _text).read(path, request)
    except ValueError as error:
        kind = type(error) if isinstance(error, AmbiguousFileError) else ValueError
        raise kind(f"{path}: {error}") from error


def write_guarded(
    path: Path, record: Record, overwrite: bool, protected: Collection[Path]
) -> None:
    """Do as `write_record`, but never replace one of the `protected` files."""
    suffix = path.suffix.lower()
    if suffix in (".hea", ".dat"):
        path = path.with_suffix("")
    elif suffix and suffix not in FORMATS:
        raise ValueError(
            f"{path}: the extension must be one of .hea, {', '.join(FORMATS)}, or "
            "none for WFDB."
        )
    if overwrite and suffix not in FORMATS and Path(f"{path}.hea").is_file():
        check_target(Path(f"{path}.hea"), overwrite, protected)
        _wfdb.check_no_orphans(path, record)
    with staged(path, overwrite, protected) as stand_in:
        FORMATS.get(suffix, _wfdb).write(stand_in, record)


def write_record(path: PathLike, record: Record, *, overwrite: bool = False) -> None:
    """Write a recording, so that no reader ever sees half a file.

    Parameters
    ----------
    path : path-like
        The extension sets the format: ".edf", ".csv", ".tsv", ".txt", ".npy", or none
        or ".hea" for WFDB. All but ".npy" keep the rate, lead names, units and
        annotations. All keep the gaps.
    record : Record
        The recording.
    overwrite : bool, default=False
        Whether an existing file may be replaced.

    Examples
    --------
    >>> import tempfile
    >>> from skecg.io import Record, read_record, write_record
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_record(f"{folder}/strip", Record([0.0, 1.2, 0.1], fs=360, leads=["II"]))
    ...     read_record(f"{folder}/strip").signal
    array([[0. , 1.2, 0.1]])
    """
    if not isinstance(record, Record):
        raise TypeError(f"record must be a skecg.io.Record; got {type(record).__name__}.")
    write_guarded(Path(path), record, overwrite, ())

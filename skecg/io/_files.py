"""Read and write recordings, in the format that the path implies."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import LONG, Lazy
from .._params import NONE, number
from .._records import Record, with_signal
from ._atomic import check_target, staged
from ._errors import AmbiguousFileError, NoRecordingError
from ._formats import BY_CONTENT, edf, npy, sheets, text, wfdb
from ._formats.markup import xml_root
from ._formats.wfdb.header import read_header
from ._request import Request
from ._source import Reader

PathLike = str | os.PathLike[str]
#: The formats that are written, besides WFDB.
FORMATS = {".edf": edf, ".npy": npy, ".csv": text, ".tsv": text, ".txt": text}
_READ_ONLY = (".bdf", ".mat", ".xml", ".dcm", ".scp", ".ecg", ".acq")
RECORD_SUFFIXES = (".hea", *FORMATS, *_READ_ONLY, *sheets.SHEET_SUFFIXES)
COMPRESSED_SUFFIX = ".skecg"
_WFDB_SUFFIXES = (".hea", ".dat", ".mat", ".atr")
_HEAD_BYTES = 2**13
_HIDDEN = (".", "~$")  # the latter is the lock of a file that is open in Excel


def wfdb_base(path: Path) -> Path | None:
    """Return the path of a WFDB record without its extension, if it is one."""
    if path.suffix.lower() in FORMATS and path.is_file():
        return None
    bases = [path, path.with_suffix("")] if path.suffix in _WFDB_SUFFIXES else [path]
    return next((base for base in bases if Path(f"{base}.hea").is_file()), None)


def files_of(path: Path) -> list[Path]:
    """Return the files that hold a recording's signal."""
    base = wfdb_base(path)
    return [path] if base is None else wfdb.files(base)


def list_records(folder: Path, suffixes: Collection[str] = RECORD_SUFFIXES) -> list[Path]:
    """Return the recordings in a folder, without the segments of WFDB records."""
    visible = (p for p in folder.iterdir() if not p.name.startswith(_HIDDEN))
    found = [p for p in visible if p.suffix.lower() in suffixes and p.is_file()]
    # A .mat or .ecg beside a header holds that record's signal or annotations.
    companions = (p for p in found if p.suffix in (".mat", ".ecg"))
    parts = {p for p in companions if p.with_suffix(".hea").is_file()}
    found = [p for p in found if p not in parts]
    segments = set()
    for header in (path for path in found if path.suffix == ".hea"):
        with suppress(ValueError):  # it is reported when it is read
            segments |= {path.name for path, _ in read_header(header).segments if path}

    def naturally(path: Path) -> list[Any]:
        pieces = re.split(r"(\d+)", path.name)
        return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]

    return sorted((path for path in found if path.name not in segments), key=naturally)


def _format_of(path: Path) -> Any:
    if path.suffix == COMPRESSED_SUFFIX:
        raise ValueError(
            "This is compressed. Restore it with the command skecg decompress."
        )
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for module in BY_CONTENT:
        if module.recognises(head):
            return module
    if root := xml_root(head):
        raise NoRecordingError(
            f"This XML holds <{root}>, and is not GE MUSE, CardioSoft, HL7 aECG or Sierra."
        )
    return FORMATS.get(path.suffix.lower(), text)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put a file's name into the errors that reading it raises."""
    try:
        with np.errstate(over="raise"):
            yield
    except ValueError as error:
        is_own = isinstance(error, AmbiguousFileError | NoRecordingError)
        raise (type(error) if is_own else ValueError)(f"{path}: {error}") from error
    except (FloatingPointError, OverflowError) as error:
        raise ValueError(f"{path}: A number in the file is too large ({error}).") from error


def open_reader(path: Path, request: Request) -> Reader:
    """Open a recording, to read any stretches of it."""
    request.check()
    request = replace(request, source=str(path))
    base = wfdb_base(path)
    if base is None and path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name a recording in it.")
    if base is None and not path.exists():
        raise FileNotFoundError(
            f"{path}: no such file, and no WFDB header {path.name}.hea."
        )
    with naming(path):
        module = wfdb if base else _format_of(path)
        return Reader(module.open_source(base or path, request), request)


def open_record(path: Path, request: Request) -> Record:
    """Read a recording, but leave a long signal in its file, as a `Lazy`."""
    reader = open_reader(path, request)

    def read(start: int, stop: int) -> np.ndarray:
        with naming(path):
            return reader.samples(start, stop)

    with naming(path):
        head = reader.record(0, min(reader.n_times, LONG // reader.n_leads), all_marks=True)
    head = replace(head, source=str(path))
    if head.signal.shape[1] == reader.n_times:
        return head
    return with_signal(head, Lazy((reader.n_leads, reader.n_times), request.dtype, read))


def read_record(
    path: PathLike,
    fs: float | None = None,
    *,
    leads: str | int | Sequence[str | int] | None = None,
    unit: str | None = None,
    gain: float | None = None,
    zero: float | None = None,
    start: float = 0.0,
    stop: float | None = None,
    recording: int | None = None,
    annotators: Sequence[str] | str = "atr",
    dtype: Any = np.float64,
    time_column: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Record:
    r"""Read a recording, in whichever format its content shows it to be.

    That may be WFDB, EDF, BDF, text, Excel, Parquet, NumPy, MATLAB, the XML of GE MUSE, GE
    CardioSoft, Philips Sierra or HL7 aECG, DICOM, SCP-ECG, ISHNE or BIOPAC.

    Parameters
    ----------
    path : path-like
        The file. For WFDB, with or without ".hea" or ".dat".
    fs : float, optional
        Sampling rate in Hz, for a file that does not state it. Nothing is resampled:
        it replaces the rate of a file's time stamps if that is within 5 %, and is an error
        if it contradicts the file otherwise.
    leads : str, int or sequence of these, optional
        Channels to read, by name or by position among the ECG channels, or "all". By
        default the ECG channels. They must share a sampling rate. MUSE, CardioSoft and
        SCP-ECG files that store eight leads give III, aVR, aVL and aVF if these are named,
        and MUSE also with "all".
    unit : {"V", "mV", "uV", "counts"}, optional
        Unit of the values, for a file that does not state it. Without it they are taken
        for mV if each lead spans 0.03 to 30, and refused otherwise. "counts" keeps a
        converter's counts as they are.
    gain, zero : float, optional
        For a file of counts: millivolts are (count - zero) / gain.
    start, stop : float, optional
        Read only from and up to so many seconds. Annotations then count from `start`.
    recording : int, optional
        Which to read, from 0, if the file holds several, such as sheets or rows of beats.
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
    number(0).check("start", start)
    (number(start, above=True) | NONE).check("stop", stop)
    options = annotators, dtype, recording, time_column, decimal, encoding
    reader = open_reader(Path(path), Request(fs, leads, unit, gain, zero, *options))
    first = round(start * reader.fs)
    last = None
    if stop is not None:
        last = min(max(round(stop * reader.fs), first + 1), reader.n_times)
    with naming(Path(path)):
        if first >= reader.n_times:
            raise ValueError(f"start is past its end, at {reader.n_times / reader.fs:g} s.")
        return replace(reader.record(first, last), source=str(path))


def write_guarded(
    path: Path,
    record: Record,
    overwrite: bool,
    protected: Collection[Path] = (),
    may_repeat: bool = False,
) -> None:
    """Do as `write_record`, with the further options of `staged`."""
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
        wfdb.check_no_orphans(path, record)
    with staged(path, overwrite, protected, may_repeat) as stand_in:
        FORMATS.get(suffix, wfdb).write(stand_in, record)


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
    write_guarded(Path(path), record, overwrite)

"""A recording in memory, and the units of its rows."""

import copy
import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Lazy, as_array, float_type, is_column, refuse_infinity
from .._params import require_fs

COUNTS = "counts"
STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
# By `plain_spelling`.
_MILLIVOLTS_IN = {
    **dict.fromkeys(["v", "volt", "volts"], 1e3),
    **dict.fromkeys(["mv", "millivolt", "millivolts", "мв", "毫伏"], 1.0),
    **dict.fromkeys(["uv", "microvolt", "microvolts", "mikrovolt", "мкв", "微伏"], 1e-3),
    **dict.fromkeys(["nv", "nanovolt", "nanovolts"], 1e-6),
}
_COUNT_UNITS = {COUNTS, "count", "adu", "adc", "lsb", "bit", "bits", "raw", "digital"}


def plain_spelling(unit: str) -> str:
    """Return a unit in lower case, without spaces, and with "u" for micro."""
    return re.sub("[µμ]", "u", "".join(unit.split()).lower())


def millivolts_in(unit: str) -> float | None:
    """Return the size of a unit of voltage in mV, or None for any other unit."""
    return _MILLIVOLTS_IN.get(plain_spelling(unit))


def is_counts(unit: str) -> bool:
    """Say whether a unit is a converter's steps."""
    return plain_spelling(unit) in _COUNT_UNITS


def default_name(position: int) -> str:
    """Name a lead that has no name."""
    return f"ECG{position + 1}"


class Annotation(NamedTuple):
    """A mark on a recording, with the fields that WFDB gives it.

    Examples
    --------
    >>> from skecg.io import Annotation
    >>> Annotation(18, "+", "(AFIB").annotator
    'atr'
    """

    sample: int  #: Index into the record's signal.
    symbol: str  #: WFDB's code, such as "N" for a normal beat, or '"' for a comment.
    note: str = ""  #: Free text.
    annotator: str = "atr"  #: The set that it belongs to: WFDB's file extension.
    subtype: int = 0  #: WFDB's field of that name.
    chan: int = 0  #: WFDB's field of that name.
    num: int = 0  #: WFDB's field of that name.


@dataclass(frozen=True, eq=False)
class Record:
    """A recording: its signal, and what the file said about it.

    Every estimator takes a record, or a list of them, and needs no `fs` then. A row
    in another unit than volts or counts, such as a pressure, is passed by as no ECG.
    Records are immutable; `dataclasses.replace` makes one with another signal.

    Parameters
    ----------
    signal : ndarray of shape (n_leads, n_times)
        Voltages in mV, with NaN where samples are missing. A 1-D array is one lead.
    fs : float
        Sampling rate in Hz.
    leads : tuple of str, optional
        Name of each lead. By default "ECG1", "ECG2" and so on.
    units : tuple of str, optional
        Unit of each row of `signal`: "mV", except for channels that are no voltage.
    annotations : tuple of Annotation, optional
        Marks, in order of time.
    stored_units : tuple of str, optional
        Unit of each lead in the file, which `write_record` converts back to.
    comments : tuple of str, optional
        The comments of a WFDB header.
    start_date : datetime.date, optional
        Day of the first sample.
    start_time : datetime.time, optional
        Time of day of the first sample.
    other_channels : tuple of str, optional
        Names of the file's channels that were not read.
    source : str, optional
        The file that it was read from, which messages name. It is never written.

    Examples
    --------
    >>> from skecg.io import Record
    >>> record = Record([0.0, 1.2, 0.1], fs=360, leads=["II"])
    >>> record.signal.shape, record.units
    ((1, 3), ('mV',))
    """

    signal: np.ndarray
    fs: float
    leads: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    annotations: tuple[Annotation, ...] = ()
    stored_units: tuple[str, ...] = ()
    comments: tuple[str, ...] = ()
    start_date: datetime.date | None = None
    start_time: datetime.time | None = None
    other_channels: tuple[str, ...] = ()
    source: str = ""

    def __post_init__(self) -> None:
        signal = np.atleast_2d(as_array(self.signal, "signal", max_ndim=2))
        refuse_infinity(signal, "signal")
        units = tuple(self.units) or ("mV",) * len(signal)
        per_lead = {
            "leads": tuple(self.leads) or tuple(map(default_name, range(len(signal)))),
            "units": units,
            "stored_units": tuple(self.stored_units) or units,
        }
        for name, values in per_lead.items():
            if len(values) != len(signal):
                raise ValueError(
                    f"{name} has {len(values)} entries for {len(signal)} leads."
                )
        vars(self).update(
            per_lead,
            signal=signal.astype(float_type(signal), copy=False),
            fs=require_fs(self.fs, "Record"),
            annotations=tuple(sorted(self.annotations, key=lambda mark: mark.sample)),
        )

    def __repr__(self) -> str:
        seconds = self.signal.shape[1] / self.fs
        return f"<Record of {', '.join(self.leads)}: {seconds:g} s at {self.fs:g} Hz>"


def with_signal(record: Record, signal: Any) -> Record:
    """Return a record with another signal of its leads, unchecked, as it may be `Lazy`."""
    other = copy.copy(record)
    vars(other)["signal"] = signal
    return other


def with_rows(record: Record, rows: list[int]) -> Record:
    """Return some rows of a record, in that order."""
    if rows == list(range(len(record.leads))):
        return record
    signal: Any = record.signal
    if isinstance(signal, Lazy):
        shape = len(rows), signal.shape[1]
        other = with_signal(
            record, Lazy(shape, signal.dtype, lambda a, b: signal[rows, a:b])
        )
    else:
        other = with_signal(record, signal[rows])
    for name in ("leads", "units", "stored_units"):
        vars(other)[name] = tuple(getattr(record, name)[row] for row in rows)
    return other


def ecg_rows(record: Record) -> list[int]:
    """Return the rows that are in volts or counts, or all if there are no such rows."""
    rows = [k for k, u in enumerate(record.units) if millivolts_in(u) or is_counts(u)]
    return rows or list(range(len(record.units)))


def ecg_of(record: Record) -> Record:
    """Return a record without its rows of pressure, breathing and the like."""
    return with_rows(record, ecg_rows(record))


def with_ecg(record: Record, leads: np.ndarray) -> Record:
    """Return a record with new leads in place of its `ecg_rows`, or of all its rows."""
    if len(leads) == len(record.leads):
        return with_signal(record, leads)
    signal = record.signal.copy()
    signal[ecg_rows(record)] = leads
    return with_signal(record, signal)


def records_in(X: Any, name: str = "X") -> list[Record]:
    """Return a Record, or those of a list, as a list. For other input it is empty."""
    if isinstance(X, Record):
        return [X]
    if not (is_column(X) or isinstance(X, list | tuple)):
        return []
    records = [item for item in X if isinstance(item, Record)]
    if 0 < len(records) < len(X):
        raise TypeError(
            f"{name} mixes Records with other items, whose rate is unknown. Wrap each "
            "array as skecg.io.Record(signal, fs)."
        )
    return records


def called(record: Record) -> str:
    """Name a record in a message."""
    return f"the record {record.source}".strip()


def numbered(records: list[Record]) -> list[Record]:
    """Return records in which a position stands in for any `source` that is absent."""
    named = list(map(copy.copy, records))
    for k, record in enumerate(named if len(named) > 1 else []):
        vars(record)["source"] = record.source or f"record {k}"
    return named


def lead_key(name: str) -> str:
    """Return what the spellings of a lead's name have in common."""
    # MIT-BIH calls its lead II "MLII", and Italian and French devices "DII".
    key = re.sub(r"[\W_]*(lead|ecg|ekg)[\W_]*", "", name.casefold().strip())
    return re.sub(r"^(ml|d)(?=i{1,3}$)", "", key)


def rows_named(record: Record, names: Sequence[str], advice: str = "") -> list[int]:
    """Return the rows of leads in any spelling, or refuse with some `advice`."""
    keys, has = list(map(lead_key, record.leads)), ", ".join(record.leads)
    if missing := [name for name in names if lead_key(name) not in keys]:
        raise ValueError(
            f"The leads {', '.join(missing)} are missing from {called(record)}, which has "
            f"{has}. {advice}".strip()
        )
    if keys == list(map(lead_key, names)):
        return list(range(len(keys)))
    if twice := [name for name in names if keys.count(lead_key(name)) > 1]:
        raise ValueError(f"Several leads of {called(record)} ({has}) may be {twice[0]}.")
    return [keys.index(lead_key(name)) for name in names]


def moved_start(
    date: datetime.date | None, time: datetime.time | None, seconds: float
) -> dict[str, Any]:
    """Return the `start_date` and `start_time` of a record that begins so much later."""
    if not seconds or time is None:
        return {}
    start = datetime.datetime.combine(date or datetime.date.min, time)
    start += datetime.timedelta(seconds=seconds)
    return {"start_date": date and start.date(), "start_time": start.time()}

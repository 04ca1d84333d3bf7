"""Read the arguments that the functions of this package share."""

import inspect
from collections.abc import Callable
from functools import wraps
from numbers import Integral
from os import PathLike
from typing import Any, TypeVar, cast

import numpy as np

from .._arrays import as_array, as_lead
from .._params import check_lowest_rate, human_rate, require_fs
from .._records import Record, called, ecg_of, ecg_rows, lead_key, rate_for, records_in
from ._qrs import LOWEST_FS

_Function = TypeVar("_Function", bound=Callable[..., Any])


def checked_fs(x: Any, fs: float | None, heart_rate: float | None, needed_by: str) -> float:
    """Return the `human_rate` of a signal, which must show a QRS complex."""
    if isinstance(x, str | PathLike):
        raise TypeError(f"{needed_by} takes a signal; skecg.io.read_record reads {x}.")
    fs = require_fs(rate_for(x, fs, needed_by) if isinstance(x, Record) else fs, needed_by)
    check_lowest_rate(fs, heart_rate, LOWEST_FS)
    return human_rate(fs, heart_rate)


def all_leads(x: Any, axis: int | None = None) -> np.ndarray:
    """Return a Record's ECG or an array's samples, of shape (n_leads, n_times)."""
    x, axis = (ecg_of(x).signal, -1) if isinstance(x, Record) else (x, axis)
    return np.atleast_2d(as_array(x, "x", 2, axis))


def one_lead(x: Any, lead: str | int | None) -> np.ndarray:
    """Return a 1-D array, or a lead of a Record: by default II, or else the first."""
    if not isinstance(x, Record):
        if lead is not None:
            raise ValueError("lead chooses among the leads of a Record, and x is none.")
        return as_lead(x)
    keys = list(map(lead_key, x.leads))
    if lead is None:
        # A flat or missing lead comes last.
        is_dead = ~(np.fmax.reduce(x.signal, 1) > np.fmin.reduce(x.signal, 1))
        row = min(ecg_rows(x), key=lambda k: (is_dead[k], keys[k] != "ii"))
    elif isinstance(lead, str) and lead_key(lead) in keys:
        row = x.leads.index(lead) if lead in x.leads else keys.index(lead_key(lead))
    elif isinstance(lead, Integral) and -len(keys) <= int(lead) < len(keys):
        row = int(lead)
    elif np.ndim(lead):
        raise ValueError(f"lead is one name or position; got {lead!r}.")
    else:
        raise ValueError(f"lead is {lead!r}, but {called(x)} has {', '.join(x.leads)}.")
    return as_lead(x.signal[row])


def checked_beats(beats: Any, n_times: int) -> np.ndarray:
    """Return the beats that a caller gave, as samples."""
    if np.size(beats) == 0:
        return np.empty(0, np.int64)
    marks = as_array(beats, "beats", max_ndim=1)
    is_valid = (marks == np.round(marks)) & (marks >= 0) & (marks < n_times)
    if not is_valid.all() or (marks[1:] < marks[:-1]).any():
        raise ValueError(
            f"beats must be sample indices from 0 to {n_times - 1}, in rising order."
        )
    return marks.astype(np.int64)


def record_by_record(function: _Function) -> _Function:
    """Let a function of one recording take a list of Records, and `beats` for each."""

    @wraps(function)
    def call(x: Any, fs: Any = None, *args: Any, **options: Any) -> Any:
        if isinstance(x, Record) or not records_in(x, "x"):
            return function(x, fs, *args, **options)
        beats = args[0] if args else options.get("beats")
        if beats is None or "beats" not in inspect.signature(function).parameters:
            return [function(one, fs, *args, **options) for one in x]
        if len(beats) != len(x):
            raise ValueError(f"beats must hold an array for each of the {len(x)} records.")
        if not args:
            del options["beats"]
        pairs = zip(x, beats, strict=True)
        return [function(one, fs, own, *args[1:], **options) for one, own in pairs]

    return cast(_Function, call)

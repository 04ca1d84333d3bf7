"""Read an array of samples, and refuse what is not a signal."""

import os
import reprlib
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from .mistakes import check_time_is_last

#: An array with time on its last axis, a DataFrame, a `Record`, or a list of records.
Signals: TypeAlias = Any


def _as_numbers(X: Any, name: str) -> np.ndarray:
    if hasattr(X, "signal") and hasattr(X, "stored_units"):
        raise TypeError(
            f"{name} is a Record, and its samples are wanted. Pass record.signal, or "
            "record.signal[0] for its first lead."
        )
    if isinstance(X, Mapping) and "data" in X:
        raise ValueError(
            f"{name} is a whole dataset, and its signals are wanted. Pass its data."
        )
    if sparse.issparse(X):
        raise TypeError(f"{name} is sparse; pass a dense array, as from {name}.toarray().")
    if np.ma.isMaskedArray(X):
        data = _as_numbers(X.data, name)
        return np.where(np.ma.getmaskarray(X), np.nan, data)
    if isinstance(X, str | os.PathLike):
        raise ValueError(
            f"{name} must hold real numbers; got text. If {os.fspath(X)!r} is a file, pass "
            "what skecg.io.read_record makes of it."
        )
    try:
        array = np.asarray(X)
    except ValueError as error:
        if "inhomogeneous" not in str(error):
            raise
        raise ValueError(
            f"The signals in {name} differ in length. Pass them one at a time."
        ) from error
    if array.dtype == object and hasattr(X, "isna"):  # pandas' nullable columns
        array = np.where(X.isna(), np.nan, array)
    if array.dtype == object:
        for value in array.flat:
            if not isinstance(value, Real):
                raise ValueError(
                    f"{name} must hold real numbers; found {reprlib.repr(value)}."
                )
        return array.astype(np.float64)
    if array.dtype.kind not in "biuf":
        kind = {"c": "complex numbers", "U": "text", "S": "text"}.get(array.dtype.kind)
        hint = " skecg.io.read_record reads a file." if kind == "text" else ""
        raise ValueError(f"{name} must hold real numbers; got {kind or array.dtype}.{hint}")
    return array


def as_array(
    X: Any, name: str = "X", max_ndim: int = 3, axis: int | None = None
) -> np.ndarray:
    """Return signals of one length with time last, if possible without a copy."""
    array = _as_numbers(X, name)
    if not 1 <= array.ndim <= max_ndim:
        shapes = ["(n_times,)", "(n_signals, n_times)", "(n_records, n_leads, n_times)"]
        raise ValueError(
            f"{name} must have shape {' or '.join(shapes[:max_ndim])}; got {array.shape}."
        )
    if array.size == 0:
        raise ValueError(f"{name} is empty: its shape is {array.shape}.")
    if axis is None:
        check_time_is_last(array, name, is_table=hasattr(X, "columns"))
        return array
    if not isinstance(axis, Integral) or not -array.ndim <= axis < array.ndim:
        raise ValueError(f"axis is {axis!r}, but {name} has shape {array.shape}.")
    return array if axis == -1 else np.moveaxis(array, axis, -1)


def is_column(X: Any) -> bool:
    """Say whether `X` is a Series or array of objects, as indexing a list can give."""
    return getattr(X, "dtype", None) == np.dtype(object) and np.ndim(X) == 1


def float_type(array: np.ndarray) -> type[np.floating]:
    """Return float32 for float32 input, and float64 for any other."""
    is_single = array.dtype.kind == "f" and array.dtype.itemsize == 4
    return np.float32 if is_single else np.float64


def peak_to_peak(samples: np.ndarray) -> Any:
    """Return the span of the last axis, without its missing samples."""
    return np.fmax.reduce(samples, axis=-1) - np.fmin.reduce(samples, axis=-1)


def refuse_infinity(array: np.ndarray, name: str = "X") -> None:
    """Raise a ValueError if any sample is infinite."""
    if array.dtype.kind != "f":
        return
    # These reductions skip NaN, and make no temporary array of the input's size.
    if np.fmin.reduce(array, None) == -np.inf or np.fmax.reduce(array, None) == np.inf:
        raise ValueError(f"{name} holds infinite values. Mark missing samples with NaN.")


def as_lead(x: Any, name: str = "x") -> np.ndarray:
    """Return one lead as contiguous float64, with NaN where samples are missing."""
    lead = np.require(as_array(x, name, max_ndim=1), np.float64, ["C", "W"])
    refuse_infinity(lead, name)
    return lead

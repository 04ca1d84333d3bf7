"""Read the layouts in which signals are passed, and refuse what is not a signal."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from ._mistakes import check_time_is_last

#: An array with time on its last axis, a DataFrame, or a list of arrays.
Signals: TypeAlias = Any


def _as_numbers(X: Any, name: str) -> np.ndarray:
    if hasattr(X, "signal") and hasattr(X, "stored_units"):
        raise TypeError(
            f"{name} is a Record, and its samples are wanted. Pass [record.signal] for a "
            "batch of one record, or record.signal[0] for its first lead."
        )
    if sparse.issparse(X):
        raise TypeError(f"{name} is sparse; pass a dense array, as from {name}.toarray().")
    if np.ma.isMaskedArray(X):
        data = _as_numbers(X.data, name)
        return np.where(np.ma.getmaskarray(X), np.nan, data)
    array = np.asarray(X)
    if array.dtype == object and hasattr(X, "isna"):  # pandas' nullable columns
        array = np.where(X.isna(), np.nan, array)
    if array.dtype == object:
        for value in array.flat:
            if not isinstance(value, Real):
                raise ValueError(f"{name} must hold real numbers; found {value!r}.")
        return array.astype(np.float64)
    if array.dtype.kind not in "biuf":
        kind = {"c": "complex numbers", "U": "text", "S": "text"}.get(array.dtype.kind)
        raise ValueError(f"{name} must hold real numbers; got {kind or array.dtype}.")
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
        check_time_is_last(array, name)
        return array
    if not isinstance(axis, Integral) or not -array.ndim <= axis < array.ndim:
        raise ValueError(f"axis is {axis!r}, but {name} has shape {array.shape}.")
    return np.moveaxis(array, axis, -1)


def float_type(array: np.ndarray) -> type[np.floating]:
    """Return float32 for float32 input, and float64 for any other."""
    is_single = array.dtype.kind == "f" and array.dtype.itemsize == 4
    return np.float32 if is_single else np.float64


def refuse_infinity(array: np.ndarray, name: str = "X") -> None:
    """Raise a ValueError if any sample is infinite."""
    if array.dtype.kind != "f":
        return
    # These reductions skip NaN, and make no temporary array of the input's size.
    if np.isinf([np.fmin.reduce(array, None), np.fmax.reduce(array, None)]).any():
        raise ValueError(f"{name} holds infinite values. Mark missing samples with NaN.")


def as_lead(x: Any, name: str = "x") -> np.ndarray:
    """Return one lead as contiguous float64, with NaN where samples are missing."""
    lead = np.require(as_array(x, name, max_ndim=1), np.float64, ["C", "W"])
    refuse_infinity(lead, name)
    return lead


def _is_list_of_records(X: Any) -> bool:
    if isinstance(X, list | tuple) and X:
        if all(hasattr(item, "shape") and np.ndim(item) for item in X):
            return True
        return all(isinstance(item, list | tuple) for item in X) and (
            len({np.shape(item) for item in X}) > 1
        )
    # A column or an array of arrays, as indexing a list of records can give.
    is_column = getattr(X, "dtype", None) == np.dtype(object) and np.ndim(X) == 1
    return is_column and len(X) > 0 and all(np.ndim(item) for item in X)


@dataclass(frozen=True)
class Batch:
    """Signals in any layout, seen as stacks of shape (n_records, n_leads, n_times)."""

    arrays: list[np.ndarray]  #: with time last: one array, or a list's items
    is_list: bool
    #: A structured array whose field "signal" was read, as `load_beats` makes them.
    carrier: np.ndarray | None = None
    axis: int | None = None  #: where time was, before it was moved to the end

    @classmethod
    def read(cls, X: Signals, name: str = "X", axis: int | None = None) -> Batch:
        """Check the layout and type of `X`, but not yet its values."""
        if isinstance(X, np.ndarray) and "signal" in (X.dtype.names or ()):
            return cls([as_array(X["signal"], name)], False, X)
        if _is_list_of_records(X):
            # In a list, the axis is that of each record; a lone lead has only one.
            arrays = [
                as_array(x, f"{name}[{i}]", 2, axis if np.ndim(x) > 1 else None)
                for i, x in enumerate(X)
            ]
            return cls(arrays, True, axis=axis)
        return cls([as_array(X, name, axis=axis)], False, axis=axis)

    @classmethod
    def read_finite(cls, X: Signals, name: str = "X", axis: int | None = None) -> Batch:
        """Do as `read`, and refuse infinite values."""
        batch = cls.read(X, name, axis)
        for array in batch.arrays:
            refuse_infinity(array, name)
        return batch

    @property
    def stacks(self) -> list[np.ndarray]:
        """A 3-D view of each array."""
        return [
            a[:, None] if a.ndim == 2 and not self.is_list else a[(None,) * (3 - a.ndim)]
            for a in self.arrays
        ]

    @property
    def records(self) -> list[np.ndarray]:
        """A 2-D view of each record."""
        return [record for stack in self.stacks for record in stack]

    @property
    def leads(self) -> list[np.ndarray]:
        """A 1-D view of each lead of each record."""
        return leads_of(self.stacks)

    def restore(self, stacks: list[np.ndarray]) -> Signals:
        """Put one result for each stack back into the input's layout."""
        results = [
            stack.reshape(*array.shape[:-1], stack.shape[-1])
            for array, stack in zip(self.arrays, stacks, strict=True)
        ]
        if self.axis is not None:
            results = [np.moveaxis(a, -1, self.axis) if a.ndim > 1 else a for a in results]
        if self.carrier is not None:
            fields = {name: self.carrier[name] for name in self.carrier.dtype.names or ()}
            return structured(**fields | {"signal": results[0]})
        return results if self.is_list else results[0]


def time_last(X: Signals, axis: int | None) -> Signals:
    """Return signals in their layout, but with time on the last axis."""
    if axis is None:
        return X
    batch = Batch.read(X, axis=axis)
    return batch.arrays if batch.is_list else batch.arrays[0]


def leads_of(stacks: list[np.ndarray]) -> list[np.ndarray]:
    """Return a 1-D view of each lead of some 3-D stacks."""
    return [lead for stack in stacks for record in stack for lead in record]


def structured(**fields: np.ndarray) -> np.ndarray:
    """Join arrays of equal length into one, with a field for each."""
    dtype = [(name, values.dtype, values.shape[1:]) for name, values in fields.items()]
    joined = np.empty(len(fields["signal"]), dtype)
    for name, values in fields.items():
        joined[name] = values
    return joined

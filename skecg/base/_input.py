"""Read the layouts in which signals are passed, and refuse what is not a signal."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

#: An array with time on its last axis, a DataFrame, or a list of arrays.
Signals: TypeAlias = Any

_MOST_LEADS, _FEWEST_TIMES = 16, 500


def _as_numbers(X: Any, name: str) -> np.ndarray:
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


def as_array(X: Any, name: str = "X", max_ndim: int = 3) -> np.ndarray:
    """Return signals of one length as a numeric array, if possible without a copy."""
    array = _as_numbers(X, name)
    if not 1 <= array.ndim <= max_ndim:
        shapes = ["(n_times,)", "(n_signals, n_times)", "(n_records, n_leads, n_times)"]
        raise ValueError(
            f"{name} must have shape {' or '.join(shapes[:max_ndim])}; got {array.shape}."
        )
    if array.size == 0:
        raise ValueError(f"{name} is empty: its shape is {array.shape}.")
    if (
        array.ndim > 1
        and array.shape[-1] <= _MOST_LEADS
        and array.shape[-2] >= _FEWEST_TIMES
    ):
        how = f"{name}.T" if array.ndim == 2 else f"{name}.transpose(0, 2, 1)"
        raise ValueError(
            f"{name} has shape {array.shape}, which looks like (n_times, n_leads). "
            f"Time must be the last axis: transpose it with {how}."
        )
    return array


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

    arrays: list[np.ndarray]  #: as they were passed: one array, or a list's items
    is_list: bool
    #: A structured array whose field "signal" was read, as `load_beats` makes them.
    carrier: np.ndarray | None = None

    @classmethod
    def read(cls, X: Signals, name: str = "X") -> Batch:
        """Check the layout and type of `X`, but not yet its values."""
        if isinstance(X, np.ndarray) and "signal" in (X.dtype.names or ()):
            return cls([as_array(X["signal"], name)], False, X)
        if _is_list_of_records(X):
            return cls([as_array(x, f"{name}[{i}]", 2) for i, x in enumerate(X)], True)
        return cls([as_array(X, name)], False)

    @classmethod
    def read_finite(cls, X: Signals, name: str = "X") -> Batch:
        """Do as `read`, and refuse infinite values."""
        batch = cls.read(X, name)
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
        if self.carrier is not None:
            fields = {name: self.carrier[name] for name in self.carrier.dtype.names or ()}
            return structured(**fields | {"signal": results[0]})
        return results if self.is_list else results[0]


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

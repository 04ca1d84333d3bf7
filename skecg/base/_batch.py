"""Read the layouts in which signals are passed, and put results back into them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._arrays import Signals, as_array, is_column, refuse_infinity
from .._records import Record, ecg_of, records_in, with_ecg, with_signal


def _is_list_of_arrays(X: Any) -> bool:
    if isinstance(X, list | tuple) and X:
        if all(hasattr(item, "shape") and np.ndim(item) for item in X):
            return True
        are_lists = all(isinstance(item, list | tuple) for item in X)
        return are_lists and len({np.shape(item) for item in X}) > 1
    return is_column(X) and len(X) > 0 and all(np.ndim(item) for item in X)


@dataclass(frozen=True)
class Batch:
    """Signals in any layout, seen as stacks of shape (n_records, n_leads, n_times)."""

    arrays: list[np.ndarray]  #: with time last: one array, or a list's items
    is_list: bool
    #: A structured array whose field "signal" was read, as `load_beats` makes them.
    carrier: np.ndarray | None = None
    axis: int | None = None  #: where time was, before it was moved to the end
    sources: tuple[Record, ...] = ()  #: the Records whose signals these are
    is_lone: bool = False  #: the list's only item was passed by itself

    @classmethod
    def read(
        cls, X: Signals, name: str = "X", axis: int | None = None, all_rows: bool = False
    ) -> Self:
        """Check the layout and type of `X`, but not yet its values.

        Of a Record it takes the ECG leads, or with `all_rows` the other channels too.
        """
        if sources := records_in(X, name):  # these know their axis
            arrays = [
                as_array((r if all_rows else ecg_of(r)).signal, name, 2, -1)
                for r in sources
            ]
            return cls(arrays, True, sources=tuple(sources), is_lone=isinstance(X, Record))
        if isinstance(X, np.ndarray) and "signal" in (X.dtype.names or ()):
            return cls([as_array(X["signal"], name)], False, X)
        if _is_list_of_arrays(X):
            # In a list, the axis is that of each record; a lone lead has only one.
            arrays = [
                as_array(x, f"{name}[{i}]", 2, axis if np.ndim(x) > 1 else None)
                for i, x in enumerate(X)
            ]
            return cls(arrays, True, axis=axis)
        return cls([as_array(X, name, axis=axis)], False, axis=axis)

    @classmethod
    def read_finite(
        cls, X: Signals, name: str = "X", axis: int | None = None, all_rows: bool = False
    ) -> Self:
        """Do as `read`, and refuse infinite values."""
        batch = cls.read(X, name, axis, all_rows)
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
        if self.axis not in (None, -1):
            results = [np.moveaxis(a, -1, self.axis) if a.ndim > 1 else a for a in results]
        if self.carrier is not None:
            fields = {name: self.carrier[name] for name in self.carrier.dtype.names or ()}
            return structured(**fields | {"signal": results[0]})
        if self.sources:
            pairs = zip(self.sources, results, strict=True)
            return self.like_input([with_ecg(*pair) for pair in pairs])
        return self.like_input(results)

    def like_input(self, items: list[Any]) -> Any:
        """Return an item for each array as a list, unless the input was none."""
        return items if self.is_list and not self.is_lone else items[0]


def with_rows_known(X: Signals, records: Sequence[Record]) -> Signals:
    """Return arrays as Records, if they stand for some that have more rows than ECG."""
    if records_in(X) or all(ecg_of(record) is record for record in records):
        return X
    is_lone = not _is_list_of_arrays(X) and np.ndim(X) == 2
    arrays = [X] if is_lone else list(X) if np.iterable(X) else []
    if list(map(np.shape, arrays)) != [record.signal.shape for record in records]:
        return X
    like = list(map(with_signal, records, map(np.asarray, arrays)))
    return like[0] if is_lone else like


def time_last(X: Signals, axis: int | None) -> Signals:
    """Return signals in their layout, but with time on the last axis."""
    if axis is None or records_in(X):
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

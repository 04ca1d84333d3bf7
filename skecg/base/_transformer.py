"""The contract that every signal transformer keeps."""

import copy
import warnings
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.utils import Tags

from .._arrays import Signals, check_rows_are_records, float_type, refuse_infinity
from .._dsp import bridge_by_mirroring
from .._records import Record, carrying_rate, check_rate, numbered, records_in, with_ecg
from ._batch import Batch
from ._compare import mean_over_leads, snr_per_lead
from ._derived import filter_and_derive, filter_and_reconcile
from ._faults import filter_around_faults
from ._pieces import Blocking, Piece, cut
from ._tunable import Tunable
from ._workers import run

# Leads whose peak is further than this many octaves from 1 are rescaled by a power of
# two, which is exact, so that squares neither overflow nor vanish.
_SAFE_OCTAVES = 24


class _Framed(OneToOneFeatureMixin, TransformerMixin, Tunable):
    """Holds the `transform` that scikit-learn wraps, to put a table into a DataFrame."""

    def transform(self, X: Signals, table: np.ndarray) -> Signals:
        return table


class SignalTransformer(_Framed, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Base class of the transformers that map signals to signals.

    It deals with layouts, types, gaps, extreme units, long records and threads. A
    subclass takes `fs` and `n_jobs` in its constructor, and writes `_filter`.

    Notes
    -----
    The hooks start with an underscore because a method's users do not call them. These
    are as stable as any public name:

    ``_filter(leads)``
        Return the result for finite float leads of shape (n_leads, n_times), which it
        may overwrite. ``self._fs`` is the checked sampling rate.
    ``_allowed``
        A dict of what each parameter may be; see `Allowed`. The rate is required unless
        ``_needs_fs`` is False. Extend ``_check_params()`` to check several together.
    ``_space()``
        Return what to tune: for each parameter a list, a range, or (low, high) on a log
        scale.
    ``_resolved()``
        Return the values in use of the parameters that were left to be worked out, such
        as a level of None. A search starts from them.
    ``_blocking(n_leads)``
        Return a `Blocking` if a long record may be cut along time.
    ``_filter_records(records, missing)``
        In place of `_filter`, take records of shape (n_records, n_leads, n_times) and
        the mask of their bridged gaps, or None. If the transformer has a true
        ``cross_lead``, the leads of a record arrive together.
    ``_blind_parts()``
        Return a transformer for the part of the work that `skecg.metrics.blind_scorer`
        cannot judge, such as baseline removal, and one for the rest. Either may be None.

    If the constructor also takes `axis`, `faults` or `heart_rate`, they work as in
    skecg's own transformers. A method that learns overrides `fit`, and calls this one
    first.

    Examples
    --------
    >>> import numpy as np
    >>> from skecg.base import SignalTransformer
    >>> class Centre(SignalTransformer):
    ...     def __init__(self, fs=None, *, n_jobs=None):
    ...         self.fs, self.n_jobs = fs, n_jobs
    ...
    ...     def _filter(self, leads):
    ...         return leads - np.median(leads, axis=1, keepdims=True)
    >>> Centre(fs=360).transform([4, 5, 5, np.nan, 5])
    array([-1.,  0.,  0., nan,  0.])
    """

    n_jobs: int | None

    def fit(self, X: Signals, y: Any = None) -> Self:
        """Check the parameters and the input.

        %(fit)s
        """
        if records := records_in(X):
            for record in {record.fs: record for record in records}.values():
                self._for(record)
        else:
            self._check_params()
        self._note_columns(X, Batch.read_finite(X, axis=self.axis))
        return self

    def transform(self, X: Signals) -> Signals:  # type: ignore[override]
        """Process each record on its own.

        Parameters
        ----------
        X : array-like, Record or list of these
            Shape (n_times,), (n_records, n_times) or (n_records, n_leads, n_times),
            or a list of records of any lengths. Time is the last axis, unless `axis`
            names another. NaN marks missing samples. Of the beats
            from `load_beats` the windows are processed, and the rest is passed on.
            A `skecg.io.Record` brings its own rate and axis.

        Returns
        -------
        ndarray, Record or list of these
            The result in the layout and unit of `X`, with NaN where `X` has it:
            float32 if `X` is, and float64 otherwise. A Record keeps its other fields.
        """
        if records := records_in(X):
            results = self._transform_each_rate(records)
            return results[0] if isinstance(X, Record) else results
        self._check_params()
        batch, rate = Batch.read(X, axis=self.axis), check_rate(X, self)
        is_table = not batch.is_list and batch.carrier is None and batch.arrays[0].ndim == 2
        if is_table and self._checks_rows and getattr(self, "cross_lead", False):
            check_rows_are_records(batch.arrays[0], self._fs)
        result = batch.restore(self._transform_batch(batch))
        if is_table:  # nothing else fits in a DataFrame
            result = self._frame(X, batch, result)
        rate = self._fs_out or rate
        return carrying_rate(result, rate) if rate else result

    def fit_transform(self, X: Signals, y: Any = None, **params: Any) -> Signals:
        """Do `fit`, and then `transform`."""
        # scikit-learn's own would force any layout into a DataFrame under `set_output`.
        return self.fit(X, y, **params).transform(X)

    def _transform_each_rate(self, records: list[Record]) -> list[Record]:
        results, named = list(records), numbered(records)
        for fs in dict.fromkeys(record.fs for record in records):
            places = [k for k, record in enumerate(records) if record.fs == fs]
            step = self._for(records[places[0]])
            stacks = step._transform_batch(
                Batch.read([named[k] for k in places], all_rows=self._takes_any_channel)
            )
            for k, stack in zip(places, stacks, strict=True):
                results[k] = step._record_out(records[k], stack[0])
        return results

    def _frame(self, X: Signals, batch: Batch, table: np.ndarray) -> Signals:
        # `set_output` names the columns as at `fit`, which may have seen another length.
        framed, is_indexed_by_time = self, self.axis in (0, -2)
        if np.shape(X)[-1] != getattr(self, "n_features_in_", 0):
            framed = copy.copy(self)
            framed._note_columns(X, batch)
        result = _Framed.transform(framed, X if len(X) == len(table) else None, table)
        if is_indexed_by_time and hasattr(X, "iloc") and hasattr(result, "iloc"):
            result.columns, result.index = X.columns, self._index_out(X.index)
        return result

    def score(self, X: Signals, y: Signals, sample_weight: Any = None) -> float:
        """Return the SNR of the result against a clean reference.

        Parameters
        ----------
        X : array-like, Record or list of these
            Noisy signals.
        y : array-like, Record or list of these
            Clean signals, in the shape of the result.
        %(options)s

        Returns
        -------
        float
            The mean over records and leads, in dB; see `skecg.metrics.snr`. If `y`
            holds a label for each record it is NaN, with a warning.
        """
        if _holds_labels(y, Batch.read(X, axis=self.axis)):
            # Not an error, since scikit-learn calls `score` with whatever `fit` got.
            message = "y holds labels, not clean signals, so there is no SNR."
            warnings.warn(message, UndefinedMetricWarning, stacklevel=2)
            return np.nan
        return mean_over_leads(snr_per_lead, y, self.transform(X), sample_weight, self.axis)

    def _filter(self, leads: np.ndarray) -> np.ndarray:
        """Process finite leads of shape (n_leads, n_times), which it may overwrite."""
        raise NotImplementedError

    def _filter_records(
        self, records: np.ndarray, missing: np.ndarray | None
    ) -> np.ndarray:
        """Process a 3-D stack. Override it to see which leads and gaps belong where."""
        filtered = self._filter(records.reshape(-1, records.shape[-1]))
        return filtered.reshape(*records.shape[:2], -1)

    def _blocking(self, n_leads: int) -> Blocking | None:
        """Say how a long record may be cut, or None if it must be seen whole."""
        return None

    def _blind_parts(self) -> tuple[Any, Any]:
        """Return the part of this step that SURE cannot judge, and the part that it can."""
        return None, self

    # The hooks from here to `_index_out` are for skecg's own methods, and may change.

    #: Whether to process the rows of a Record that are no ECG, too.
    _takes_any_channel = False
    #: Whether to spare the method the leads that can be derived from others.
    _is_slow = False
    #: Whether to warn if the rows of 2-D input seem to be the leads of one record.
    _checks_rows = True
    #: Set on a stream's own copy, whose input does not truly end where it does.
    _is_live = False

    @property
    def _is_unit_free(self) -> bool:
        """Whether scaling the input only scales the result, so that it may be rescaled."""
        return True

    def _joins(self, n_leads: int) -> bool:
        """Say whether so many leads of a record inform each other."""
        return getattr(self, "cross_lead", False) and n_leads > 1

    @property
    def _derives(self) -> bool:
        """Whether leads that are sums of others are to be the same sums afterwards."""
        return getattr(self, "derive_leads", False)

    @property
    def _level_removed(self) -> float:
        """The share of a constant that the method removes."""
        return 0.0

    @property
    def _fs_out(self) -> float | None:
        """The rate of the result, if the method sets one. It then writes the next three."""
        return None

    def _n_times_out(self, n_times: int) -> int:
        """Return the length of the result."""
        return n_times

    def _record_out(self, record: Record, signal: np.ndarray) -> Record:
        """Return the Record that holds the result."""
        return with_ecg(record, signal)

    def _index_out(self, index: Any) -> Any:
        """Return the result's index, for a DataFrame that is indexed by time."""
        return index

    def _note_columns(self, X: Signals, batch: Batch) -> None:
        array, axis = batch.arrays[0], -1 if batch.axis is None else batch.axis
        as_given = np.moveaxis(array, -1, axis) if array.ndim > 1 else array
        self.n_features_in_ = as_given.shape[-1]
        columns = list(getattr(X, "columns", []))
        if columns and all(isinstance(column, str) for column in columns):
            self.feature_names_in_ = np.array(columns, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_

    def _transform_batch(self, batch: Batch) -> list[np.ndarray]:
        """Return each stack's result. Extend it to see the records before they are cut."""
        outputs: list[np.ndarray] = []
        pieces: list[Piece] = []
        is_joint = getattr(self, "cross_lead", False) or self._derives
        for stack in batch.stacks:
            shape = (*stack.shape[:2], self._n_times_out(stack.shape[2]))
            outputs.append(np.empty(shape, float_type(stack)))
            blocking = self._blocking(stack.shape[1])
            pieces += cut(stack, outputs[-1], blocking, is_joint)
        run(self._transform_records, pieces, effective_n_jobs(self.n_jobs))
        return outputs

    def _transform_records(self, records: np.ndarray) -> np.ndarray:
        peaks, missing = _peaks(records), None
        if not np.isfinite(peaks).all():
            refuse_infinity(records)
            missing = np.isnan(records)
            for index in zip(*np.nonzero(missing.any(axis=-1)), strict=True):
                bridge_by_mirroring(records[index])
            peaks = _peaks(records)
        octaves = np.frexp(peaks)[1]
        octaves[np.abs(octaves) <= _SAFE_OCTAVES] = 0
        if octaves.any() and self._is_unit_free:
            result = self._filter_bridged(np.ldexp(records, -octaves), missing)
            result = np.ldexp(result, octaves)
        else:
            result = self._filter_bridged(records, missing)
        if missing is not None and missing.shape == result.shape:
            result[missing] = np.nan
        return result

    def _filter_bridged(
        self, records: np.ndarray, missing: np.ndarray | None
    ) -> np.ndarray:
        if self._derives and records.shape[1] > 1:
            keeping_sums = filter_and_derive if self._is_slow else filter_and_reconcile
            return keeping_sums(
                self._filter_around_faults, records, missing, self._fs, self._level_removed
            )
        return self._filter_around_faults(records, missing)

    def _filter_around_faults(
        self, records: np.ndarray, missing: np.ndarray | None
    ) -> np.ndarray:
        if getattr(self, "faults", False) and self.fs is not None:
            joint = self._joins(records.shape[1])
            return filter_around_faults(
                self._filter_records, records, missing, self._fs, joint
            )
        return self._filter_records(records, missing)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.no_validation = True  # any length and layout; `Batch` does the checking
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _holds_labels(y: Any, batch: Batch) -> bool:
    """Say whether `y` has one scalar for each record of a batch."""
    if y is None or records_in(y, "y") or (batch.arrays[0].ndim == 1 and not batch.is_list):
        return False
    items = np.atleast_1d(y) if not isinstance(y, list | tuple) else y
    return len(items) == sum(map(len, batch.stacks)) and np.ndim(items[0]) == 0


def _peaks(records: np.ndarray) -> np.ndarray:
    return np.maximum(records.max(-1, keepdims=True), -records.min(-1, keepdims=True))

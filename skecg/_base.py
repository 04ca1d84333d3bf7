"""The contract that every signal transformer keeps.

A method subclasses `SignalTransformer`, lists what its parameters may be, and writes
`_filter` for finite leads of one length. Layouts, types, gaps, extreme units, long
records and threads are dealt with here.
"""

from __future__ import annotations

import copy
import warnings
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from joblib import effective_n_jobs
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.utils import Tags

from ._compare import mean_over_leads, snr_per_lead
from ._dsp.gaps import bridge_by_mirroring
from ._input import Batch, Signals, float_type, refuse_infinity
from ._params import N_JOBS, NONE, POSITIVE, Allowed, require_fs
from ._pieces import Blocking, Piece, cut
from ._workers import run

if TYPE_CHECKING:
    from optuna.distributions import BaseDistribution

# Leads whose peak is further than this many octaves from 1 are rescaled by a power of
# two, which is exact, so that squares neither overflow nor vanish.
_SAFE_OCTAVES = 24


class Tunable(BaseEstimator):
    """An estimator with checked parameters and a search space of its own."""

    #: What each parameter may be, besides `fs` and `n_jobs`.
    _allowed: ClassVar[dict[str, Allowed]] = {}
    _needs_fs: ClassVar[bool] = True
    fs: float | None

    def _check_params(self) -> None:
        """Refuse bad parameters. Subclasses add the checks that involve several."""
        allowed = {"fs": POSITIVE | NONE, "n_jobs": N_JOBS, **self._allowed}
        for name, values in allowed.items():
            if hasattr(self, name):
                values.check(name, getattr(self, name))
        if self._needs_fs:
            require_fs(self.fs, type(self).__name__)

    @property
    def _fs(self) -> float:
        return require_fs(self.fs, type(self).__name__)

    def _space(self) -> dict[str, Any]:
        """Return the search space: a list, a range or (low, high) for a log scale."""
        return {}

    def _resolved(self) -> dict[str, Any]:
        """Return the values in use of searched parameters that may be left automatic."""
        return {}

    def search_space(self) -> dict[str, BaseDistribution]:
        """Return the values that `OptunaSearch` tries when it is given no space.

        Returns
        -------
        dict
            An Optuna distribution for each parameter that is worth tuning.
        """
        from ._distributions import as_distribution  # loads Optuna

        self._check_params()
        return {name: as_distribution(spec) for name, spec in self._space().items()}


class _Framed(OneToOneFeatureMixin, TransformerMixin, Tunable):
    """Holds the `transform` that scikit-learn wraps for `set_output`."""

    def transform(self, X: Signals) -> Signals:
        batch = Batch.read(X)
        return batch.restore(self._transform_batch(batch))


class SignalTransformer(_Framed, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Base class of the transformers that map signals to signals."""

    n_jobs: int | None

    def fit(self, X: Signals, y: Any = None) -> Self:
        """Check the parameters and the input.

        Parameters
        ----------
        X : array-like or list of arrays
            Signals, as for `transform`.
        y : object, optional
            Ignored.

        Returns
        -------
        self
            The transformer.
        """
        self._check_params()
        batch = Batch.read_finite(X)
        self._note_columns(X, batch)
        self._learn(batch)
        return self

    def transform(self, X: Signals) -> Signals:
        """Process each record on its own.

        Parameters
        ----------
        X : array-like or list of arrays
            Shape (n_times,), (n_records, n_times) or (n_records, n_leads, n_times),
            or a list of records of any lengths. NaN marks missing samples. Of the beats
            from `load_beats` the windows are processed, and the rest is passed on.

        Returns
        -------
        ndarray or list of ndarray
            The result in the layout and unit of `X`, with NaN where `X` has it:
            float32 if `X` is, and float64 otherwise.
        """
        self._check_params()
        batch = Batch.read(X)
        # `set_output` names the columns as at `fit`, which may have seen another length.
        framed, n_times = self, batch.arrays[0].shape[-1]
        if not batch.is_list and n_times != getattr(self, "n_features_in_", 0):
            framed = copy.copy(self)
            framed._note_columns(X, batch)
        return _Framed.transform(framed, X)

    def score(self, X: Signals, y: Signals) -> float:
        """Return the SNR of the result against a clean reference.

        Parameters
        ----------
        X : array-like or list of arrays
            Noisy signals.
        y : array-like or list of arrays
            Clean signals, in the shape of the result.

        Returns
        -------
        float
            The mean over records and leads, in dB; see `skecg.metrics.snr`. If `y`
            holds a label for each record it is NaN, with a warning.
        """
        if _holds_labels(y, Batch.read(X)):
            # Not an error, since scikit-learn calls `score` with whatever `fit` got.
            message = "y holds labels, not clean signals, so there is no SNR."
            warnings.warn(message, UndefinedMetricWarning, stacklevel=2)
            return np.nan
        return mean_over_leads(snr_per_lead, y, self.transform(X))

    def _filter(self, leads: np.ndarray) -> np.ndarray:
        """Process finite leads of shape (n_leads, n_times), which it may overwrite."""
        raise NotImplementedError

    def _filter_records(
        self, records: np.ndarray, missing: np.ndarray | None
    ) -> np.ndarray:
        """Process a 3-D stack. Override it to see which leads and gaps belong where."""
        filtered = self._filter(records.reshape(-1, records.shape[-1]))
        return filtered.reshape(*records.shape[:2], -1)

    def _learns(self) -> bool:
        """Say whether `_learn` does anything."""
        return False

    def _learn(self, batch: Batch) -> None:
        """Learn from the training signals. Most methods have nothing to learn."""

    def _blocking(self, n_leads: int) -> Blocking | None:
        """Say how a long record may be cut, or None if it must be seen whole."""
        return None

    def _joins_leads(self) -> bool:
        """Say whether `_filter_records` must get all the leads of a record at once."""
        return False

    def _is_unit_free(self) -> bool:
        """Say whether scaling the input merely scales the result."""
        return True

    def _n_times_out(self, n_times: int) -> int:
        return n_times

    def _missing_out(self, missing: np.ndarray) -> np.ndarray:
        return missing

    def _blind_parts(self) -> tuple[Any, Any]:
        """Split into what `blind_scorer` cannot judge and what it can; None if nothing."""
        return None, self

    def _note_columns(self, X: Signals, batch: Batch) -> None:
        self.n_features_in_ = batch.arrays[0].shape[-1]
        columns = list(getattr(X, "columns", []))
        if columns and all(isinstance(column, str) for column in columns):
            self.feature_names_in_ = np.array(columns, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_

    def _transform_batch(self, batch: Batch) -> list[np.ndarray]:
        outputs: list[np.ndarray] = []
        pieces: list[Piece] = []
        for stack in batch.stacks:
            shape = (*stack.shape[:2], self._n_times_out(stack.shape[2]))
            outputs.append(np.empty(shape, float_type(stack)))
            blocking = self._blocking(stack.shape[1])
            pieces += cut(stack, outputs[-1], blocking, self._joins_leads())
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
        if octaves.any() and self._is_unit_free():
            result = self._filter_records(np.ldexp(records, -octaves), missing)
            result = np.ldexp(result, octaves)
        else:
            result = self._filter_records(records, missing)
        if missing is not None:
            result[self._missing_out(missing)] = np.nan
        return result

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
    if y is None or (batch.arrays[0].ndim == 1 and not batch.is_list):
        return False
    items = np.atleast_1d(y) if not isinstance(y, list | tuple) else y
    return len(items) == sum(map(len, batch.stacks)) and np.ndim(items[0]) == 0


def _peaks(records: np.ndarray) -> np.ndarray:
    return np.maximum(records.max(-1, keepdims=True), -records.min(-1, keepdims=True))

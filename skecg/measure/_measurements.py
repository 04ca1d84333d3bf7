"""A table with a row for each record."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import TransformerMixin
from sklearn.utils import Tags

from .._arrays import Signals
from .._params import LEADS, check_lowest_rate
from .._records import (
    STANDARD_LEADS,
    Record,
    check_rate,
    ecg_of,
    lead_key,
    numbered,
    records_in,
    rows_named,
    with_rows,
)
from ..base import Batch, Tunable
from ..beats import LOWEST_FS
from ..quality import Episode, warn_of_fibrillation
from ._reading import read_beats
from ._summary import MEASURES, summary


class _Framed(TransformerMixin, Tunable):
    """Holds the `transform` that scikit-learn wraps, to put a table into a DataFrame."""

    _table: np.ndarray  # not an argument, which scikit-learn would take for metadata

    def transform(self, X: Signals) -> Any:
        return self._table


class _Measurer(_Framed, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Holds the real `transform`, whose rows may be fewer than those of its input."""

    leads: str | Sequence[str] | None
    n_jobs: int | None

    def transform(self, X: Signals) -> Any:
        """Measure the records.

        Parameters
        ----------
        X : array-like, Record or list of these
            Shape (n_times,), (n_records, n_times) or (n_records, n_leads, n_times), or a
            list of records of any lengths. Arrays are taken to be in mV, which matters to
            the ST levels alone.

        Returns
        -------
        ndarray of shape (n_records, n_features)
            The measures, in the order of `get_feature_names_out`.
        """
        jobs = (delayed(_row)(record, self.heart_rate) for record in self._read(X))
        rows, episodes = zip(*Parallel(self.n_jobs)(jobs), strict=True)
        warn_of_fibrillation([episode for own in episodes for episode in own])
        has_index = hasattr(X, "iloc") and len(X) == len(rows)  # a Series is one lead
        holder = copy.copy(self)
        holder._table = np.array(rows)
        return _Framed.transform(holder, X if has_index else None)

    def _check_params(self) -> None:
        super()._check_params()
        check_lowest_rate(self._true_fs, self.heart_rate, LOWEST_FS)

    def _read(self, X: Signals) -> list[Record]:
        names = (self.leads,) if isinstance(self.leads, str) else self.leads
        if records := numbered(records_in(X)):
            for record in records:
                self._for(record)
            if names is None:
                return list(map(ecg_of, records))
            return [
                with_rows(record, rows_named(record, list(names))) for record in records
            ]
        signals = Batch.read_finite(X, axis=self.axis).records
        self._check_params()
        check_rate(X, self)
        tables = X if isinstance(X, list | tuple) and len(X) == len(signals) else ()
        labels = [_lead_labels(table, self.axis) for table in tables] or [()] * len(signals)
        pairs = zip(signals, labels, strict=True)
        return numbered([_as_record(x, self._true_fs, own, names) for x, own in pairs])


class Measurements(_Measurer):
    """Turn each record into a row of its rate, intervals, ST levels and variability.

    The figures come from the rows of `skecg.measure.beat_table` whose quality is 0.5 or
    more. A name ends in its unit, and what cannot be measured, or needs a longer record,
    is NaN. Nothing is learnt, so records may differ in length, rate and leads. An array
    must be in mV for its ST levels.

    Parameters
    ----------
    %(fs_for_beats)s
    leads : str or sequence of str, optional
        The leads to take from a Record or from each of a list of DataFrames, by default
        all. For arrays it names their rows, which the QRS axis and the ST levels need.
    %(options)s
    n_jobs : int, optional
        Number of joblib workers.

    Attributes
    ----------
    n_features_in_ : int
        Samples in the first record at `fit`.

    Notes
    -----
    The manual's page on measurements defines each column. They are not a diagnosis.

    References
    ----------
    .. [1] Task Force of the European Society of Cardiology and the North American Society
       of Pacing and Electrophysiology (1996), "Heart rate variability: standards of
       measurement, physiological interpretation and clinical use".

    Examples
    --------
    >>> from skecg import Measurements
    >>> from skecg.datasets import make_ecg
    >>> records = [
    ...     make_ecg(fs=250, duration=seconds, heart_rate=rate, random_state=0).data[0]
    ...     for seconds, rate in [(30, 60), (12, 120)]
    ... ]
    >>> table = Measurements(fs=250).set_output(transform="pandas").fit_transform(records)
    >>> table["heart_rate_bpm"].round(-1).tolist()
    [60.0, 120.0]
    """

    _allowed = {"leads": LEADS}

    def __init__(
        self,
        fs: float | None = None,
        *,
        leads: str | Sequence[str] | None = None,
        heart_rate: float | None = None,
        axis: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.leads = leads
        self.heart_rate = heart_rate
        self.axis = axis
        self.n_jobs = n_jobs

    def fit(self, X: Signals, y: Any = None) -> Self:
        """Check the parameters and the input.

        %(fit)s
        """
        self.n_features_in_ = self._read(X)[0].signal.shape[1]
        return self

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the measures.

        Parameters
        ----------
        input_features : array-like of str, optional
            Ignored.

        Returns
        -------
        ndarray of str
            Such as "heart_rate_bpm" and "sdnn_ms". They are the same for any input.
        """
        return np.array(MEASURES, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit, tags.no_validation = False, True  # `Batch` does the checking
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags


def _lead_labels(table: Any, axis: int | None) -> tuple[str, ...]:
    """Return the names that one record's DataFrame has for its leads, if any."""
    if not hasattr(table, "columns"):
        return ()
    labels = tuple(table.columns if axis in (0, -2) else getattr(table, "index", ()))
    return labels if all(isinstance(label, str) for label in labels) else ()


def _as_record(
    x: np.ndarray, fs: float, labels: tuple[str, ...], names: Sequence[str] | None
) -> Record:
    if len(labels) == len(x):
        record = Record(x, fs, labels)
        if names is None:
            return record
        # Labels such as "ch1" say nothing, so `names` may still name the rows.
        if {*map(lead_key, labels)} & {*map(lead_key, [*names, *STANDARD_LEADS])}:
            return with_rows(record, rows_named(record, list(names)))
    if names is not None and len(names) != len(x):
        raise ValueError(f"leads has {len(names)} names, but X has {len(x)} leads.")
    return Record(x, fs, () if names is None else tuple(names))


def _row(record: Record, heart_rate: float | None) -> tuple[list[float], list[Episode]]:
    reading = read_beats(record.signal, record.fs, heart_rate, name=record.source)
    return list(summary(reading, record.leads, record.units).values()), reading.fibrillation

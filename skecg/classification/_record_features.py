"""Features of whole records, for a classifier."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Self

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import TransformerMixin
from sklearn.utils import Tags

from .._arrays import Signals, warn
from .._dsp import bridge_by_lines, butterworth, resample
from .._params import LEADS, check_lowest_rate, human_rate, one_of
from .._records import check_rate, numbered, records_in
from ..base import Batch
from ..beats import LOWEST_FS, beats_after_denoising
from ..measure import read_beats
from ..quality import THRESHOLD, signal_quality
from ._morphology import AFTER, ALIKE, BEFORE, FS, cut_beats, lead_features, likeness
from ._record_input import FeatureTransformer
from ._rhythm import Features, rhythm_features
from ._wave_features import OF_LEAD, OF_RHYTHM, rhythm_of_beats, waves_of_lead

_LEAST_QUALITY = 0.75  # of a beat that is trusted; chosen on the 2017 tuning records
_FEWEST_INTERVALS = 4  # that describe a rhythm
_RMSSD_RATIOS = ("rr_rmssd_ratio", "sound_rr_rmssd_ratio")


@cache
def _names(n_leads: int, version: int) -> list[str]:
    """Return the names of the features, which any record with beats shows."""
    if version > 1:  # the newer ones come last, so that the others keep their columns
        newer = (f"lead{k}_{name}" for k in range(n_leads) for name in OF_LEAD)
        return [*_names(n_leads, 1), *_RMSSD_RATIOS, *OF_RHYTHM, *newer]
    beats, everywhere = np.arange(1, 7) * FS, np.ones(6, bool)
    lead = np.zeros(8 * FS)
    lead[beats] = 1
    own = [*_quality(np.ones(9)), *lead_features(lead, beats, everywhere)]
    rhythm = rhythm_features(np.ones(6), everywhere, everywhere)
    shared = [
        "duration",
        "n_beats",
        *(name for name in rhythm if name not in _RMSSD_RATIOS),
    ]
    return shared + [f"lead{k}_{name}" for k in range(n_leads) for name in own]


def _quality(score: np.ndarray) -> Features:
    low, middle = np.quantile(score, [0.1, 0.5])
    return {"quality_mean": score.mean(), "quality_q10": low, "quality_median": middle}


def _describe(
    record: np.ndarray, true_fs: float, heart_rate: float | None, version: int
) -> Features:
    record, fs = record.astype(np.float64), human_rate(true_fs, heart_rate)
    scores = signal_quality(record, fs, version=version)  # each has the grader of its day
    if version == 1:
        found = _at_beats(record, scores, beats_after_denoising(record, fs), fs)
        return found | {
            n.removesuffix("_ratio"): found.get(n, np.nan) for n in _RMSSD_RATIOS
        }
    # Hum is found at the true rate, and the times are given at the human one.
    reading = replace(read_beats(record, true_fs, heart_rate, scores=scores), fs=fs)
    found = _at_beats(record, scores, reading.samples, fs) | rhythm_of_beats(reading)
    for k in range(len(record)):
        # These replace the PR interval and QRS duration that version 1 has from slopes.
        waves = waves_of_lead(reading, k, found.get(f"lead{k}_qrs_size", np.nan))
        found |= {f"lead{k}_{name}": value for name, value in waves.items()}
    return found


def _at_beats(
    record: np.ndarray, scores: np.ndarray, marks: np.ndarray, fs: float
) -> Features:
    found = {"duration": record.shape[1] / fs, "n_beats": len(marks)}
    beats = np.round(marks * FS / fs).astype(np.int64)
    times = np.round(np.arange(-BEFORE, AFTER, 4) * fs / FS).astype(np.int64)
    shapes = {}
    for k, (x, score) in enumerate(zip(record, scores, strict=True)):
        own = _quality(score)
        is_present = ~np.isnan(x.take(marks[:, None] + times, mode="clip")).any(axis=1)
        if is_present.sum() > 1 and score.any():
            lead = butterworth(resample(bridge_by_lines(x), fs, FS), 0.5, "highpass", FS)
            own |= lead_features(
                lead, beats[is_present], score[marks[is_present]] >= _LEAST_QUALITY
            )
            shapes[score.mean()] = lead
        found |= {f"lead{k}_{name}": value for name, value in own.items()}
    if shapes:
        # An interval over a gap or a dead stretch may hide beats.
        lowest = np.minimum.reduceat(scores.max(axis=0), marks)[:-1]
        is_alike = likeness(cut_beats(shapes[max(shapes)], beats)) >= ALIKE
        if (is_whole := lowest > 0).sum() >= _FEWEST_INTERVALS:
            are_alike = is_alike[1:] & is_alike[:-1]
            columns = np.diff(marks) / fs, lowest >= _LEAST_QUALITY, are_alike
            found |= rhythm_features(*(column[is_whole] for column in columns))
    return found


def _lack(features: Features) -> str | None:
    """Say why a record's features tell nothing of its heart, if that is so."""
    if (count := features["n_beats"]) <= _FEWEST_INTERVALS:
        return "Too few beats were found" if count else "No beats were found"
    scores = (v for name, v in features.items() if name.endswith("_quality_median"))
    return "Every lead is mostly unreadable" if max(scores) < THRESHOLD else None


class _Framed(TransformerMixin, FeatureTransformer):
    """Holds the `transform` that scikit-learn wraps, to put a table into a DataFrame."""

    _table: np.ndarray  # not an argument, which scikit-learn would take for metadata

    def transform(self, X: Signals) -> Any:
        return self._table


class _Describer(_Framed, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Holds the real `transform`, which can name its columns with or without a `fit`."""

    n_jobs: int | None
    version: int

    def transform(self, X: Signals) -> Any:
        """Compute the features.

        Parameters
        ----------
        X : array-like, Record or list of these
            Shape (n_records, n_times) or (n_records, n_leads, n_times), or a list of
            records of any lengths. Only "qrs_size" depends on their unit.

        Returns
        -------
        ndarray of shape (n_records, n_features)
            The features, in the order of `get_feature_names_out`.
        """
        records = self._read(X)
        rows = Parallel(self.n_jobs)(
            delayed(_describe)(*record, self.heart_rate, self.version) for record in records
        )
        for record, row in zip(numbered(records_in(X)), rows, strict=False):
            if lack := _lack(row):
                where = record.source or "the record"
                warn(f"{lack} in {where}, so any label for it is a guess.")
        named = copy.copy(self)
        named.n_leads_ = len(records[0][0])
        names = _names(named.n_leads_, self.version)
        table = np.array([[row.get(name, np.nan) for name in names] for row in rows], float)
        has_index = hasattr(X, "iloc") and len(X) == len(table)
        named._table = table
        return _Framed.transform(named, X if has_index else None)

    def _check_params(self) -> None:
        super()._check_params()
        check_lowest_rate(self._true_fs, self.heart_rate, LOWEST_FS)

    def _read(self, X: Signals) -> list[tuple[np.ndarray, float]]:
        """Return each record's samples and rate."""
        if records := records_in(X):
            return [(r.signal, self._for(r)._true_fs) for r in self._conformed(records)]
        return [
            (x, self._true_fs)
            for x in self._read_arrays(X, getattr(self, "n_leads_", None))
        ]

    def _read_arrays(self, X: Signals, n_leads: int | None = None) -> list[np.ndarray]:
        self._check_params()
        check_rate(X, self)
        records = Batch.read_finite(X, axis=self.axis).records
        counts = {len(record) for record in records} | {n_leads or len(records[0])}
        if len(counts) > 1:
            raise ValueError(
                "Every record must have the same leads, at fit and at transform; got "
                f"{' and '.join(map(str, sorted(counts)))} leads. Fill an absent one "
                "with NaN."
            )
        return records


class RecordFeatures(_Describer):
    """Turn whole records into named features of rhythm, atrial activity, shape and quality.

    The beats and waves are those of `skecg.measure.beat_table`. The rhythm is described
    once, and the rest for each lead; the manual lists them under the classifiers' features.
    Times are in seconds. What cannot be measured, for want of beats or in a dead lead, is
    NaN. For a table that people read, use `Measurements`.

    Parameters
    ----------
    %(fs_for_beats)s
    %(leads_by_name)s
    heart_rate : float, optional
        A typical rate in beats a minute, for a heart that is not a human adult's. Times
        and rates are then given as for a heart that beats at 72.
    %(options)s
    n_jobs : int, optional
        Number of joblib workers.
    version : {1, 2}, default=2
        1 gives the features of skecg 0.2, for the models that have learnt from them. Its
        "pr_interval", "qrs_duration" and "rr_rmssd" are not what their names say.

    Attributes
    ----------
    n_leads_ : int
        Leads in a record at `fit`.
    %(fitted_layout)s

    References
    ----------
    .. [1] Clifford et al. (2017), "AF classification from a short single lead ECG
       recording: the PhysioNet/Computing in Cardiology Challenge 2017".

    Examples
    --------
    >>> from skecg import RecordFeatures
    >>> from skecg.datasets import make_ecg
    >>> records = [
    ...     make_ecg(fs=250, duration=seconds, heart_rate=rate, random_state=0).data[0]
    ...     for seconds, rate in [(30, 60), (12, 120)]
    ... ]
    >>> features = RecordFeatures(fs=250).set_output(transform="pandas")
    >>> features.fit_transform(records)["heart_rate"].round(-1).tolist()
    [60.0, 120.0]
    """

    _allowed = {"leads": LEADS, "version": one_of(1, 2)}

    def __init__(
        self,
        fs: float | None = None,
        *,
        leads: str | Sequence[str] | None = None,
        heart_rate: float | None = None,
        axis: int | None = None,
        n_jobs: int | None = None,
        version: int = 2,
    ) -> None:
        self.fs = fs
        self.leads = leads
        self.heart_rate = heart_rate
        self.axis = axis
        self.n_jobs = n_jobs
        self.version = version

    def fit(self, X: Signals, y: Any = None) -> Self:
        """Note the rate, and the leads, which fix the features.

        %(fit)s
        """
        if records := records_in(X):
            self._learn_from_records(records)
            self.n_features_in_ = self._read(X)[0][0].shape[1]
        else:
            n_leads, self.n_features_in_ = self._read_arrays(X)[0].shape
            self._learn_from_arrays(n_leads)
        return self

    def _feature_names(self) -> list[str]:
        return _names(self.n_leads_, self.version)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

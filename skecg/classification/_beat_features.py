"""Features of single beats, for a classifier."""

import copy
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pywt
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._arrays import Signals, warn
from .._dsp import bridge_by_mirroring, is_flat, mirror, resample
from .._params import BOOLEAN, LEADS, WAVELET
from .._records import Record, called, records_in, with_signal
from ..base import Batch
from ..beats import detect_beats
from ._beat_context import PARTS, RR_FIELDS, RUN, part
from ._beat_windows import WINDOW, cut_windows
from ._record_input import FeatureTransformer
from ._wave_features import waves_of_beats

Features = dict[str, np.ndarray]

# Every window is brought to 0.8 s at 180 Hz, so the features mean the same at any rate.
_FS, _HALF = 180, 72
_LEVELS = 5
_LONGEST_WINDOW = 4.0  # s; a longer one is hardly meant as a beat
_CHUNK = 2048  # beats at a time, to bound the temporary arrays


def _part(beats: np.ndarray, name: str) -> np.ndarray:
    return part(beats, name, _FS)


def _standard(windows: np.ndarray, fs: float) -> np.ndarray:
    """Return finite windows on the standard grid, without their offset and tilt."""
    beats = windows.astype(np.float64)
    for row in np.flatnonzero(np.isnan(beats).any(axis=1)):
        bridge_by_mirroring(beats[row])
    centre = round(beats.shape[1] // 2 * _FS / fs)
    extended = mirror(resample(beats, fs, _FS), _HALF, _HALF + 1)
    beats = extended[:, centre : centre + 2 * _HALF + 1]
    first, last = np.median(beats[:, :_HALF], axis=1), np.median(beats[:, _HALF:], axis=1)
    tilt = np.outer(last - first, np.linspace(-0.5, 1.5, beats.shape[1]))
    return beats - first[:, None] - tilt


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(
        top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0
    )


def _shape(beats: np.ndarray, wavelet: str) -> Features:
    """Describe beats by numbers that depend on neither unit nor polarity."""
    qrs = _part(beats, "qrs")
    span = np.ptp(qrs, axis=1)
    slopes = np.diff(qrs) ** 2
    weights = _ratio(slopes, slopes.sum(axis=1, keepdims=True))
    times = np.arange(slopes.shape[1]) / _FS
    features = {
        "qrs_width": np.sqrt(np.maximum(weights @ times**2 - (weights @ times) ** 2, 0)),
        "qrs_area": _ratio(np.abs(qrs).mean(axis=1), span),
        "qrs_slope": _ratio(np.sqrt(slopes.max(axis=1)), span),
        "p_size": _ratio(_part(beats, "p").std(axis=1), span),
        "t_size": _ratio(_part(beats, "t").std(axis=1), span),
        "t_concordance": _ratio(_part(beats, "t").mean(axis=1) * qrs.mean(axis=1), span**2),
    }
    energies, smooth = [], beats
    for _ in range(_LEVELS):
        smooth, detail = pywt.dwt(smooth, wavelet, "symmetric")
        energies.append((detail**2).sum(axis=1))
    total = np.sum(energies, axis=0)
    return features | {
        f"wavelet_d{k}": np.sqrt(_ratio(e, total)) for k, e in enumerate(energies, 1)
    }


def _departures(
    beats: np.ndarray, usual: np.ndarray, scatter: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """Say how each part of a beat differs from that of the usual one."""
    size = np.ptp(_part(usual, "qrs"), axis=1)
    for name, typical in zip(PARTS, scatter.T, strict=True):
        own, other = (
            x - x.mean(axis=1, keepdims=True)
            for x in (_part(beats, name), _part(usual, name))
        )
        spreads = own.std(axis=1) * other.std(axis=1)
        yield f"{name}_correlation", _ratio((own * other).mean(axis=1), spreads)
        distance = np.log(_ratio((own - other).std(axis=1), size) + 0.01)
        yield f"{name}_distance", distance
        usual_distance = np.log(_ratio(typical, size) + 0.01)
        yield f"{name}_distance_to_scatter", distance - usual_distance
    # In fibrillation, or in noise, the usual P wave is lost in the scatter.
    p_size = _part(usual, "p").std(axis=1)
    yield "p_steadiness", _ratio(p_size, p_size + scatter[:, 0])
    own_size = np.ptp(_part(beats, "qrs"), axis=1)
    yield "qrs_size_change", np.log(_ratio(own_size, size) + 0.01)


def _rhythm(rr: np.ndarray) -> Features:
    seconds = dict(zip(RR_FIELDS, rr.astype(np.float64).T, strict=True))
    pairs = [
        ("before", other) for other in ("after", "earlier", "local", "overall", "longest")
    ]
    pairs += [("after", "local"), ("earlier", "local"), ("local", "overall")]
    features = {
        f"rr_{top}_to_{bottom}": np.log(seconds[top] / seconds[bottom])
        for top, bottom in pairs
    }
    irregularity = seconds["irregularity"] / seconds["local"]
    return features | {
        "rr_before": seconds["before"],
        "rr_irregularity": irregularity,
        # An early beat means little in a rhythm that is irregular anyway.
        "rr_surprise": np.arcsinh(features["rr_before_to_local"] / (irregularity + 0.02)),
    }


def _runs(run: np.ndarray, rr: np.ndarray) -> Features:
    """Describe a beat by the intervals around it, on a logarithmic scale."""
    logs, own = np.log(run.astype(np.float64)), np.log(run[:, RUN - 1].astype(np.float64))
    earlier, later, changes = logs[:, : RUN - 1], logs[:, RUN:], np.abs(np.diff(logs))
    neighbours = {f"rr_to_{k:+d}": own - logs[:, RUN - 1 + k] for k in (-3, -2, 2, 3)}
    spread = np.median(changes, axis=1) + 0.015
    return neighbours | {
        "rr_to_earlier_median": own - np.median(earlier, axis=1),
        "rr_to_earlier_longest": own - earlier.max(axis=1),
        "rr_to_earlier_shortest": own - earlier.min(axis=1),
        "rr_to_later_median": own - np.median(later, axis=1),
        "rr_to_later_longest": own - later.max(axis=1),
        "rr_to_upper_quartile": own - np.quantile(logs, 0.75, axis=1),
        "rr_change_median": spread,
        "rr_change_q25": np.quantile(changes, 0.25, axis=1),
        "rr_fall_to_change": (own - logs[:, RUN - 2]) / spread,
        "rr_rise_to_change": (logs[:, RUN] - own) / spread,
        "rr_longest_to_overall": np.log(rr[:, 6] / rr[:, 4], dtype=np.float64),
    }


def _against_rested(
    beats: np.ndarray, usual: np.ndarray, rested: np.ndarray, scatter: np.ndarray
) -> Features:
    """Say how a beat, and the usual one, differ from one that is surely not premature."""
    own, other = (dict(_departures(x, rested, scatter)) for x in (beats, usual))
    names = [name for name in own if name.startswith("p_")] + ["qrs_correlation"]
    features = {f"rested_{name}": own[name] for name in names}
    return features | {f"usual_to_rested_{name}": other[name] for name in names[:2]}


def _flat_as_missing(record: Record) -> Record:
    is_off = [is_flat(lead, record.fs) for lead in record.signal]
    return with_signal(record, np.where(is_off, np.nan, record.signal))


class BeatFeatures(TransformerMixin, FeatureTransformer):
    """Turn beats into named features of shape, wavelet energy and rhythm.

    For each lead there are the width, area and slope of the QRS complex, the sizes of
    the P and T waves, and the share of the energy in five wavelet bands. Beats from
    `skecg.datasets.load_beats` add how these and each part of the beat differ from the
    patient's usual one, and ratios of the RR intervals. A fit on beats that were loaded
    with ``waves=True`` adds their measured P waves and QRS durations, however noisy. None
    depends on the unit, the polarity or a label.

    Parameters
    ----------
    fs : float, optional
        Sampling rate of the windows, in Hz. A Record brings its own.
    %(leads_by_name)s
    wavelet : str, default="db2"
        Any discrete wavelet of PyWavelets. The bands end at 90, 45, 22, 11 and 6 Hz.
    runs : bool, default=False
        Whether to add features of the 16 intervals around a beat, and of how its P wave
        differs from that of beats which are surely not premature. Beats that were saved
        by skecg 0.1 lack both, and give the other features alone.
    axis : int, optional
        The axis of time in plain windows, if it is not the last.

    Attributes
    ----------
    n_features_in_ : int
        Samples in a window at `fit`.
    %(fitted_layout)s

    References
    ----------
    .. [1] de Chazal, O'Dwyer and Reilly (2004), "Automatic classification of heartbeats
       using ECG morphology and heartbeat interval features".

    Examples
    --------
    >>> from skecg import BeatFeatures
    >>> from skecg.datasets import make_ecg
    >>> ecg = make_ecg(fs=360, random_state=0)
    >>> windows = [ecg.data[0, beat - 144 : beat + 145] for beat in ecg.beats[0][1:4]]
    >>> features = BeatFeatures(fs=360).fit(windows)
    >>> features.transform(windows).shape, features.get_feature_names_out()[0]
    ((3, 11), 'lead0_qrs_width')
    """

    _allowed = {"wavelet": WAVELET, "runs": BOOLEAN, "leads": LEADS}
    n_features_in_: int
    _names: list[str]

    def __init__(
        self,
        fs: float | None = None,
        *,
        leads: str | Sequence[str] | None = None,
        wavelet: str = "db2",
        runs: bool = False,
        axis: int | None = None,
    ) -> None:
        self.fs = fs
        self.leads = leads
        self.wavelet = wavelet
        self.runs = runs
        self.axis = axis

    def fit(self, X: Signals, y: Any = None) -> Self:
        """Note the layout of the beats, which fixes the features.

        %(fit)s
        """
        if records := records_in(X):
            self._learn_from_records(records)
            plain = self._at_fitted_rate().fit(self._windows(records, WINDOW, waves=False))
            self.n_features_in_, self._names = plain.n_features_in_, plain._names
            return self
        windows, carrier = self._read(X)
        self._learn_from_arrays(windows.shape[1])
        self.n_features_in_ = windows.shape[-1]
        self._names = list(self._features(windows, carrier, slice(1)))
        return self

    def transform(self, X: Signals) -> np.ndarray:
        """Compute the features.

        Parameters
        ----------
        X : array-like, Record or list of Record
            The ``data`` of `load_beats`, or windows centred on their beats, of shape
            (n_beats, n_times) or (n_beats, n_leads, n_times). The middle 0.8 s is used.
            A Record gives a row for each beat that `skecg.beats.detect_beats` finds.

        Returns
        -------
        ndarray of shape (n_beats, n_features)
            Finite features, in the order of `get_feature_names_out`.
        """
        check_is_fitted(self)
        step = self._at_fitted_rate()
        if records := records_in(X):
            X = self._input_for(records)
        windows, carrier = step._read(X)
        if windows.shape[-1] != self.n_features_in_:
            raise ValueError(
                f"X has windows of {windows.shape[-1]} samples, and fit saw "
                f"{self.n_features_in_}. Load both with the same fs and window."
            )
        chunks = [
            step._features(windows, carrier, slice(i, i + _CHUNK))
            for i in range(0, len(windows), _CHUNK)
        ]
        names = [n for n in chunks[0] if self._uses_waves() or not n.startswith("waves_")]
        if names != self._names:
            raise ValueError(
                "X has other leads or fields than the beats that were passed to fit. Cut "
                "both with the same leads, and the same value of waves."
            )
        return np.vstack([np.column_stack([chunk[n] for n in names]) for chunk in chunks])

    def _uses_waves(self) -> bool:
        return "waves_p_seen" in self._names

    def _feature_names(self) -> list[str]:
        return self._names

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_names" in state and "n_leads_" not in state:  # as fitted by 0.1 and 0.2
            self._learn_from_arrays(sum(n.endswith("_qrs_width") for n in self._names))

    def _at_fitted_rate(self) -> Self:
        return copy.copy(self).set_params(fs=self.fs or self.fs_)

    def _input_for(self, records: list[Record], before: Sequence[Any] = ()) -> np.ndarray:
        check_is_fitted(self)
        seconds = (self.n_features_in_ - 1) / self.fs_
        beats = self._windows(records, seconds, waves=self._uses_waves())
        has_context = "lead0_qrs_width_change" in self._names
        return beats if has_context else beats["signal"]

    def _input_for_fit(self, records: list[Record], before: Sequence[Any] = ()) -> Any:
        raise TypeError(
            "A beat classifier with a denoiser learns from beats, not from Records. Cut "
            "them with skecg.datasets.extract_beats or load_beats."
        )

    def _windows(self, records: list[Record], seconds: float, *, waves: bool) -> np.ndarray:
        """Cut out every beat, even at an edge, so that the rows are `detect_beats`'s."""
        parts, conformed = [], self._conformed(list(map(_flat_as_missing, records)))
        for given, record in zip(records, conformed, strict=True):
            marks = np.round(detect_beats(given) * record.fs / given.fs).astype(np.int64)
            beats, _, doubtful = cut_windows(
                record.signal, self.fs_, marks, seconds, waves=waves, keep_all=True
            )
            if doubtful["gap"]:
                warn(
                    f"{doubtful['gap']} beats of {called(given)} lie in gaps or flat "
                    f"stretches of its leads {', '.join(record.leads)}, so any label for "
                    "them is a guess."
                )
            parts.append(beats)
        if not len(beats := np.concatenate(parts)):
            raise ValueError("No beats were found in the records.")
        return beats

    def _read(self, X: Signals) -> tuple[np.ndarray, np.ndarray | None]:
        self._check_params()
        batch = Batch.read_finite(X, axis=self.axis)
        if len({stack.shape[1:] for stack in batch.stacks}) > 1:
            raise ValueError("The windows of X must all have the same shape.")
        windows = np.concatenate(batch.stacks) if batch.is_list else batch.stacks[0]
        if batch.carrier is not None and batch.carrier["usual"].shape != windows.shape:
            raise ValueError(
                "The windows were resampled, but not the usual beats. Pass fs to "
                "load_beats instead."
            )
        if batch.carrier is None and windows.shape[-1] > _LONGEST_WINDOW * self._fs:
            warnings.warn(
                f"X has windows of {windows.shape[-1] / self._fs:.3g} s, and BeatFeatures "
                "describes only the beat in their middle. For whole records use "
                "RecordFeatures, or cut them with datasets.extract_beats.",
                stacklevel=3,
            )
        return windows, batch.carrier

    def _features(
        self, windows: np.ndarray, carrier: np.ndarray | None, rows: slice
    ) -> Features:
        features: Features = {}
        fields = () if carrier is None else carrier.dtype.names or ()
        has_runs = self.runs and "run" in fields
        for lead in range(windows.shape[1]):
            beats = _standard(windows[rows, lead], self._fs)
            own = _shape(beats, self.wavelet)
            if carrier is not None:
                usual = _standard(carrier["usual"][rows, lead], self._fs)
                own |= {
                    f"{name}_change": own[name] - value
                    for name, value in _shape(usual, self.wavelet).items()
                }
                scatter = carrier["scatter"][rows, lead]
                own |= _departures(beats, usual, scatter)
                if has_runs:
                    rested = _standard(carrier["rested"][rows, lead], self._fs)
                    own |= _against_rested(beats, usual, rested, scatter)
            features |= {f"lead{lead}_{name}": value for name, value in own.items()}
        if carrier is None:
            return features
        if has_runs:
            features |= _runs(carrier["run"][rows], carrier["rr"][rows])
        if "waves" in fields:
            features |= waves_of_beats(carrier["waves"][rows])
        return features | _rhythm(carrier["rr"][rows])

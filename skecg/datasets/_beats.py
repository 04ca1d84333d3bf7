"""Cut recordings into beats, for a classifier."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._arrays import refuse_infinity
from .._params import BOOLEAN, NONE, POSITIVE, number, one_of
from ..beats import (
    LOWEST_FS,
    all_leads,
    beats_of,
    checked_fs,
    detect_beats,
    record_by_record,
)
from ..classification import WINDOW, cut_windows
from ..io import Record
from ..quality import poor_windows
from ._paths import Paths, read_alike

_SYMBOLS_OF_CLASS = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
_CLASS_OF = {
    symbol: name for name, symbols in _SYMBOLS_OF_CLASS.items() for symbol in symbols
}
_MATCH = 0.15  # s; from a detected beat to the annotation that labels it


def _marks(
    record: Record, signal: np.ndarray, source: str
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the beats' samples and classes, and the number of annotated ones missed."""
    beats = [mark for mark in record.annotations if mark.symbol in _CLASS_OF]
    samples = np.array([mark.sample for mark in beats], np.int64)
    classes = np.array([_CLASS_OF[mark.symbol] for mark in beats], "U1")
    if source == "annotations" or (source == "auto" and beats):
        return samples, classes, 0
    found = detect_beats(signal, record.fs)
    labels = np.full(len(found), "Q")
    if not (beats and len(found)):
        return found, labels, len(beats)
    nearest = np.searchsorted((samples[:-1] + samples[1:]) / 2, found)
    matched = np.abs(samples[nearest] - found) <= _MATCH * record.fs
    labels[matched] = classes[nearest[matched]]
    return found, labels, len(beats) - len(np.unique(nearest[matched]))


@record_by_record
def extract_beats(
    x: Any,
    fs: float | None = None,
    beats: Any = None,
    *,
    window: float = WINDOW,
    waves: bool = False,
    axis: int | None = None,
) -> Any:
    """Cut a recording in memory into beats, for a classifier that `load_beats` fed.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times), Record or list of Record
        The recording, with NaN where samples are missing.
    fs : float, optional
        Sampling rate in Hz, which must be the classifier's. A Record brings its own.
    beats : array-like of int, optional
        The samples of the QRS peaks. By default `skecg.beats.detect_beats` finds them.
    window : float, default=0.8
        Seconds of signal, centred on the beat.
    waves : bool, default=False
        As in `load_beats`, and as it was for the beats that the classifier learnt from.
    axis : int, optional
        The axis of time in an array, if it is not the last.

    Returns
    -------
    Bunch
        ``data``, ``samples``, ``fs`` and ``dropped``, as from `load_beats`. A list of
        Records gives a list.

    References
    ----------
    .. [1] See `load_beats`.

    Examples
    --------
    >>> from skecg.datasets import extract_beats, make_ecg
    >>> ecg = make_ecg(fs=250, heart_rate=60, random_state=0)
    >>> beats = extract_beats(ecg.data[0], fs=250, beats=ecg.beats[0][1:-1])
    >>> beats.data["signal"].shape, len(beats.samples)
    ((8, 1, 201), 8)
    """
    fs, signal = checked_fs(x, fs, None, "extract_beats"), all_leads(x, axis)
    POSITIVE.check("window", window)
    BOOLEAN.check("waves", waves)
    refuse_infinity(signal, "x")
    marks = beats_of(signal, fs, beats, None)
    data, kept, dropped = cut_windows(signal, fs, marks, window, waves=waves)
    return Bunch(data=data, samples=marks[kept], fs=fs, dropped=dropped)


def load_beats(
    paths: Paths,
    fs: float | None = None,
    leads: str | int | Sequence[str | int] | None = 0,
    *,
    window: float = WINDOW,
    waves: bool = False,
    source: str = "auto",
    annotator: str = "atr",
    preprocess: Callable[[np.ndarray], np.ndarray] | None = None,
    min_quality: float | None = None,
    read_options: dict[str, Any] | None = None,
) -> Bunch:
    """Load a window around each beat, with its context, class and patient.

    Parameters
    ----------
    paths : path-like or iterable of path-like
        Recordings that `skecg.io.read_record` reads, or folders of them.
    %(fs_to_load_at)s
    leads : str, int, sequence of these or None, default=0
        Leads by name or position, or None for all ECG leads.
    window : float, default=0.8
        Seconds of signal, centred on the beat.
    waves : bool, default=False
        Whether to measure each beat as `skecg.measure.beat_table` does, which takes a
        second or two for half an hour of a lead. `skecg.BeatFeatures` then uses that too.
    source : {"auto", "annotations", "detector"}, default="auto"
        Where the beats come from; "auto" detects them in records without annotated
        beats. A detected beat takes the class of an annotation within 150 ms, or "Q".
    annotator : str, default="atr"
        Extension of the WFDB annotation files.
    preprocess : callable, optional
        Applied to each whole record, of shape (n_leads, n_times), before it is cut. A
        transformer's ``transform`` fits; filters for slow noise need this context.
    min_quality : float, optional
        Drop the beats in whose window any raw sample has a lower
        `skecg.quality.signal_quality`. 0.5 is a good start.
    %(options)s

    Returns
    -------
    Bunch
        ``data`` is a structured array with a row to a beat. Every skecg transformer
        processes its field "signal" and passes the others on, so it goes through an
        ordinary pipeline. No field depends on a label.

        - "signal": float32 of shape (n_leads, n_times), in mV.
        - "usual": likewise, the median beat of the five minutes around it.
        - "scatter": shape (n_leads, 3), in mV: how far those beats typically are from
          their median, in the P wave, the QRS complex and the T wave.
        - "rr": seven numbers in seconds: the intervals before and after it, the one
          before those, the means of the 11 and the 601 intervals around it, the median
          change among the 21 around it, and the typical longest of seven nearby.
        - "run": the eight intervals before it and the eight after, in seconds.
        - "rested": like "usual", but of the usual-shaped beats that follow the longest
          intervals. They are the normal ones, even where most beats are premature.
        - "waves", if asked for: its PR interval and its QRS duration in seconds, or NaN;
          their medians over the 301 beats around it that have them, or 0; and the share
          of the 17 beats around it that have a P wave.

        ``target`` holds the AAMI classes "N", "S", "V", "F" and "Q"; ``groups`` the
        patients, with MIT-BIH 201 and 202 as one; ``records`` and ``samples`` say where
        each beat is; and ``fs`` is the rate. ``dropped`` counts the beats left out for
        lying within 0.1 s of an "edge" or a "gap", and the annotated ones that the
        detector "missed". Further out, a window is filled in. With `min_quality`
        it counts those dropped for "quality" too, and ``dropped_by_class`` says of which
        classes they were.

    References
    ----------
    .. [1] de Chazal, O'Dwyer and Reilly (2004), "Automatic classification of heartbeats
       using ECG morphology and heartbeat interval features", for the classes.

    Examples
    --------
    >>> import tempfile
    >>> from skecg.datasets import load_beats, make_ecg
    >>> from skecg.io import Annotation, Record, write_record
    >>> ecg = make_ecg(fs=360, heart_rate=60, random_state=0)
    >>> marks = list(map(Annotation, ecg.beats[0], ecg.labels[0]))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_record(f"{folder}/a", Record(ecg.data, 360, annotations=marks))
    ...     beats = load_beats(folder, fs=250)
    >>> beats.data["signal"].shape[1:], len(beats.target) + beats.dropped["edge"]
    ((1, 201), 10)
    """
    (number(LOWEST_FS) | NONE).check("fs", fs)
    POSITIVE.check("window", window)
    BOOLEAN.check("waves", waves)
    one_of("auto", "annotations", "detector").check("source", source)
    (number(0, 1) | NONE).check("min_quality", min_quality)
    options = {"annotators": annotator} | (read_options or {})
    parts: list[tuple[Any, ...]] = []
    by_class: Counter[str] = Counter()
    dropped = {"edge": 0, "gap": 0, "missed": 0}
    for name, patient, record in read_alike(paths, fs, leads, options):
        signal = record.signal
        if preprocess is not None:
            signal = np.asarray(preprocess(signal))
        if signal.shape != record.signal.shape:
            raise ValueError(
                f"preprocess must keep the shape {record.signal.shape}; it gave "
                f"{signal.shape}."
            )
        marks, classes, n_missed = _marks(record, signal, source)
        if source == "annotations" and not len(marks):
            raise ValueError(
                f"{name} has no beat annotations by {annotator!r}. Pass source='auto' to "
                "detect them."
            )
        data, kept, counts = cut_windows(signal, record.fs, marks, window, waves=waves)
        for cause, count in (counts | {"missed": n_missed}).items():
            dropped[cause] += count
        if min_quality:
            length = data["signal"].shape[-1]
            starts = marks[kept] - length // 2
            is_poor = poor_windows(record, starts, length, min_quality)
            by_class.update(classes[kept][is_poor].tolist())
            dropped["quality"] = by_class.total()
            data, kept = data[~is_poor], np.flatnonzero(kept)[~is_poor]
        patients, names = np.full(len(data), patient), np.full(len(data), name)
        parts.append((data, classes[kept], patients, names, marks[kept]))
    data, target, groups, records, samples = map(np.concatenate, zip(*parts, strict=True))
    if not len(data):
        raise ValueError(f"The records have no usable beats; dropped: {dropped}.")
    return Bunch(
        data=data,
        target=target,
        groups=groups,
        records=records,
        samples=samples,
        fs=record.fs,
        dropped=dropped,
        dropped_by_class=dict(by_class),
    )

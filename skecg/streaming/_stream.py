"""Clean a live signal."""

import copy
from fractions import Fraction
from typing import Any

import numpy as np

from .._arrays import FEWEST_TIMES, as_array, float_type, refuse_infinity, warn
from .._dsp import rate_ratio
from .._params import BOOLEAN, NONE, POSITIVE, human_rate, integer, require_fs
from .._records import Record, ecg_of, is_same_rate, rate_for, records_in
from ..base import (
    SignalTransformer,
    apply_steps,
    axis_of,
    give_rate,
    input_rate,
    steps_of,
    with_time_last,
)
from ..beats import detect_beats
from ..denoising import Resampler
from ..quality import Place, QualityMask, placed, signal_quality
from ._records import RecordTrack
from ._windows import Grid, Step, Windows

# All are in seconds of a human heart.
# With a delay of 2 s, the least past makes the longest window that the network takes.
_LEAST_PAST, _MOST_PAST = 9.3, 20.0
_HOP_SHARE, _LONGEST_HOP = 0.25, 2.0  # of the delay; less would cost more time
# Less delay than a complex lasts cuts it in two. Quality is judged over a second.
_LEAST_DELAY, _LEAST_FOR_QUALITY = 0.1, 1.0
_LONGEST_FADE = 0.06  # from one window to the next; the earlier has seen less, and is worse
_LOBES = 16  # of the resampling filter, on either side
_REFRACTORY = 0.2
# Those of monitors and Holters, and the standard leads with any posterior and right ones.
_USUAL_LEAD_COUNTS = {*range(1, 10), 12, 15, 16, 18}


def _check_leads_are_first(shape: tuple[int, ...]) -> None:
    """Refuse, or warn of, a chunk whose last axis looks more like leads than its first."""
    if shape[0] not in _USUAL_LEAD_COUNTS and shape[1] in _USUAL_LEAD_COUNTS:
        message = (
            f"chunk has shape {shape}, which looks like (n_times, n_leads). Give the "
            f"stream axis=0, or axis=-1 if it truly has {shape[0]} leads."
        )
        if shape[0] >= FEWEST_TIMES:
            raise ValueError(message)
        warn(message)


class Stream:
    """Run a transformer or pipeline on a signal as it arrives.

    Several times within each delay, the last seconds are processed again, and the samples
    that have enough signal after them become final. The result does not depend on how
    the input was cut, memory is constant, and a stream can be pickled and carried on.

    Parameters
    ----------
    estimator : transformer, pipeline or search
        Signal transformers, fitted if they need to be. The stream works on a copy.
    delay : float, default=2.0
        The seconds of signal that may arrive after a sample before it is returned. A
        shorter one leaves more noise in, and takes more time to compute.
    fs : float, optional
        Sampling rate in Hz. By default the estimator's, or that of the first Record.
    axis : int, optional
        The axis of time in the chunks. By default the estimator's, or else the last.
    beats, quality : bool, default=False
        Whether to keep the attributes of these names up to date.

    Attributes
    ----------
    beats_ : ndarray of shape (n_beats,)
        The beats that the last call settled, as samples from the start of the output.
    quality_ : ndarray
        The `skecg.quality.signal_quality` of the input, in the shape of the last result.

    References
    ----------
    .. [1] Allen and Rabiner (1977), "A unified approach to short-time Fourier analysis and
       synthesis", for processing in overlapping windows.

    Examples
    --------
    >>> import numpy as np
    >>> from skecg import Stream, presets
    >>> from skecg.datasets import make_ecg
    >>> x = make_ecg(fs=250, random_state=0).data[0]
    >>> live = Stream(presets.clean(fs=250), delay=2.0)
    >>> parts = [live.push(chunk) for chunk in np.split(x, 5)] + [live.flush()]
    >>> [len(part) for part in parts]
    [125, 500, 500, 500, 500, 375]
    """

    _track: RecordTrack | None = None  # while the chunks are Records
    _place: Place | None = None  # of the window, for the times in warnings
    _as_given: tuple[list[Any], Any] | None = None  # the steps and rate before any Record
    _quality_version = 1  # of a pickle that has none

    def __init__(
        self,
        estimator: Any,
        delay: float = 2.0,
        *,
        fs: float | None = None,
        axis: int | None = None,
        beats: bool = False,
        quality: bool = False,
    ) -> None:
        POSITIVE.check("delay", delay)
        BOOLEAN.check("beats", beats)
        BOOLEAN.check("quality", quality)
        (POSITIVE | NONE).check("fs", fs)
        (integer(-2, 1) | NONE).check("axis", axis)
        self.estimator, self.delay = estimator, delay
        self.beats, self.quality = beats, quality
        self._quality_version = QualityMask().version
        self._steps = with_time_last(copy.deepcopy(steps_of(estimator)))
        # An estimator's axis=1 is that of a batch, which has time before the leads.
        self._axis = axis_of(estimator) if axis is None else -(axis % 2)
        for step in self._steps:
            if not isinstance(step, SignalTransformer):
                raise TypeError(
                    "A stream takes signal transformers, or a fitted search of them; "
                    f"got {step!r}."
                )
            step._is_live = True
        own = input_rate(self._steps)
        if fs and own and not is_same_rate(fs, own):
            raise ValueError(f"fs is {fs:g} Hz, but the estimator's is {own:g} Hz.")
        self._heart_rate = next((s.heart_rate for s in self._steps if s.heart_rate), None)
        self._layout: np.ndarray | None = None  # no samples, in the first chunk's form
        self._last_beat = -np.inf
        self.beats_, self.quality_ = np.empty(0, np.int64), np.empty(0)
        self.fs: Any = fs or own
        self._as_given = self._steps, self.fs
        if self.fs:
            self._start(self.fs)

    def _start(self, fs: float, is_of_records: bool = False) -> None:
        """Settle all that depends on the rate."""
        self.fs, rated = float(fs), list(map(copy.copy, self._steps))
        give_rate(rated, self.fs, is_strict=is_of_records)
        # Given arrays, a step that can do without a rate works as it would on its own.
        self._steps = [
            new if is_of_records or old._needs_fs or old.heart_rate else old
            for old, new in zip(self._steps, rated, strict=True)
        ]
        for step in self._steps:
            step._check_params()
        self._windows = Windows(self._grid())

    def _grid(self) -> Grid:
        rate = human_rate(self.fs, self._heart_rate)
        ratio, unit, reach = Fraction(1), 1, 0.0
        for step in self._steps:
            if isinstance(step, Resampler):  # windows must start on samples of every rate
                ratio *= rate_ratio(*step._rates)
                unit = int(np.lcm(unit, ratio.denominator))
                reach += _LOBES * self.fs / min(step._rates)
        judges = self.quality or any(isinstance(step, QualityMask) for step in self._steps)
        seconds = _LEAST_FOR_QUALITY if judges else _LEAST_DELAY
        least = np.ceil(seconds * rate + reach) + unit - 1
        # A sample waits for all but one of those in its hop, and for those ahead.
        total = int(self.delay * self.fs + 1e-9)
        if total < least:
            raise ValueError(
                f"delay must be at least {np.ceil(1000 * least / self.fs) / 1000:g} s for "
                f"these steps; got {self.delay:g}."
            )
        hop = max(int(min(_HOP_SHARE * total, _LONGEST_HOP * rate)) // unit, 1) * unit
        blockings = (step._blocking(1) for step in self._steps)
        wanted = max((blocking.margin for blocking in blockings if blocking), default=0)
        span = round(np.clip(wanted, _LEAST_PAST * rate, _MOST_PAST * rate))
        past = -(-span // unit) * unit
        fade = min(hop // 2, (total - hop) // 2, round(_LONGEST_FADE * rate))
        return Grid(hop, past, total - hop, fade, ratio)

    def push(self, chunk: Any) -> Any:
        """Take the next samples, and return those that are final.

        Parameters
        ----------
        chunk : array-like of shape (n_times,) or (n_leads, n_times), or Record
            Any number of samples, with NaN where they are missing. The first chunk sets
            the leads and the type. A list of Records is taken as one after the other.

        Returns
        -------
        ndarray, Record or list of Record
            Laid out like `chunk`. It may hold no samples. A Record has the annotations and
            the start of the samples that it holds.
        """
        records = records_in(chunk, "chunk")
        if self._layout is not None and bool(records) != bool(self._track):
            raise TypeError("Until a flush, the chunks must be all Records or all arrays.")
        if not records:
            require_fs(self.fs, "Stream")
            return self._push_array(chunk)
        results, beats, scores = [], [], []
        for record in records:
            results.append(self._push_record(record))
            beats.append(self.beats_)
            scores.append(self.quality_)
        self.beats_, self.quality_ = np.concatenate(beats), np.hstack(scores)
        return results[0] if isinstance(chunk, Record) else results

    def _push_record(self, record: Record) -> Record:
        fs = rate_for(record, self.fs, "Stream")
        if self._track is None:
            self._start(fs, is_of_records=True)
            self._track = RecordTrack(record, self._windows.grid.ratio)
        self._track.take(record)
        return self._track.give(self._push_leads(record.signal))

    @property
    def _is_time_first(self) -> bool:
        return self._axis not in (None, -1) and self._track is None

    def _push_array(self, chunk: Any) -> np.ndarray:
        chunk = np.atleast_1d(chunk) if np.isscalar(chunk) else chunk
        is_turned = np.ndim(chunk) == 2 and self._is_time_first
        is_open = self._axis is None and self._layout is None
        if is_open and np.ndim(chunk) == 2 and np.size(chunk):
            _check_leads_are_first(np.shape(chunk))
        is_empty = not np.size(chunk)
        array = np.asarray(chunk, float) if is_empty else as_array(chunk, "chunk", 2, -1)
        array = array.T if is_turned else array
        if not array.size and (array.ndim == 1 or self._layout is None):
            return self._gather(
                [], array[..., :0] if self._layout is None else self._layout
            )
        if self._layout is not None and array.shape[:-1] != self._layout.shape[:-1]:
            place = "first" if self._is_time_first else "last"
            raise ValueError(
                f"chunk has shape {np.shape(chunk)}, and so other leads than the first "
                f"one. Time is taken to be its {place} axis; axis names another."
            )
        if array.size:
            refuse_infinity(array, "chunk")
        return self._push_leads(array)

    def _push_leads(self, array: np.ndarray) -> np.ndarray:
        if self._layout is None:
            self._layout = np.empty((*array.shape[:-1], 0), float_type(array))
        leads = np.atleast_2d(array).astype(self._layout.dtype, copy=False)
        return self._gather(self._windows.steps(self._transform, leads), self._layout)

    def flush(self) -> Any:
        """Return the samples that are left, and start afresh for another signal.

        Returns
        -------
        ndarray or Record
            Laid out like the chunks.
        """
        if self.fs is None:  # nothing has come yet
            return np.empty(0)
        layout = np.empty(0) if self._layout is None else self._layout
        rest = self._gather(self._windows.steps(self._transform_last, None), layout)
        self._windows = Windows(self._windows.grid)
        self._layout, self._last_beat, self._place = None, -np.inf, None
        track, self._track = self._track, None
        if track and self._as_given:
            self._steps, self.fs = self._as_given
            if self.fs:
                self._start(self.fs)
        return track.give(rest, is_last=True) if track else rest

    def _transform(self, window: np.ndarray) -> np.ndarray:
        self._place = self._place or placed(self._steps)
        self._place.start = self._windows.first / self.fs
        if self._track:
            return np.array(apply_steps(self._steps, self._track.as_record(window)).signal)
        return np.array(apply_steps(self._steps, [window])[0])

    def _transform_last(self, window: np.ndarray) -> np.ndarray:
        """Transform the window with which the signal truly ends, as a whole record's."""
        live = [step for step in self._steps if step._is_live]
        for step in live:
            step._is_live = False
        try:
            return self._transform(window)
        finally:
            for step in live:
                step._is_live = True

    def _new_beats(self, step: Step) -> list[int]:
        fs, found = float(self.fs * self._windows.grid.ratio), []
        rate = human_rate(fs, self._heart_rate)
        leads = step.result
        if self._track:
            leads = ecg_of(self._track.as_record(leads)).signal
        marks = detect_beats(leads, fs, heart_rate=self._heart_rate, method="fast", axis=-1)
        # The next window may place a beat a little earlier, so each looks back as well.
        for mark in marks - step.final.start:
            is_new = step.start + mark > self._last_beat + _REFRACTORY * rate
            if is_new and -_REFRACTORY * rate <= mark < step.final.stop - step.final.start:
                found.append(step.start + int(mark))
                self._last_beat = found[-1]
        return found

    def _scores(self, step: Step) -> np.ndarray:
        given = self._track.as_record(step.given) if self._track else step.given
        scores = signal_quality(
            [given],
            self.fs,
            version=self._quality_version,
            heart_rate=self._heart_rate,
            axis=-1,
        )[0]
        ratio = float(self._windows.grid.ratio)
        times = np.arange(step.final.start, step.final.stop) / ratio
        return scores.take(times.astype(int), axis=1, mode="clip")

    def _gather(self, steps: Any, layout: np.ndarray) -> np.ndarray:
        parts, scores, beats = [], [], []
        for step in steps:
            parts.append(step.result[:, step.final].copy())
            scores += [self._scores(step)] if self.quality else []
            beats += self._new_beats(step) if self.beats else []

        def joined(blocks: list[np.ndarray]) -> np.ndarray:
            whole = np.hstack([layout, *(b if layout.ndim == 2 else b[0] for b in blocks)])
            return whole.T if self._is_time_first else whole

        self.beats_, self.quality_ = np.array(beats, np.int64), joined(scores)
        return joined(parts)

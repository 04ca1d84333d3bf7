"""Clean a live signal."""

from fractions import Fraction
from typing import Any

import numpy as np

from .._dsp.resampling import rate_ratio
from ..base import BOOLEAN, POSITIVE, SignalTransformer
from ..base._input import as_array, float_type, refuse_infinity
from ..base._params import human_rate, require_fs
from ..beats import detect_beats
from ..denoising._resampler import Resampler
from ..metrics._steps import apply_steps, axis_of, steps_of, with_time_last
from ..quality import signal_quality
from ..quality._mask import QualityMask
from ._windows import Grid, Step, Windows

# All are in seconds of a human heart.
# With a delay of 2 s, the least past makes the longest window that the network takes.
_LEAST_PAST, _MOST_PAST = 9.3, 20.0
_HOP_SHARE, _LONGEST_HOP = 0.3, 2.0  # of the delay; less would cost more time
# Less delay than a complex lasts cuts it in two. Quality is judged over a second.
_LEAST_DELAY, _LEAST_FOR_QUALITY = 0.1, 1.0
_LOBES = 16  # of the resampling filter, on either side
_REFRACTORY = 0.2


class Stream:
    """Run a transformer or pipeline on a signal as it arrives.

    Several times within each delay, the last seconds are processed again, and the samples
    that have enough signal after them become final. The result does not depend on how
    the input was cut, memory is constant, and a stream can be pickled and carried on.

    Parameters
    ----------
    estimator : transformer, pipeline or search
        Signal transformers, fitted if they need to be. Their `axis` holds for the chunks.
    delay : float, default=2.0
        The seconds of signal that may arrive after a sample before it is returned. A
        shorter one leaves more noise in, and takes more time to compute.
    fs : float, optional
        Sampling rate in Hz. By default the estimator's.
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
    [150, 450, 450, 600, 450, 400]
    """

    def __init__(
        self,
        estimator: Any,
        delay: float = 2.0,
        *,
        fs: float | None = None,
        beats: bool = False,
        quality: bool = False,
    ) -> None:
        POSITIVE.check("delay", delay)
        BOOLEAN.check("beats", beats)
        BOOLEAN.check("quality", quality)
        self.estimator, self.delay = estimator, delay
        self.beats, self.quality = beats, quality
        self._steps, self._axis = with_time_last(steps_of(estimator)), axis_of(estimator)
        for step in self._steps:
            if not isinstance(step, SignalTransformer):
                raise TypeError(
                    "A stream takes signal transformers, or a fitted search of them; "
                    f"got {step!r}."
                )
            step._check_params()
        own = next((step.fs for step in self._steps if step.fs), None)
        if fs and own and fs != own:
            raise ValueError(f"fs is {fs:g} Hz, but the estimator's is {own:g} Hz.")
        self.fs = require_fs(fs or own, "Stream")
        self._heart_rate = next((s.heart_rate for s in self._steps if s.heart_rate), None)
        self._windows = Windows(self._grid())
        self._layout: np.ndarray | None = None  # no samples, in the first chunk's form
        self._last_beat = -np.inf
        self.beats_, self.quality_ = np.empty(0, np.int64), np.empty(0)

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
        past = (
            -(-round(np.clip(wanted, _LEAST_PAST * rate, _MOST_PAST * rate)) // unit) * unit
        )
        return Grid(hop, past, total - hop, min(hop, total - hop) // 2, ratio)

    def push(self, chunk: Any) -> np.ndarray:
        """Take the next samples, and return those that are final.

        Parameters
        ----------
        chunk : array-like of shape (n_times,) or (n_leads, n_times)
            Any number of samples, with NaN where they are missing. The first chunk sets
            the leads and the type.

        Returns
        -------
        ndarray
            Laid out like `chunk`. It may hold no samples.
        """
        chunk = np.atleast_1d(chunk) if np.isscalar(chunk) else chunk
        is_turned = np.ndim(chunk) == 2 and self._axis not in (None, -1)
        array = (
            np.asarray(chunk, float)
            if not np.size(chunk)
            else as_array(chunk, "chunk", 2, -1)
        )
        array = array.T if is_turned else array
        if not array.size and (array.ndim == 1 or self._layout is None):
            return self._gather(
                [], array[..., :0] if self._layout is None else self._layout
            )
        if self._layout is not None and array.shape[:-1] != self._layout.shape[:-1]:
            raise ValueError(
                f"chunk has shape {np.shape(chunk)}, and so other leads than the first one."
            )
        if array.size:
            refuse_infinity(array, "chunk")
        if self._layout is None:
            self._layout = np.empty((*array.shape[:-1], 0), float_type(array))
        leads = np.atleast_2d(array).astype(self._layout.dtype, copy=False)
        return self._gather(self._windows.steps(self._transform, leads), self._layout)

    def flush(self) -> np.ndarray:
        """Return the samples that are left, and start afresh for another signal.

        Returns
        -------
        ndarray
            Laid out like the chunks.
        """
        layout = np.empty(0) if self._layout is None else self._layout
        rest = self._gather(self._windows.steps(self._transform, None), layout)
        self._windows = Windows(self._windows.grid)
        self._layout, self._last_beat = None, -np.inf
        return rest

    def _transform(self, window: np.ndarray) -> np.ndarray:
        return np.array(apply_steps(self._steps, [window])[0])

    def _new_beats(self, step: Step) -> list[int]:
        fs, found = self.fs * self._windows.grid.ratio, []
        rate = human_rate(fs, self._heart_rate)
        # The next window may place a beat a little earlier, so each looks back as well.
        for mark in (
            detect_beats(step.result, rate, method="fast", axis=-1) - step.final.start
        ):
            is_new = step.start + mark > self._last_beat + _REFRACTORY * rate
            if is_new and -_REFRACTORY * rate <= mark < step.final.stop - step.final.start:
                found.append(step.start + int(mark))
                self._last_beat = found[-1]
        return found

    def _scores(self, step: Step) -> np.ndarray:
        scores = signal_quality(
            [step.given], self.fs, heart_rate=self._heart_rate, axis=-1
        )[0]
        times = np.arange(step.final.start, step.final.stop) / float(
            self._windows.grid.ratio
        )
        return scores.take(times.astype(int), axis=1, mode="clip")

    def _gather(self, steps: Any, layout: np.ndarray) -> np.ndarray:
        parts, scores, beats = [], [], []
        for step in steps:
            parts.append(step.result[:, step.final].copy())
            scores += [self._scores(step)] if self.quality else []
            beats += self._new_beats(step) if self.beats else []

        def joined(blocks: list[np.ndarray]) -> np.ndarray:
            whole = np.hstack([layout, *(b if layout.ndim == 2 else b[0] for b in blocks)])
            return whole if self._axis in (None, -1) else whole.T

        self.beats_, self.quality_ = np.array(beats, np.int64), joined(scores)
        return joined(parts)

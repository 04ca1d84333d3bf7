"""Decide how to score denoisers that have no reference, and score them so."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from .._noise import DOUBTFUL, Harvest, TooLittleToRemixError, cut_strips
from ..base import SignalTransformer
from ..base._input import Batch, Signals, time_last
from ..base._tunable import Tunable
from ..compression._base import Compressor
from ..denoising._neural import NeuralDenoiser
from ..denoising._resampler import Resampler
from ..metrics import blind_scorer, snr
from ..metrics._steps import apply_steps, axis_of, steps_of, with_time_last

# SURE is the better judge when this share of the noise is above 5 Hz, and no stretch is
# quiet enough to be a sound reference. Both were chosen on the stress test's tuning data.
_BROADBAND, _SOUND_REFERENCE = 0.8, 20.0  # the second in dB
_FEWEST_PAIRS = 24  # leads in a fold; a small fold is mixed several times over


def _named_steps(estimator: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the steps of a pipeline, however nested, by their parameters' prefixes."""
    if not isinstance(estimator, Pipeline):
        yield prefix, estimator
        return
    for name, step in estimator.steps:
        yield from _named_steps(step, f"{prefix}{name}__")


@dataclass(frozen=True)
class Body:
    """The steps of a pipeline that are judged: all but others' steps at either end.

    Those may turn the signals into a layout that only they understand.
    """

    n_before: int = 0
    n_after: int = 0

    @classmethod
    def of(cls, estimator: Any, searched: list[str]) -> Body:
        """Find the body, which takes in every step that is skecg's or is searched."""
        is_own, is_real = [], []
        for prefix, step in _named_steps(estimator):
            names = (f"{name}__" for name in searched)
            is_searched = any(n.startswith(prefix) or prefix.startswith(n) for n in names)
            is_own.append(is_searched or isinstance(step, SignalTransformer))
            is_real.append(bool(steps_of(step)))
        if not any(is_own):
            return cls()
        first, stop = is_own.index(True), len(is_own) - is_own[::-1].index(True)
        return cls(sum(is_real[:first]), sum(is_real[stop:]))

    def steps(self, estimator: Any) -> list[Any]:
        """Return the steps of a candidate's body, as for signals with time last."""
        steps = steps_of(estimator)
        return with_time_last(steps[self.n_before : len(steps) - self.n_after])

    def signals(self, estimator: Any, X: Any, fit: bool = False) -> Signals:
        """Return what reaches the body. With `fit`, the steps before it are fitted."""
        front = steps_of(estimator)[: self.n_before]
        if fit and front:
            front = steps_of(make_pipeline(*map(clone, front)).fit(X))
        return time_last(apply_steps(front, X), axis_of(estimator))


def harvest_of(X: Signals, fs: float) -> tuple[Harvest, np.ndarray]:
    """Take signals apart, and say which record each row of the harvest is from."""
    strips, owners = cut_strips(Batch.read_finite(X).records, fs)
    harvest = Harvest.of(strips, fs, NeuralDenoiser(fs).transform)
    return harvest, owners[harvest.strips]


@dataclass(frozen=True)
class RemixScorer:
    """Scores a denoiser by its SNR on pairs that are remixed from the signals given."""

    fs: float
    body: Body
    has_leads: bool
    pairs: tuple[np.ndarray, np.ndarray] | None = None

    def on(self, harvest: Harvest, rows: np.ndarray) -> RemixScorer:
        """Return a scorer with pairs from some strips, which ignores what it is given."""
        count = len(rows) * -(-_FEWEST_PAIRS // (len(rows) * harvest.ecg.shape[1]))
        # Every candidate, and a resumed search, must meet the same pairs.
        noisy, clean, _ = harvest.pairs(rows, np.random.default_rng(0), count)
        return replace(
            self, pairs=(noisy, clean) if self.has_leads else (noisy[:, 0], clean[:, 0])
        )

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        """Score a fitted transformer or pipeline; `y` is ignored."""
        if self.pairs is None:
            harvest = harvest_of(self.body.signals(estimator, X), self.fs)[0]
            return self.on(harvest, np.arange(len(harvest.ecg)))(estimator, X)
        (noisy, clean), steps = self.pairs, self.body.steps(estimator)
        rates = [step for step in steps if isinstance(step, Resampler)]
        scores = snr(
            apply_steps(rates, clean), apply_steps(steps, noisy.copy()), average=False
        )
        # A lead that comes back as it was must not outweigh all the others.
        return float(np.nanmean(np.minimum(scores, 60)))

    def __repr__(self) -> str:
        return "remix"


@dataclass(frozen=True)
class SureScorer:
    """`blind_scorer`, for the body of a pipeline."""

    body: Body
    scorer: Any = blind_scorer

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        """Score a fitted transformer or pipeline; `y` is ignored."""
        steps = self.body.steps(estimator) or ["passthrough"]
        return self.scorer(make_pipeline(*steps), self.body.signals(estimator, X))

    def __repr__(self) -> str:
        return "SURE"


def rate_of(candidates: list[Any]) -> float | None:
    """Return the rate at which the first of some steps sees a human heart, if any does."""
    steps = (step for item in candidates for step in steps_of(item))
    return next((step._fs for step in steps if isinstance(step, Tunable) and step.fs), None)


def remixable(
    estimator: Any,
    signals: Signals,
    fs: float | None,
    sure_can_judge: bool,
    sure_is_fair: bool,
) -> tuple[Harvest, np.ndarray] | None:
    """Return the harvest to judge on, or None where SURE must or should judge."""
    if fs is None or any(isinstance(step, Compressor) for step in steps_of(estimator)):
        return None
    try:
        harvest, owners = harvest_of(signals, fs)
    except TooLittleToRemixError as error:
        if sure_can_judge:
            return None
        raise ValueError(f"{error} To tune this, pass clean signals as y.") from error
    is_broadband = sure_is_fair and harvest.fast_share(fs) > _BROADBAND
    least = _SOUND_REFERENCE if is_broadband else -np.inf
    return None if sure_can_judge and harvest.reference_snr < least else (harvest, owners)


def caveat(harvest: Harvest) -> str:
    """Say what weakens a judgement on these pairs, if anything."""
    if harvest.reference_snr >= DOUBTFUL:
        return ""
    return "No stretch was quiet, so the references are the network's guesses."

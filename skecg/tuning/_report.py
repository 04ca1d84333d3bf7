"""Say whether tuning helped, by folds that did not choose the winner."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

_CONFIDENCE = 0.9
# With a single split there is no interval. A gain of so many dB is then taken on trust:
# it is twice the largest error of SURE in the manual's table.
_PLAIN_GAIN = 1.0


class Gain(NamedTuple):
    """A mean difference in score, and its 90 % interval over the folds."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, differences: np.ndarray) -> Gain:
        """Summarise the difference in each fold."""
        n, mean = len(differences), float(differences.mean())
        if n < 2 or not np.isfinite(mean):
            return cls(mean, np.nan, np.nan)
        reach = stats.t.ppf((1 + _CONFIDENCE) / 2, n - 1) * differences.std(ddof=1) / n**0.5
        return cls(mean, mean - float(reach), mean + float(reach))

    def __str__(self) -> str:
        if np.isnan(self.low):
            return f"{self.mean:+.3g} (no interval)"
        return f"{self.mean:+.3g} (90 % interval {self.low:+.3g} to {self.high:+.3g})"


@dataclass(frozen=True)
class Report:
    """Whether a search helped. Print it for a summary."""

    judge: str  #: "remix", "SURE", "reference" or "scoring"
    over_untuned: Gain  #: of tuning, whether or not its winner was kept
    over_nothing: Gain | None  #: of the estimator that was kept, over no cleaning
    helped: bool  #: the whole interval of `over_untuned` is above 0
    kept_untuned: bool
    caveat: str = ""

    @classmethod
    def of(
        cls,
        scores: np.ndarray,
        nothing: np.ndarray | None,
        judge: str,
        cautious: bool,
        caveat: str,
    ) -> Report:
        """Judge the scores of shape (n_trials, n_splits), whose first row is untuned."""
        folds = np.arange(scores.shape[1])
        others = [np.delete(scores, k, axis=1) if len(folds) > 1 else scores for k in folds]
        with np.errstate(invalid="ignore"):  # a perfect SNR is infinite
            means = np.nan_to_num([rest.mean(axis=1) for rest in others], nan=-np.inf)
            tuned = scores[means.argmax(axis=1), folds]
            gain = Gain.of(tuned - scores[0])
            helped = gain.low > 0 if len(folds) > 1 else gain.mean > _PLAIN_GAIN
            has_failed = np.isnan(scores[0]).any()
            is_best = np.nanargmax(scores.mean(axis=1)) == 0
            keeps = bool(is_best or (cautious and not helped and not has_failed))
            kept = scores[0] if keeps else tuned
            over_nothing = None if nothing is None else Gain.of(kept - nothing)
        return cls(judge, gain, over_nothing, helped, keeps, caveat)

    def __str__(self) -> str:
        unit = "the score's unit" if self.judge == "scoring" else "dB"
        by = {
            "remix": "remixed pairs",
            "reference": "the reference",
            "scoring": "your scoring",
        }
        verdict = "Tuning helped." if self.helped else "There is no clear gain from tuning."
        lines = [
            verdict + " The estimator is kept as it was given." * self.kept_untuned,
            f"Judged by {by.get(self.judge, self.judge)}, in {unit}:",
            f"  tuned over untuned: {self.over_untuned}",
            f"  result over no cleaning: {self.over_nothing}" if self.over_nothing else "",
            self.caveat,
        ]
        return "\n".join(filter(None, lines))

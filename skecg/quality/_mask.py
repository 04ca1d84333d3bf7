"""Blank what cannot be trusted."""

from typing import Any

import numpy as np

from .._params import number
from .._records import Record
from ..base import Batch
from ._fibrillation import Place, episodes, may_be_fibrillation, warn_of_fibrillation
from ._score import THRESHOLD, Grader, grade, signal_quality


def poor_windows(
    record: Record, starts: np.ndarray, length: int, threshold: float
) -> np.ndarray:
    """Say which windows of a record have a sample that scores below the threshold."""
    is_poor = signal_quality(record) < threshold
    marked = may_be_fibrillation(record.signal, is_poor, record.fs)
    warn_of_fibrillation(episodes(marked, record.fs, record.source))
    poor = np.flatnonzero(is_poor.any(axis=0))
    return np.searchsorted(poor, starts) < np.searchsorted(poor, starts + length)


def placed(steps: list[Any], name: str = "") -> Place:
    """Return a place, from which the masks among some steps will count their times."""
    place = Place(name)
    for step in steps:
        if isinstance(step, QualityMask):
            step._place = place
    return place


class QualityMask(Grader):
    """Turn the stretches of poor quality into NaN, which skecg's transformers keep local.

    Put it first in a pipeline: after a denoiser, everything looks clean. If what it
    blanks may be ventricular fibrillation, a warning gives the times.

    Parameters
    ----------
    %(fs_for_beats)s
    threshold : float, default=0.5
        The lowest `skecg.quality.signal_quality` to keep. The default blanks where the
        noise has twice the ECG's power, and 0.8 where it has half.
    version : {1, 2}, default=2
        Which network grades. The first is that of skecg 0.2, which misses the motion of
        someone who walks or runs.
    %(options)s

    References
    ----------
    .. [1] See `skecg.quality.signal_quality`.

    Examples
    --------
    >>> import numpy as np
    >>> from skecg import QualityMask
    >>> from skecg.datasets import make_ecg
    >>> x = make_ecg(fs=250, random_state=0).data[0]
    >>> x[1000:1500] = 0  # the lead is off for two seconds
    >>> print(f"{np.isnan(QualityMask(fs=250).transform(x)).mean():.1f}")
    0.2
    """

    _allowed = Grader._allowed | {"threshold": number(0, 1)}
    _place: Place | None = None  # if it is given the windows of a longer signal

    def __init__(
        self,
        fs: float | None = None,
        *,
        threshold: float = THRESHOLD,
        version: int = 2,
        heart_rate: float | None = None,
        axis: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(
            fs, version=version, heart_rate=heart_rate, axis=axis, n_jobs=n_jobs
        )
        self.threshold = threshold

    def _blind_parts(self) -> tuple["QualityMask", None]:
        return self, None

    def _transform_batch(self, batch: Batch) -> list[np.ndarray]:
        results = super()._transform_batch(batch)
        place, records, found = self._place or Place(), batch.records, []
        blanked = (np.isnan(record) for stack in results for record in stack)
        for k, (record, is_poor) in enumerate(zip(records, blanked, strict=True)):
            name = batch.sources[k].source if batch.sources else place.name
            marked = may_be_fibrillation(record, is_poor, self._fs)
            name = name or (f"record {k}" if len(records) > 1 else "")
            found += episodes(marked, self._true_fs, name, place.start)
        warn_of_fibrillation(place.untold(found))
        return results

    def _filter(self, leads: np.ndarray) -> np.ndarray:
        leads[grade(leads, self._fs, self.version) < self.threshold] = np.nan
        return leads

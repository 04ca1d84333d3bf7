"""Settle what a search will try, on which splits, and by which scores."""

from __future__ import annotations

import copy
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.pipeline import make_pipeline

from ..base._input import Batch
from ..denoising._bandpass import BandpassFilter
from ..denoising._neural import NeuralDenoiser
from ..metrics import blind_scorer, mse_scorer, snr_scorer
from ..metrics._blind import BlindScorer, blind_parts
from ..metrics._steps import axis_of, steps_of
from . import _storage
from ._folds import Split, make_splits, score_split, weighted
from ._judge import Body, RemixScorer, SureScorer, caveat, rate_of, remixable
from ._naming import study_name
from ._released import as_released, released_beats
from ._space import BlindSpotError, Space
from ._trials import target_metric

_RESUMED = (
    "This study was begun by skecg 0.1, so it keeps the defaults and the judge of that "
    "release. For today's, name another storage."
)


@dataclass(frozen=True)
class Plan:
    """A search that is ready to run."""

    estimator: Any
    space: Space
    splits: list[Split]
    scoring: Any  #: as it is reported, and as it names the study
    scorings: list[Any]  #: as each split applies it
    judge: str
    idle: Any = None  #: an estimator that does nothing, if the scoring can take one
    caveat: str = ""
    beyond: Any = None  #: what else decides the scores

    def name(self, search: Any, X: Any, y: Any, params: dict[str, Any]) -> str:
        """Return the name of the study."""
        if not search.storage:
            return "skecg"
        metric = isinstance(search.refit, str) and search.refit
        defining = self.estimator, self.space.describe(), self.scoring, metric
        # The newer fields of beats follow from the same recording as the older ones.
        return study_name(
            defining, released_beats(X), y, self.splits, params, beyond=self.beyond
        )

    def idle_scores(self, X: Any, y: Any) -> np.ndarray | None:
        """Return each split's score for doing nothing, if there is one."""
        if self.idle is None:
            return None
        outcomes = [
            score_split(self.idle, X, y, split, scoring, {})
            for split, scoring in zip(self.splits, self.scorings, strict=True)
        ]
        if any(outcome.error for outcome in outcomes):  # such as before a Resampler
            return None
        return np.array([outcome.values["test_score"] for outcome in outcomes])


def _with_scoring(
    search: Any, X: Any, y: Any, groups: Any, scoring: Any, weights: Any
) -> Plan:
    """Plan a search whose scoring is given, or follows from `y`."""
    target = scoring
    if isinstance(scoring, dict):
        target = scoring[target_metric(list(scoring), search.refit)]
    space = Space(search.estimator, search.param_space, isinstance(target, BlindScorer))
    splits = make_splits(search.cv, search.estimator, X, y, groups)
    applied = blind_scorer._for_one_search() if scoring is blind_scorer else scoring
    judge = "reference" if scoring is snr_scorer else "SURE" * (scoring is blind_scorer)
    nothing = BandpassFilter(1.0, low=None, high=None, axis=axis_of(search.estimator))
    idle = nothing if scoring is snr_scorer or scoring is mse_scorer else None
    plan = Plan(
        search.estimator,
        space,
        splits,
        scoring,
        [applied] * len(splits),
        judge or "scoring",
        idle,
    )
    if weights is None or get_config()["enable_metadata_routing"]:
        return plan
    scorings = weighted(search.estimator, applied, np.asarray(weights), splits)
    return replace(plan, scorings=scorings, beyond="weighted scores")


def _idle(estimator: Any, body: Body, fs: float | None) -> Any:
    """Return a pipeline with the estimator's outer steps, and a body that does nothing."""
    steps = steps_of(estimator)
    nothing = BandpassFilter(fs or 1.0, low=None, high=None, axis=axis_of(estimator))
    return make_pipeline(
        *steps[: body.n_before], nothing, *steps[len(steps) - body.n_after :]
    )


def _by_sure(search: Any, X: Any, groups: Any, body: Body, fs: float | None) -> Plan:
    plan = _with_scoring(search, X, None, groups, blind_scorer, None)
    plan = replace(plan, idle=_idle(search.estimator, body, fs) if fs else None)
    if body == Body():
        return plan
    scorings = [SureScorer(body, scoring) for scoring in plan.scorings]
    return replace(plan, scoring=SureScorer(body), scorings=scorings)


def _without_reference(search: Any, X: Any, groups: Any) -> Plan:
    """Plan a search that has neither `y` nor a scoring, with the judge that suits it."""
    estimator = search.estimator
    space = Space(estimator, search.param_space, is_blind=False)
    body = Body.of(estimator, space.names() if search.param_space is not None else [])
    fs = rate_of([estimator, *space.methods()])
    try:
        by_sure, blind_spot = _by_sure(search, X, groups, body, fs), None
    except BlindSpotError as error:
        by_sure, blind_spot = None, error
    signals = body.signals(estimator, X, fit=True)
    # SURE cannot compare methods that differ in what it does not see.
    is_fair = not any(blind_parts(s)[0] for m in space.methods() for s in steps_of(m))
    found = remixable(estimator, signals, fs, by_sure is not None, is_fair)
    if found is None:
        if by_sure is None:
            raise ValueError(f"{blind_spot} Remixing could, but needs a step with fs.")
        return by_sure

    assert fs is not None
    (harvest, owners), batch = found, Batch.read(signals)
    has_leads = batch.arrays[0].ndim == 3 or harvest.ecg.shape[1] > 1
    scorer = RemixScorer(fs, body, has_leads)
    splits = make_splits(search.cv, estimator, X, None, groups)
    rows = [np.flatnonzero(np.isin(owners, test)) for _, test in splits]
    if len(splits) == 1:  # one patient: stretches of time stand in for patients
        rows = np.array_split(rows[0], max(min(len(rows[0]) // 2, 5), 1))
        splits = splits * len(rows)
    kept = [k for k in range(len(rows)) if len(rows[k])]
    return Plan(
        estimator,
        space,
        [splits[k] for k in kept],
        scorer,
        [scorer.on(harvest, rows[k]) for k in kept],
        "remix",
        _idle(estimator, body, fs),
        caveat(harvest),
        beyond=NeuralDenoiser().version,  # another network would make other pairs
    )


def plan_for(search: Any, X: Any, y: Any, groups: Any, params: dict[str, Any]) -> Plan:
    """Plan a search. One that skecg 0.1 began in its storage goes on as it began."""
    scoring, weights = search._scoring(y), params.get("sample_weight")
    is_unguided = scoring is None and not hasattr(search.estimator, "predict")
    if search.storage:
        older = copy.copy(search)
        older.estimator, older.param_space = as_released(
            (search.estimator, search.param_space)
        )
        with suppress(BlindSpotError):
            plan = _with_scoring(
                older, X, y, groups, blind_scorer if is_unguided else scoring, weights
            )
            if _storage.holds_released(search.storage, plan.name(search, X, y, params)):
                return replace(plan, caveat=_RESUMED)
    if is_unguided:
        return _without_reference(search, X, groups)
    return _with_scoring(search, X, y, groups, scoring, weights)

"""Run the trials of a study, and tabulate them."""

import time
from collections import ChainMap
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from optuna import Study, Trial, TrialPruned
from optuna.trial import FixedTrial, FrozenTrial, TrialState
from scipy.stats import rankdata
from sklearn.base import BaseEstimator
from tqdm.auto import tqdm

from ._folds import Outcome
from ._sampler import sampler_for
from ._space import Params, Space

# The user attributes of a trial. Stored studies hold them, so they keep these names.
_START, _SPLITS, _ERROR = "start", "splits", "error"


def finished(study: Study) -> list[FrozenTrial]:
    """Return the trials that were scored or failed, but not those interrupted."""
    return [
        trial
        for trial in study.get_trials(deepcopy=False)
        if trial.state == TrialState.COMPLETE
        or (trial.state.is_finished() and _ERROR in trial.user_attrs)
    ]


def target_metric(names: list[str], refit: bool | str) -> str:
    """Return the metric to maximise: the one that `refit` names, or else the first."""
    if not isinstance(refit, str):
        return names[0]
    if refit not in names:
        raise ValueError(
            f"refit must be True, False or one of the metrics {names}; got {refit!r}."
        )
    return refit


def _metrics(values: dict[str, Any]) -> list[str]:
    return [name.removeprefix("test_") for name in values if name.startswith("test_")]


def _identity(value: Any) -> Hashable:
    """Return a key that candidates share only if they are surely the same."""
    if isinstance(value, dict):
        return frozenset((name, _identity(item)) for name, item in value.items())
    if isinstance(value, list | tuple):
        return type(value), *map(_identity, value)
    if isinstance(value, BaseEstimator) and type(value).__hash__ is not None:
        return value, _identity(value.get_params(deep=False))  # a space may set them anew
    return (type(value), value) if isinstance(value, str | int | float | None) else object()


@dataclass
class Runner:
    """Asks a study for candidates, has them scored, and tells it the results."""

    space: Space
    evaluate: Callable[[list[Params]], list[list[Outcome]]]
    refit: bool | str
    seed: int
    #: Trials of the same search under an earlier judge, which are scored again in order.
    inherited: list[FrozenTrial] = field(default_factory=list)
    first_error: Exception | None = None
    study: Study = field(init=False)
    _known: dict[Hashable, list[Outcome]] = field(default_factory=dict)

    def run(
        self, n_trials: int, batch_size: int, timeout: float | None, progress: bool
    ) -> None:
        """Go on until the study holds `n_trials` finished trials, or time is up."""
        deadline = time.monotonic() + (timeout or np.inf)
        n_done, n_trials = len(finished(self.study)), max(n_trials, len(self.inherited))
        with tqdm(
            total=n_trials,
            initial=n_done,
            unit="trial",
            desc="Tuning",
            disable=not progress,
        ) as bar:
            while n_done < n_trials and (n_done == 0 or time.monotonic() < deadline):
                batch = range(n_done, min(n_done + batch_size, n_trials))
                asked = [pair for index in batch if (pair := self._ask(index))]
                results = self._outcomes([params for _, params in asked])
                for (trial, _), outcomes in zip(asked, results, strict=True):
                    self._tell(trial, outcomes)
                n_done = batch.stop
                bar.update(len(batch))

    def _outcomes(self, candidates: list[Params]) -> list[list[Outcome]]:
        """Score the candidates that are new, since a sampler often comes back to one."""
        keys = list(map(_identity, candidates))
        new = {k: c for k, c in zip(keys, candidates, strict=True) if k not in self._known}
        self._known.update(zip(new, self.evaluate(list(new.values())), strict=True))
        return [self._known[key] for key in keys]

    def agrees_with(self, study: Study) -> bool:
        """Say whether the first, best and last trials of a study score the same again."""
        scored = study.get_trials(states=[TrialState.COMPLETE])
        sample = {t.number: t for t in [*scored[:1], *scored[-1:], *study.best_trials[:1]]}
        try:
            candidates = [_params_of(trial, self.space) for trial in sample.values()]
        except ValueError:  # the space no longer holds those values
            return False
        return all(
            np.allclose([o.values.get(name, np.nan) for o in outcomes], stored, atol=0)
            for trial, outcomes in zip(
                sample.values(), self.evaluate(candidates), strict=True
            )
            for name, stored in trial.user_attrs[_SPLITS].items()
            if name.startswith("test_")
        )

    def _ask(self, index: int) -> tuple[Trial, Params] | None:
        self.study.sampler = sampler_for(self.study, index, self.seed)
        if index < len(self.space.starts):
            start = self.space.starts[index]
            self._enqueue(start.values, {_START: index})
            trial = self.study.ask()
            start.declare(trial)
            return trial, start.params
        if index < len(self.inherited):
            # What the earlier judge could not see was left as it was given.
            given = ChainMap(*(start.values for start in self.space.starts))
            self._enqueue({**given, **self.inherited[index].params}, {})
        trial = self.study.ask()
        try:
            return trial, self.space.suggest(trial)
        except TrialPruned as error:  # a space's way to turn a combination down
            self._fail(trial, error)
            return None

    def _enqueue(self, values: Params, attributes: dict[str, Any]) -> None:
        # A run that was killed may have left this very trial waiting.
        if not self.study.get_trials(deepcopy=False, states=[TrialState.WAITING]):
            self.study.enqueue_trial(values, user_attrs=attributes)

    def _fail(self, trial: Trial, error: Exception) -> None:
        self.first_error = self.first_error or error
        trial.set_user_attr(_ERROR, f"{type(error).__name__}: {error}")
        self.study.tell(trial, state=TrialState.FAIL)

    def _tell(self, trial: Trial, outcomes: list[Outcome]) -> None:
        errors = [outcome.error for outcome in outcomes if outcome.error is not None]
        if errors:
            return self._fail(trial, errors[0])
        splits = {
            name: [outcome.values[name] for outcome in outcomes]
            for name in outcomes[0].values
        }
        scores = splits[f"test_{target_metric(_metrics(splits), self.refit)}"]
        if np.isnan(sum(scores)):
            hint = "Is a split's signal all flat or missing?"
            error = ValueError(f"The scores of the splits are {scores}. {hint}")
            return self._fail(trial, error)
        trial.set_user_attr(_SPLITS, splits)
        self.study.tell(trial, float(np.mean(scores)))
        return None


def _params_of(trial: FrozenTrial, space: Space) -> Params:
    if _START in trial.user_attrs:
        return dict(space.starts[trial.user_attrs[_START]].params)
    try:
        return space.suggest(FixedTrial(trial.params, trial.number))
    except TrialPruned:
        return dict(trial.params)


def tabulate(trials: list[FrozenTrial], space: Space) -> tuple[dict[str, Any], list[str]]:
    """Return a table like ``GridSearchCV.cv_results_``, and the names of its metrics."""
    params = [_params_of(trial, space) for trial in trials]
    table: dict[str, Any] = {
        "params": params,
        "error": [t.user_attrs.get(_ERROR) for t in trials],
    }
    for name in dict.fromkeys(name for candidate in params for name in candidate):
        column = table[f"param_{name}"] = np.ma.masked_all(len(trials), dtype=object)
        for row, candidate in enumerate(params):
            if name in candidate:
                column.data[row], column.mask[row] = candidate[name], False
    splits: list[dict[str, Any]] = [
        t.user_attrs[_SPLITS] if t.state == TrialState.COMPLETE else {} for t in trials
    ]
    example = next(filter(None, splits), {})
    for name, values in example.items():
        grid = np.array([row.get(name, [np.nan] * len(values)) for row in splits])
        with np.errstate(invalid="ignore"):  # a perfect SNR is infinite
            table |= {f"mean_{name}": grid.mean(axis=1), f"std_{name}": grid.std(axis=1)}
        if name.startswith("test_"):
            table |= {f"split{k}_{name}": column for k, column in enumerate(grid.T)}
            losses = np.nan_to_num(-grid.mean(axis=1), nan=np.inf)
            table[f"rank_{name}"] = rankdata(losses, "min").astype(np.int32)
    return table, _metrics(example)

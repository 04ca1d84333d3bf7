"""Look inside a pipeline, for the scorers that must."""

import copy
from typing import Any

from sklearn.pipeline import Pipeline

from ..base import SignalTransformer
from ..base._input import Signals


def steps_of(estimator: Any) -> list[Any]:
    """Return the steps of a pipeline, however nested, or the estimator alone."""
    if isinstance(estimator, Pipeline):
        return [inner for _, step in estimator.steps for inner in steps_of(step)]
    if hasattr(estimator, "best_estimator_"):
        return steps_of(estimator.best_estimator_)
    return [] if estimator is None or isinstance(estimator, str) else [estimator]


def apply_steps(steps: list[Any], X: Signals) -> Signals:
    """Pass signals through fitted steps."""
    for step in steps:
        X = step.transform(X)
    return X


def axis_of(estimator: Any) -> int | None:
    """Return the time axis of the last of an estimator's steps that is skecg's."""
    axes = [
        step.axis for step in steps_of(estimator) if isinstance(step, SignalTransformer)
    ]
    return axes[-1] if axes else None


def with_time_last(steps: list[Any]) -> list[Any]:
    """Return fitted steps as they would be for signals with time on the last axis."""
    turned = [copy.copy(step) if axis_of(step) is not None else step for step in steps]
    for step in turned:
        if axis_of(step) is not None:
            step.axis = None
    return turned

"""Look inside a pipeline, for the scorers that must."""

from typing import Any

from sklearn.pipeline import Pipeline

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

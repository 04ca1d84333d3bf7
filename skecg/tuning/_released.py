"""Describe a search as earlier releases did, so that their studies are found."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from ..base._steps import steps_of
from ..base._tunable import Tunable
from ..classification._beat_features import BeatFeatures
from ._naming import study_name

NETWORK_OF_0_2 = 2
# What the first `presets.clean` had, where today's has these.
_PRESET: list[tuple[dict[str, Any], dict[str, Any]]] = [
    ({"method": "adaptive", "spare_ends": True}, {"spare_ends": False}),
    (
        {"pilot": "beats", "window": 8.0, "tolerance": 0.02, "spare": 0.125},
        {"pilot": "shrinkage", "window": 0.8, "tolerance": 0.07, "spare": 0.0},
    ),
]


def _revert(step: Tunable) -> None:
    kind, params = type(step), step.get_params(deep=False)
    if not kind.__module__.startswith("skecg."):
        return
    for name, default in kind().get_params(deep=False).items():
        # A class keeps the old value of each newer parameter, for the sake of pickles.
        if hasattr(kind, name) and params[name] == default:
            setattr(step, name, getattr(kind, name))
    for today, then in _PRESET:
        if all(params.get(name) == value for name, value in today.items()):
            step.set_params(**then)


def _revert_beat_classifier(pipeline: Pipeline) -> None:
    from ..classification._beat_models import first_model, second_model

    if study_name(pipeline[-1]) == study_name(second_model()):
        pipeline.steps[-1] = pipeline.steps[-1][0], first_model()
        for _, step in pipeline.steps:
            if isinstance(step, BeatFeatures):
                step.runs = False


def remix_of_0_2(scorer: Any, candidates: list[Any]) -> dict[str, Any]:
    """Return the fields that a `RemixScorer` had in skecg 0.2, which named its studies."""
    steps = (step for item in candidates for step in steps_of(item))
    fs = next(step._fs for step in steps if isinstance(step, Tunable) and step.fs)
    return {"fs": fs, "body": scorer.body, "has_leads": scorer.has_leads, "pairs": None}


def released_beats(X: Any) -> Any:
    """Return beats without the fields that `load_beats` did not have in skecg 0.1."""
    if not isinstance(X, np.ndarray) or not {"run", "rested"} <= set(X.dtype.names or ()):
        return X
    names = [name for name in X.dtype.names or () if name not in ("run", "rested")]
    return np.array(X[names], [(name, X.dtype[name]) for name in names])


def as_released(item: Any) -> Any:
    """Return an estimator or a space as the same line of code made it under skecg 0.1."""
    if isinstance(item, dict):
        return {name: as_released(value) for name, value in item.items()}
    if isinstance(item, list | tuple):
        return type(item)(map(as_released, item))
    if not hasattr(item, "get_params") or isinstance(item, type):
        return item
    item = clone(item)
    if isinstance(item, Pipeline):
        _revert_beat_classifier(item)
    for step in [item, *item.get_params().values()]:
        if isinstance(step, Tunable):
            _revert(step)
    return item

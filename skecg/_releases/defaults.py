"""The defaults of each release, which its pickles, tuned models and studies keep."""

import inspect
import re
from collections import ChainMap
from functools import lru_cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from sklearn.base import BaseEstimator, clone

# A row is the last release that had a default, the class or preset, the parameter, and the
# value. For a parameter that the release lacked, it is the value that gives its results.
# A default that still gives them needs no row.
OLD_DEFAULTS = [
    ("0.1", "NeuralDenoiser", "version", 1),
    ("0.1", "OptunaSearch", "cautious", False),
    ("0.1", "SWTShrink", "cutoff", 10.0),
    ("0.1", "SignalTransformer", "faults", False),
    ("0.1", "presets.beat_classifier", "version", 1),
    ("0.1", "presets.clean", "version", 1),
    ("0.2", "NeuralDenoiser", "version", 2),
    ("0.2", "QualityMask", "version", 1),
    ("0.2", "RecordFeatures", "version", 1),
    ("0.2", "WaveletCompressor", "cross_lead", False),
    ("0.2", "presets.clean", "version", 2),
]


def _order(release: str) -> list[int]:
    return list(map(int, release.split(".")))


def _rows_of(release: str) -> list[tuple[str, str, Any]]:
    """Return the rows that held in a release. Of two for one parameter, the last counts."""
    rows = sorted(OLD_DEFAULTS, key=lambda row: _order(row[0]), reverse=True)
    return [row[1:] for row in rows if _order(row[0]) >= _order(release)]


def _rows_for(kind: type, release: str) -> dict[str, Any]:
    owners = [base.__name__ for base in filter(_is_own, kind.__mro__)]
    return {name: value for owner, name, value in _rows_of(release) if owner in owners}


def _is_own(kind: type) -> bool:
    return kind.__module__.startswith("skecg.")


def _defaults(kind: type) -> dict[str, Any]:
    parameters = inspect.signature(kind).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty}


def _old_defaults(kind: type, release: str) -> dict[str, Any]:
    """Return those of a constructor's defaults that were others in a release."""
    if not _is_own(next(base for base in kind.__mro__ if "__init__" in vars(base))):
        return {}  # a user's constructor has the user's defaults
    if not _is_own(kind):  # 0.2 named the studies of a user's subclass by its own defaults
        release = max(release, "0.2", key=_order)
    return {n: v for n, v in _rows_for(kind, release).items() if n in _defaults(kind)}


@lru_cache(maxsize=128)
def original_defaults(kind: type) -> dict[str, Any]:
    """Return each default as it first was, which stands for it where it was not stored."""
    return _defaults(kind) | _old_defaults(kind, "0")


def inherited_defaults(estimator: Any) -> dict[str, tuple[Any, Any]]:
    """Return the new and the old defaults that a user's subclass holds but does not take.

    Its constructor leaves them to skecg's, so they are none of its parameters.
    """
    if _is_own(kind := type(estimator)):
        return {}
    today = ChainMap(*map(_defaults, filter(_is_own, kind.__mro__)))
    return {
        name: (today[name], old)
        for name, old in _rows_for(kind, "0.2").items()
        if name not in _defaults(kind) and getattr(estimator, name) == today.get(name)
    }


class KeepsOldDefaults(BaseEstimator):
    """An estimator that gives the results it gave before it gained a parameter."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        kind: type = type(self)
        super().__setstate__(original_defaults(kind) | state if _is_own(kind) else state)

    def __sklearn_clone__(self) -> Any:
        twin = super().__sklearn_clone__()
        for name in inherited_defaults(twin):
            olds = [_rows_for(type(self), row[0]).get(name) for row in OLD_DEFAULTS]
            if (held := getattr(self, name)) in olds:
                setattr(twin, name, held)
        return twin

    if not TYPE_CHECKING:  # or mypy would accept any attribute

        def __getattr__(self, name: str) -> Any:
            # A user's subclass may set only the parameters of its day.
            if not _is_own(kind := type(self)) and not hasattr(kind, name):
                own = map(original_defaults, filter(_is_own, kind.__mro__))
                if name in (known := ChainMap(*own, _rows_for(kind, "0"))):
                    return known[name]
            return object.__getattribute__(self, name)


def is_estimator(item: Any) -> bool:
    """Say whether an item is an estimator, and not a class of one."""
    return hasattr(item, "get_params") and not isinstance(item, type)


def _steps(estimator: Any) -> list[Any]:
    return list(filter(is_estimator, [estimator, *estimator.get_params().values()]))


def _settings(step: Any) -> set[tuple[str, str]]:
    """Return a step's parameters as text, in which equal models are equal."""
    params = step.get_params(deep=False).items() if is_estimator(step) else ()
    return {(name, re.sub(r" at 0x\w+", "", repr(value))) for name, value in params}


def _revert_chains(steps: list[Any], preset: Any, options: dict[str, Any]) -> None:
    """Give each pipeline that is just what a preset makes the steps that it had then."""
    names = inspect.signature(preset).parameters.keys() - options
    kind = type(preset())
    for chain in (step for step in steps if type(step) is kind):
        given = {n: getattr(s, n) for s in chain for n in names if hasattr(s, n)}
        if list(map(_settings, chain)) == list(map(_settings, preset(**given))):
            chain.steps = preset(**given, **options).steps


def _resembles(step: Any, preset_step: Any, novel: set[tuple[str, str]]) -> bool:
    """Say whether a step has half of what is new in a preset's, and most of its settings.

    A step that only tries one of the new parameters is no preset's.
    """
    if type(step) is not type(preset_step):
        return False
    usual = {(name, repr(value)) for name, value in _defaults(type(step)).items()}
    chosen, own = (_settings(preset_step) - usual) or novel, _settings(step)
    return 2 * len(novel & own) >= len(novel) and 2 * len(chosen & own) > len(chosen)


def _revert_steps(steps: list[Any], today: Any, then: Any) -> None:
    """Find a preset's steps, and undo what is new in them."""
    changes = []
    for new, old in zip(today, then, strict=True):
        if novel := _settings(new) - _settings(old):
            found = [(s, novel & _settings(s)) for s in steps if _resembles(s, new, novel)]
            if not found and hasattr(today, "predict"):
                return  # a denoiser is of use without its chain; a classifier is a whole
            changes += [
                (s, name, getattr(old, name)) for s, own in found for name, _ in own
            ]
    for step, name, value in changes:
        setattr(step, name, value)


def as_released(item: Any, release: str) -> Any:
    """Return an estimator, or a space of them, as the same code made it in a release."""
    if isinstance(item, dict):
        return {name: as_released(value, release) for name, value in item.items()}
    if isinstance(item, list | tuple):
        return type(item)(as_released(value, release) for value in item)
    if not is_estimator(item):
        return item
    item = clone(item)
    presets: dict[str, dict[str, Any]] = {}
    for owner, name, value in _rows_of(release):
        if owner.startswith("presets."):
            presets.setdefault(f"skecg.{owner}", {})[name] = value
    for path, options in presets.items():
        today, then = (preset := resolve_name(path))(), preset(**options)
        if list(map(type, today)) == list(map(type, then)):
            _revert_steps(_steps(item), today, then)
        else:
            _revert_chains(_steps(item), preset, options)
    for step in _steps(item):
        for name, value in _old_defaults(type(step), release).items():
            if getattr(step, name) == _defaults(type(step))[name]:
                setattr(step, name, value)
        for name, (_, value) in inherited_defaults(step).items():
            setattr(step, name, value)
    return item

"""Open the Optuna study of a search, in memory or where it can be resumed."""

import hashlib
import inspect
import os
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState
from sqlalchemy.exc import IntegrityError, OperationalError


def _feed(digest: Any, item: Any) -> None:
    if isinstance(item, Mapping):
        _feed(digest, sorted(item.items(), key=lambda pair: str(pair[0])))
    elif isinstance(item, list | tuple):
        digest.update(f"[{len(item)}".encode())
        for element in item:
            _feed(digest, element)
    elif hasattr(item, "__array__") and not isinstance(item, type):
        array = np.ascontiguousarray(item)
        digest.update(f"{array.dtype}{array.shape}".encode())
        digest.update(
            repr(array.tolist()).encode()
            if array.dtype == object
            else array.reshape(-1).view(np.uint8)
        )
    elif hasattr(item, "get_params") and not isinstance(item, type):
        # Only what differs from the defaults, so that a new parameter renames no study.
        defaults = inspect.signature(type(item)).parameters
        changed = {
            name: value
            for name, value in item.get_params(deep=False).items()
            if name != "n_jobs"
            and (name not in defaults or repr(value) != repr(defaults[name].default))
        }
        _feed(digest, [type(item).__name__, changed])
    elif is_dataclass(item):
        _feed(digest, vars(item))
    elif inspect.isfunction(item) and not item.__module__.startswith("skecg."):
        constants = [
            value for value in item.__code__.co_consts if not isinstance(value, frozenset)
        ]
        _feed(
            digest,
            [
                item.__qualname__,
                item.__code__.co_names,
                [c for c in constants if not inspect.iscode(c)],
            ],
        )
    else:
        digest.update(re.sub(r" at 0x[0-9a-fA-F]+", "", repr(item)).encode())


def study_name(*defining: Any) -> str:
    """Name a study after all that decides its scores.

    Searches that share a storage, such as those of outer folds, then never share trials.
    """
    digest = hashlib.sha256()
    _feed(digest, defining)
    return f"skecg-{digest.hexdigest()[:16]}"


def _connect(storage: str | os.PathLike[str]) -> optuna.storages.RDBStorage:
    url = os.fspath(storage)
    if "://" not in url:
        Path(url).parent.mkdir(parents=True, exist_ok=True)
        url = f"sqlite:///{Path(url).absolute()}"
    for pause in (0.1, 0.5, 2.0):
        try:
            return optuna.storages.RDBStorage(url)
        except (IntegrityError, OperationalError):  # folds race to make the tables
            time.sleep(pause)
    return optuna.storages.RDBStorage(url)


def _create(**options: Any) -> optuna.Study:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        return optuna.create_study(direction="maximize", load_if_exists=True, **options)
    finally:
        optuna.logging.set_verbosity(verbosity)


@contextmanager
def open_study(storage: str | os.PathLike[str] | None, name: str) -> Iterator[optuna.Study]:
    """Yield the study, after closing the trials that an interrupted run left open."""
    if storage is None:
        yield _create(study_name=name)
        return
    database = _connect(storage)
    try:
        study = _create(storage=database, study_name=name)
        for trial in study.get_trials(states=[TrialState.RUNNING]):
            study.tell(trial.number, state=TrialState.FAIL)
        yield study
    finally:
        database.remove_session()
        database.engine.dispose()


def in_memory(study: optuna.Study) -> optuna.Study:
    """Return a copy that outlives its storage, so that a fitted search can be pickled."""
    copy = _create(study_name=study.study_name)
    copy.add_trials(study.trials)
    return copy

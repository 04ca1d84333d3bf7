"""Open the Optuna study of a search, in memory or where it can be resumed."""

import hashlib
import os
import shutil
import sqlite3
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import optuna
from optuna.storages import RDBStorage
from optuna.trial import FrozenTrial, TrialState
from sqlalchemy.engine import make_url
from sqlalchemy.exc import IntegrityError, OperationalError
from sqlalchemy.pool import NullPool

from .._trials import finished
from ._lock import locked

_NAMING = "naming"  # a user attribute of every study that is younger than skecg 0.1
#: That attribute's value, which was 2 in skecg 0.2. It also names the studies on remixed
#: pairs, so raise it whenever their scores change.
GENERATION = 4
Storage = str | os.PathLike[str] | None


def _database_file(name: str) -> Path:
    """Return the file that a path names, with what skecg 0.1 stored under that path.

    It took "~" for a folder's name, and cut the path at a question mark.
    """
    path, astray = Path(name).expanduser().absolute(), Path(name.partition("?")[0])
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists() and astray.is_file():
        with astray.open("rb") as file:
            if file.read(6) == b"SQLite":
                shutil.copyfile(astray, path)
    return path


@contextmanager
def _connect(storage: str | os.PathLike[str]) -> Iterator[RDBStorage]:
    url, options = os.fspath(storage), {}
    if "://" not in url:  # a path can hold characters that a URL reads otherwise
        url, path = "sqlite://", _database_file(url)
        options = {"creator": lambda: sqlite3.connect(path), "poolclass": NullPool}
    for pause in (0.1, 0.5, 2.0, None):
        try:
            database = RDBStorage(url, options)
            break
        except (IntegrityError, OperationalError):  # folds race to make the tables
            if pause is None:
                raise
            time.sleep(pause)
    try:
        yield database
    finally:
        database.remove_session()
        database.engine.dispose()


def _lock_file(storage: str | os.PathLike[str], name: str) -> Path:
    """Return where a study's lock is kept: beside its file, or else on this machine."""
    place = os.fspath(storage)
    if "://" in place:
        url = make_url(place)
        if url.get_backend_name() == "sqlite" and url.database not in (
            None,
            "",
            ":memory:",
        ):
            place = str(url.database).removeprefix("file:")
        else:
            server = hashlib.sha256(repr([url.host, url.port, url.database]).encode())
            place = f"{tempfile.gettempdir()}/{server.hexdigest()[:16]}"
    return Path(f"{Path(place).expanduser().resolve()}.{name}.lock")


def _create(**options: Any) -> optuna.Study:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        return optuna.create_study(direction="maximize", load_if_exists=True, **options)
    finally:
        optuna.logging.set_verbosity(verbosity)


def holds_released(storage: str | os.PathLike[str], name: str) -> bool:
    """Say whether skecg 0.1 began a study under the first part of a name."""
    older = name.partition(".")[0]
    with _connect(storage) as database:
        if older not in optuna.get_all_study_names(database):
            return False
        return _NAMING not in _create(storage=database, study_name=older).user_attrs


def earlier_trials(storage: Storage, names: Iterable[str]) -> list[FrozenTrial]:
    """Return the finished trials of the first of some studies of a past generation."""
    if storage is None:
        return []
    with _connect(storage) as database:
        present = optuna.get_all_study_names(database)
        for name in filter(present.__contains__, names):
            study = _create(storage=database, study_name=name)
            if study.user_attrs.get(_NAMING, GENERATION) < GENERATION:
                return finished(study)
    return []


@contextmanager
def open_study(
    storage: Storage, name: str, is_same_search: Callable[[optuna.Study], bool]
) -> Iterator[optuna.Study]:
    """Yield the study, after closing the trials that an interrupted run left open.

    A study that has only the first part of the name may be this search's, from skecg 0.1.
    Its trials are taken over if `is_same_search` finds so.
    """
    if storage is None:
        yield _create(study_name=name)
        return
    with _connect(storage) as database, locked(_lock_file(storage, name), name):
        names, older = optuna.get_all_study_names(database), name.partition(".")[0]
        inherited = []
        if name not in names and older in names:
            study = _create(storage=database, study_name=older)
            if _NAMING not in study.user_attrs and is_same_search(study):
                inherited = [trial for trial in study.trials if trial.state.is_finished()]
            elif _NAMING not in study.user_attrs:
                message = f"The study {older} has other scores, so it is left as it is."
                warnings.warn(f"{message} This search starts anew.", stacklevel=2)
        study = _create(storage=database, study_name=name)
        if name not in names:
            study.set_user_attr(_NAMING, GENERATION)
            study.add_trials(inherited)
        for trial in study.get_trials(states=[TrialState.RUNNING]):
            study.tell(trial.number, state=TrialState.FAIL)
        yield study


def in_memory(study: optuna.Study) -> optuna.Study:
    """Return a copy that outlives its storage, so that a fitted search can be pickled."""
    copy = _create(study_name=study.study_name)
    copy.add_trials(study.trials)
    return copy

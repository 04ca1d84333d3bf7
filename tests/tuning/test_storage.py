"""Searches that share a storage never share a score. Weights reach the scores."""

import subprocess
import sys
import threading
from functools import partial

import numpy as np
import optuna
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer, mean_absolute_error, mean_squared_error
from sklearn.model_selection import KFold

from skecg import OptunaSearch, SWTShrink
from skecg.metrics import snr
from skecg.tuning._storage import _lock
from skecg.tuning._trials import Runner

X = np.random.default_rng(0).standard_normal((12, 3))
Y = X @ [1, 2, 3] + X[:, 0] ** 2


def search(scoring=None, storage=None):
    return OptunaSearch(
        Ridge(), {"alpha": [5.0]}, scoring=scoring, n_trials=2, cv=2, storage=storage
    )


def closure(value):
    return lambda estimator, X, y: value


class Holder:
    def __init__(self, value):
        self.value = value

    def __call__(self, estimator, X, y):
        return self.value


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (make_scorer(lambda y, p: (y - p).max()), make_scorer(lambda y, p: (y + p).max())),
        (closure(1.0), closure(2.0)),
        (Holder(1.0), Holder(2.0)),
        (Holder(1.0).__call__, Holder(2.0).__call__),
        (lambda *_, v=1.0: v, lambda *_, v=2.0: v),
        (partial(lambda *_, f: f(), f=lambda: 1), partial(lambda *_, f: f(), f=lambda: 2)),
    ],
)
def test_scorers_that_differ_get_studies_of_their_own(first, second, tmp_path):
    fitted = [search(s, tmp_path / "s.db").fit(X, Y) for s in (first, second, first)]
    assert fitted[1].best_score_ == search(second).fit(X, Y).best_score_
    assert fitted[0].best_score_ != fitted[1].best_score_
    assert fitted[0].study_.trials == fitted[2].study_.trials


def test_sparse_data_is_told_apart_by_its_contents(tmp_path):
    search(storage=tmp_path / "s.db").fit(sparse.csr_array(X), Y)
    other = sparse.csr_array(X[::-1])
    assert (
        search(storage=tmp_path / "s.db").fit(other, Y).best_score_
        == search().fit(other, Y).best_score_
    )


def test_what_cannot_be_looked_into_is_refused(tmp_path):
    with pytest.raises(ValueError, match="cannot tell this search from others"):
        search(Holder(threading.Lock()), tmp_path / "s.db").fit(X, Y)


def test_a_study_under_a_vague_name_is_taken_over_only_if_it_scores_the_same(tmp_path):
    first = search(closure(1.0), tmp_path / "new.db").fit(X, Y)
    url = f"sqlite:///{tmp_path}/old.db"
    database = optuna.storages.RDBStorage(url)
    name = first.study_.study_name.partition(".")[0]  # as skecg 0.1 named it
    old = optuna.create_study(storage=database, study_name=name, direction="maximize")
    old.add_trials(first.study_.trials)
    database.remove_session()
    database.engine.dispose()
    assert search(closure(1.0), url).fit(X, Y).study_.trials == first.study_.trials
    with pytest.warns(UserWarning, match="has other scores"):
        assert search(closure(2.0), url).fit(X, Y).best_score_ == 2


@pytest.mark.parametrize("name", ["~/a.db", "what?.db", "100%25#.db"])
def test_a_path_names_its_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    first = search(storage=name).fit(X, Y)
    path = tmp_path / name.removeprefix("~/")
    assert list(tmp_path.iterdir()) == [path]
    astray = tmp_path / name.partition("?")[0]  # where skecg 0.1 put it
    astray.parent.mkdir(exist_ok=True)
    path.rename(astray)
    assert search(storage=name).fit(X, Y).study_.trials == first.study_.trials


SECOND_COPY = """
import sys
from skecg.tuning._storage import open_study
with open_study(sys.argv[1], sys.argv[2], None):
    pass
"""


@pytest.mark.parametrize("as_url", [False, True])
def test_a_second_copy_of_a_running_search_is_refused(as_url, tmp_path, monkeypatch):
    path, refusals = tmp_path / "s.db", []
    other = f"sqlite:///{path}" if as_url else path
    run = Runner.run

    def start_others_meanwhile(runner, *arguments):
        monkeypatch.undo()
        trial = runner.study.ask()
        with pytest.raises(RuntimeError, match="already running"):
            search(storage=other).fit(X, Y)
        command = [sys.executable, "-c", SECOND_COPY, other, runner.study.study_name]
        refusals.append(subprocess.run(command, capture_output=True, text=True).stderr)
        search(storage=other).fit(X, -Y)  # another search may share the file
        runner.study.tell(trial, state=optuna.trial.TrialState.FAIL)  # it is still open
        run(runner, *arguments)

    monkeypatch.setattr(Runner, "run", start_others_meanwhile)
    first = search(storage=path).fit(X, Y)
    assert "already running" in refusals[0]
    assert search(storage=other).fit(X, Y).study_.trials == first.study_.trials
    assert list(tmp_path.iterdir()) == [path]


def test_a_lock_that_is_handed_over_is_still_a_lock(tmp_path, monkeypatch):
    path, take = tmp_path / "lock", _lock._take
    first = _lock.locked(path, "a")
    first.__enter__()

    def take_as_the_first_ends(*arguments):
        monkeypatch.undo()
        first.__exit__(None, None, None)
        take(*arguments)

    monkeypatch.setattr(_lock, "_take", take_as_the_first_ends)
    with _lock.locked(path, "a"), pytest.raises(RuntimeError, match="already running"):
        _lock.locked(path, "a").__enter__()


def test_sample_weight_reaches_every_scorer():
    weights, metrics = np.arange(1.0, 13), [mean_squared_error, mean_absolute_error]
    scoring = {metric.__name__: make_scorer(metric) for metric in metrics}
    fitted = search(scoring).fit(X, Y, sample_weight=weights)
    train, test = next(KFold(2).split(X))
    guess = Ridge().fit(X[train], Y[train], weights[train]).predict(X[test])
    for metric in metrics:
        expected = metric(Y[test], guess, sample_weight=weights[test])
        assert_allclose(fitted.cv_results_[f"split0_test_{metric.__name__}"][0], expected)
    expected = mean_squared_error(Y, fitted.predict(X), sample_weight=weights)
    assert_allclose(fitted.score(X, Y, sample_weight=weights), expected)
    with pytest.warns(UserWarning, match="does not take sample_weight"):
        search(closure(1.0)).fit(X, Y, sample_weight=weights)


def test_sample_weight_weighs_the_records_of_a_denoiser(noisy, clean):
    weights, model = np.array([1, 0, 0, 0, 0, 3]), SWTShrink(360)
    each = snr(clean, model.transform(noisy), average=False)
    fitted = OptunaSearch(model, n_trials=1, cv=2).fit(noisy, clean, sample_weight=weights)
    assert_allclose(fitted.best_score_, (each[0] + each[5]) / 2)
    assert_allclose(fitted.score(noisy, clean, sample_weight=weights), each @ weights / 4)

import os
import pickle
import subprocess
import sys

import numpy as np
import optuna
import pytest
import sklearn
from numpy.testing import assert_array_equal
from optuna.distributions import FloatDistribution
from sklearn.base import clone, is_classifier
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score, cross_validate
from sklearn.pipeline import Pipeline

from skecg import (
    BandpassFilter,
    BaselineRemover,
    DWTShrink,
    OptunaSearch,
    Resampler,
    SWTShrink,
)
from skecg.datasets import add_noise
from skecg.metrics import blind_scorer, mse_scorer, snr_scorer

GROUPS = np.array([0, 0, 1, 1, 2, 2])
BLIND = {"scoring": blind_scorer}
THRESHOLDS = {"threshold": FloatDistribution(0.5, 4)}


def pipeline():
    return Pipeline(
        [("baseline", BaselineRemover(360)), ("denoise", SWTShrink(360, threshold=0.8))]
    )


def search(estimator=None, space=None, **options):
    options = {"n_trials": 8, "cv": 2, "random_state": 0} | options
    return OptunaSearch(pipeline() if estimator is None else estimator, space, **options)


def test_own_spaces_are_searched_from_the_untuned_start(noisy, clean):
    fitted = search(n_trials=14).fit(noisy, clean)
    results = fitted.cv_results_
    assert results["params"][0]["denoise__threshold"] == 0.8
    assert results["mean_test_score"][0] == pytest.approx(
        cross_val_score(pipeline(), noisy, clean, cv=2).mean()
    )
    assert {"baseline__cutoff", "denoise__wavelet"} <= set(fitted.best_params_)
    assert (
        fitted.best_score_ == fitted.study_.best_value > results["mean_test_score"][0] + 2
    )
    assert results["rank_test_score"][fitted.best_index_] == 1
    assert_array_equal(
        fitted.transform(noisy),
        pipeline().set_params(**fitted.best_params_).transform(noisy),
    )
    assert pickle.loads(pickle.dumps(fitted)).score(
        noisy, clean
    ) == fitted.best_estimator_.score(noisy, clean)


def test_blind_scorer_leaves_the_baseline_alone(noisy, clean):
    X = add_noise(noisy, "respiration", 0, fs=360, random_state=0)
    fitted = search(n_trials=14, scoring=blind_scorer).fit(X)
    assert fitted.scorer_ is blind_scorer
    assert all(name.startswith("denoise__") for name in fitted.best_params_)
    assert fitted.best_estimator_.score(X, clean) > pipeline().score(X, clean) + 2
    band = search(BandpassFilter(360), n_trials=2, scoring=blind_scorer).fit(X)
    assert set(band.best_params_) == {"high"}


@pytest.mark.parametrize(
    "layout", [lambda X: X[0], lambda X: X[:1], lambda X: [X[0], X[1, :999]]]
)
def test_one_recording_is_enough(noisy, layout):
    X = layout(noisy)
    assert len(search(cv=None, n_trials=3).fit_transform(X)) == len(X)


def test_the_same_seed_gives_the_same_search(noisy, clean):
    first, again, other = (
        search(n_trials=12, batch_size=2, **options).fit(noisy, clean).cv_results_["params"]
        for options in ({}, {"n_jobs": 2}, {"random_state": 1})
    )
    assert first == again != other


def test_a_candidate_that_comes_again_is_not_scored_again(noisy, clean):
    seen = []

    def scoring(model, X, y):
        seen.append(model.rule)
        return model.score(X, y)

    space = {"rule": ["hard", "soft", "garrote"]}
    table = (
        search(SWTShrink(360), space, n_trials=12, scoring=scoring)
        .fit(noisy, clean)
        .cv_results_
    )
    assert sorted(seen) == sorted(2 * space["rule"])
    for rule, score in zip(table["param_rule"], table["mean_test_score"], strict=True):
        expected = cross_val_score(SWTShrink(360, rule=rule), noisy, clean, cv=2).mean()
        assert score == pytest.approx(expected)


def test_one_estimator_with_new_settings_is_a_new_candidate(noisy, clean):
    step = SWTShrink(360)

    def space(trial):
        return {"denoise": step.set_params(threshold=trial.suggest_float("factor", 0.5, 4))}

    scores = (
        search(space=space, n_trials=4).fit(noisy, clean).cv_results_["mean_test_score"]
    )
    assert len(set(scores)) == 4


def test_a_function_makes_a_conditional_space(noisy, clean):
    def space(trial):
        if trial.suggest_categorical("named", [True, False]):
            return {"threshold": "minimax"}
        return {"threshold": trial.suggest_float("factor", 1, 3), "rule": "hard"}

    tried = search(SWTShrink(360), space).fit(noisy, clean).cv_results_
    assert {len(params) for params in tried["params"][1:]} == {1, 2}
    assert_array_equal(
        tried["param_rule"].mask, ["rule" not in params for params in tried["params"]]
    )


def test_a_list_of_spaces_is_searched_one_at_a_time(noisy, clean):
    tried = (
        search(SWTShrink(360), [THRESHOLDS, {"level": range(1, 4)}])
        .fit(noisy, clean)
        .cv_results_
    )
    assert {tuple(params) for params in tried["params"][1:]} == {("threshold",), ("level",)}


def test_a_choice_between_methods(noisy):
    methods = ["passthrough", (DWTShrink(360), {"level": [1, 2]}), SWTShrink(360)]
    fitted = search(space={"denoise": methods}, n_trials=12).fit(noisy)
    assert isinstance(fitted.best_estimator_["denoise"], SWTShrink)
    for params in fitted.cv_results_["params"]:
        assert not isinstance(params["denoise"], DWTShrink) or set(params) <= {
            "denoise",
            "denoise__level",
        }
    assert methods[2].get_params() == SWTShrink(360).get_params()


def test_several_metrics(noisy, clean):
    scoring = {"snr": snr_scorer, "mse": mse_scorer}
    fitted = search(scoring=scoring, refit="mse").fit(noisy, clean)
    assert fitted.best_score_ == fitted.cv_results_["mean_test_mse"].max() < 0
    assert fitted.cv_results_["split1_test_snr"].shape == (8,)
    assert fitted.score(noisy, clean) == mse_scorer(fitted, noisy, clean)


def test_a_pipeline_that_ends_in_a_classifier(noisy):
    X = noisy.reshape(36, 600)
    y = np.arange(36) % 2
    X = X + y[:, None]
    model = Pipeline([("denoise", SWTShrink(360)), ("classify", LogisticRegression())])
    fitted = search(model, scoring=["f1_macro", "roc_auc"], n_trials=3).fit(
        X, y, groups=np.arange(36) // 6
    )
    assert is_classifier(fitted)
    assert not hasattr(fitted, "transform")
    assert_array_equal(fitted.predict(X), y)
    assert_array_equal(fitted.classes_[fitted.predict_proba(X).argmax(axis=1)], y)


def patients_scored(seen):
    def scorer(estimator, X, y=None):
        seen.append(sorted(set(X[:, 0].astype(int))))
        return -abs(estimator.threshold - 2)

    return scorer


def test_a_number_of_folds_keeps_groups_whole():
    seen, X = [], GROUPS[:, None] + np.zeros((6, 50))
    search(SWTShrink(), THRESHOLDS, scoring=patients_scored(seen), cv=None, n_trials=1).fit(
        X, groups=GROUPS
    )
    assert sorted(seen) == [[0], [1], [2]]


@pytest.mark.parametrize("cv", [2, GroupKFold(2)])
def test_nested_folds_get_their_groups_and_share_nothing(tmp_path, cv):
    seen, X = [], GROUPS[:, None] + np.zeros((6, 50))
    inner = search(
        SWTShrink(),
        THRESHOLDS,
        scoring=patients_scored(seen),
        n_trials=2,
        cv=cv,
        storage=tmp_path / "s.db",
    )
    with sklearn.config_context(enable_metadata_routing=True):
        cross_validate(
            inner, X, cv=GroupKFold(3), params={"groups": GROUPS}, error_score="raise"
        )
    assert len(seen) == 3 * (2 * 2 + 1)
    for *tuned_on, unseen in np.reshape(seen, (3, 5)):
        assert set(tuned_on) == {0, 1, 2} - {unseen}


def test_other_metadata_reaches_the_estimator():
    X, y = np.zeros((8, 1)), np.arange(8) % 2
    weights = 1 + 9.0 * y
    fitted = search(LogisticRegression(), {"C": [1.0]}, n_trials=1).fit(
        X, y, sample_weight=weights
    )
    assert fitted.predict_proba(X)[0, 1] == pytest.approx(10 / 11, abs=0.01)
    with sklearn.config_context(enable_metadata_routing=True):
        model = (
            LogisticRegression()
            .set_fit_request(sample_weight=True)
            .set_score_request(sample_weight=True)
        )
        fitted = search(model, {"C": [1.0]}, n_trials=1).fit(X, y, sample_weight=weights)
    assert fitted.best_score_ == pytest.approx(10 / 11)


def test_a_failing_candidate_is_recorded_and_skipped(noisy, clean):
    with pytest.warns(FitFailedWarning, match="wavelet must be"):
        fitted = search(SWTShrink(), {"wavelet": ["db2", "absent"]}).fit(noisy, clean)
    failed = [params["wavelet"] == "absent" for params in fitted.cv_results_["params"]]
    assert_array_equal(np.isnan(fitted.cv_results_["mean_test_score"]), failed)
    assert [error is not None for error in fitted.cv_results_["error"]] == failed
    assert fitted.best_params_["wavelet"] != "absent"


def test_if_all_fail_the_first_cause_shows(noisy, clean):
    with pytest.raises(ValueError, match=r"All 8 candidates failed.*same shape"):
        search().fit(noisy, clean[:, :-1])


@pytest.mark.parametrize(
    ("estimator", "space", "options", "message"),
    [
        (None, {"absent": [1]}, {}, "names 'absent'"),
        (None, {"denoise__level": 3}, {}, "distribution or a list"),
        (
            None,
            {"baseline__cutoff": [0.1, 1]},
            BLIND,
            "cannot be tuned without a reference",
        ),
        (BaselineRemover(360), None, BLIND, "nothing to tune"),
        (Resampler(360, 100), None, {}, "nothing to tune"),
        (None, None, {"n_trials": 0}, "n_trials must be"),
        (None, None, {"scoring": {"a": blind_scorer}, "refit": "b"}, "refit must be"),
    ],
)
def test_mistakes_are_named(noisy, estimator, space, options, message):
    with pytest.raises(ValueError, match=message):
        search(estimator, space, **options).fit(noisy)


def test_timeout_progress_and_no_refit(noisy, capsys):
    fitted = search(n_trials=500, timeout=1e-9, progress=True, refit=False).fit(noisy)
    assert len(fitted.cv_results_["params"]) == 1
    assert "1/500" in capsys.readouterr().err
    with pytest.raises(NotFittedError, match="refit"):
        fitted.transform(noisy)


STORED_SEARCH = """
import os, sys
import numpy as np
from skecg import OptunaSearch, SWTShrink

calls = []

def scorer(estimator, X, y=None):
    calls.append(1)
    if len(calls) == int(sys.argv[2]):
        os.kill(os.getpid(), 9)
    return -abs(estimator.threshold - 3)

search = OptunaSearch(SWTShrink(), scoring=scorer, n_trials=14, cv=2, random_state=0)
search.set_params(storage=sys.argv[1] or None).fit(np.zeros((4, 50)))
print(search.cv_results_["params"])
print(len(calls))
"""


def test_a_killed_search_resumes_and_loses_no_trial(tmp_path):
    def run(storage, fatal_call):
        return subprocess.run(
            [sys.executable, "-c", STORED_SEARCH, str(storage), str(fatal_call)],
            capture_output=True,
            text=True,
        )

    assert run(tmp_path / "study.db", 2 * 9 + 2).returncode != 0  # in the tenth trial
    (resumed, n_calls), (unbroken, _) = (
        run(s, 0).stdout.splitlines() for s in (tmp_path / "study.db", "")
    )
    assert int(n_calls) == 2 * (14 - 9)
    assert resumed == unbroken


def test_a_stored_search_grows_and_does_not_mix_with_others(tmp_path, noisy):
    stored = search(storage=tmp_path / "study.db", n_trials=3)
    first = clone(stored).fit(noisy)
    longer = clone(stored).set_params(n_trials=5).fit(noisy)
    assert [t.datetime_start for t in longer.study_.trials[:3]] == [
        t.datetime_start for t in first.study_.trials
    ]
    assert isinstance(pickle.loads(pickle.dumps(longer)).study_, optuna.Study)
    others = [
        clone(stored).fit(noisy[::-1]),
        clone(stored).set_params(estimator__denoise__rule="soft").fit(noisy),
    ]
    assert len({fitted.study_.study_name for fitted in (first, longer, *others)}) == 3


@pytest.fixture(scope="module")
def dask_client():
    distributed = pytest.importorskip("distributed", reason="Dask is in the extra 'dask'")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_dask_workers_run_the_same_search(dask_client, noisy, clean):
    from joblib import parallel_config

    scoring = {"snr": snr_scorer, "process": lambda *_: os.getpid()}
    local = search(scoring=scoring, cv=3, batch_size=2).fit(noisy, clean).cv_results_
    with parallel_config(backend="dask"):
        remote = search(scoring=scoring, cv=3, batch_size=2).fit(noisy, clean).cv_results_
    assert remote["params"] == local["params"]
    assert_array_equal(remote["mean_test_snr"], local["mean_test_snr"])
    processes = {int(pid) for k in range(3) for pid in remote[f"split{k}_test_process"]}
    assert processes == set(dask_client.run(os.getpid).values())


def test_dask_workers_transform_a_batch_alike(dask_client, noisy):
    from joblib import parallel_config

    def tasks_done():
        return sum(
            dask_client.run(lambda dask_worker: dask_worker.state.executed_count).values()
        )

    X, before = np.tile(noisy, (12, 1)), tasks_done()
    with parallel_config(backend="dask"):
        remote = pipeline().transform(X)
    assert tasks_done() > before
    assert_array_equal(remote, pipeline().transform(X))

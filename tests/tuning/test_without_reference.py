import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skecg import BandpassFilter, BaselineRemover, OptunaSearch, Resampler, SWTShrink
from skecg.datasets import add_noise
from skecg.metrics import blind_scorer, snr

LOWS = {"low": [0.05, 0.5, 2.0, 6.0]}


def search(estimator, space=None, **options):
    return OptunaSearch(estimator, space, **{"n_trials": 8, "random_state": 0} | options)


def test_the_low_edge_is_tuned_and_the_gain_is_about_the_true_one(recorded):
    noisy, clean = recorded
    start = BandpassFilter(250, low=8.0)
    fitted = search(start, LOWS).fit(noisy)
    truth = {low: BandpassFilter(250, low=low).score(noisy, clean) for low in LOWS["low"]}
    assert truth[fitted.best_params_["low"]] > max(truth.values()) - 0.5
    report = pickle.loads(pickle.dumps(fitted)).report_
    assert (report.judge, report.helped, report.kept_untuned) == ("remix", True, False)
    true_gain = fitted.score(noisy, clean) - start.score(noisy, clean)
    assert report.over_untuned.mean == pytest.approx(true_gain, abs=3)
    assert str(report).startswith("Tuning helped.")
    assert fitted.score(noisy) == pytest.approx(fitted.score(noisy, clean), abs=3.5)


def test_whole_pipelines_are_each_tried_as_they_are(recorded):
    chain = make_pipeline(BaselineRemover(250, cutoff=0.8), SWTShrink(250))
    methods = [BaselineRemover(250), chain, Resampler(250, 50), "passthrough"]
    start = Pipeline([("step", BandpassFilter(250, low=8.0))])
    tried = search(start, {"step": methods}).fit(recorded[0]).cv_results_
    assert [params["step"] for params in tried["params"][1:4]] == methods[:3]
    assert not any(tried["error"])


def test_sure_judges_what_is_too_short_to_remix_and_the_report_says_so(noisy):
    fitted = search(SWTShrink(360, threshold=0.5)).fit(noisy[:, :1000])
    assert fitted.scorer_ is blind_scorer
    assert fitted.report_.over_nothing.low > 3
    assert re.search("3 s or more.*SURE judged instead", str(fitted.report_))


@pytest.mark.parametrize("judge", ["remix", "SURE"])
def test_it_works_between_steps_that_transpose(recorded, judge):
    X = recorded[0] if judge == "remix" else add_noise(recorded[1][:, :700], random_state=0)
    X, turn = X[:, None], FunctionTransformer(lambda X: X.transpose(0, 2, 1))
    plain = search(SWTShrink(250, threshold=0.5), n_trials=3).fit(X)
    turned = search(make_pipeline(turn, SWTShrink(250, threshold=0.5), turn), n_trials=3)
    turned.fit(X.transpose(0, 2, 1))
    assert turned.report_.judge == judge
    assert_allclose(
        turned.cv_results_["mean_test_score"], plain.cv_results_["mean_test_score"]
    )
    assert turned.report_.over_nothing == plain.report_.over_nothing


def test_one_long_record_is_split_in_time(recorded):
    assert search(BandpassFilter(250), n_trials=2).fit(recorded[0].ravel()).n_splits_ == 5


def test_a_rate_too_low_for_hum_is_remixed_too(recorded):
    X = Resampler(250, 64).transform(recorded[0])
    assert search(SWTShrink(64), n_trials=2).fit(X).report_.judge == "remix"


def test_one_candidates_heart_rate_does_not_set_the_judges(recorded):
    start = Pipeline([("step", SWTShrink(250))])
    space = {"step": [BaselineRemover(250, heart_rate=600)]}
    assert search(start, space, n_trials=2).fit(recorded[0]).scorer_.heart_rate is None


def test_one_reference_alone_cannot_be_made_to_pick(recorded):
    with pytest.raises(ValueError, match="refit must be"):
        search(SWTShrink(250), refit="lenient").fit(recorded[0])


def test_what_cannot_be_judged_is_refused_with_the_cause():
    with pytest.raises(ValueError, match=r"3 s or more.*pass clean signals as y"):
        search(BandpassFilter(250), LOWS).fit(np.ones((4, 100)))
    with pytest.raises(ValueError, match="all flat or missing"):
        search(SWTShrink(250), n_trials=2).fit(np.zeros((4, 1000)))


def test_weak_evidence_keeps_the_estimator_as_it_was_given():
    def scorer(estimator, X, y=None):
        return (estimator.threshold != 2.4) * X[0, 0]

    X = np.array([[9.0], [-4], [-4]]) + np.zeros(50)
    bold, cautious = (
        search(SWTShrink(), {"threshold": [1]}, scoring=scorer, n_trials=2, cautious=c).fit(
            X
        )
        for c in ("auto", True)
    )
    assert (bold.best_estimator_.threshold, cautious.best_estimator_.threshold) == (1, 2.4)


def test_with_a_reference_the_gain_over_nothing_is_the_snr_improvement(noisy, clean):
    fitted = search(SWTShrink(360), n_trials=1, cv=3).fit(noisy, clean)
    gain = SWTShrink(360).score(noisy, clean) - snr(clean, noisy)
    assert fitted.report_.over_nothing.mean == pytest.approx(gain)

"""A search takes its rate from Records."""

from dataclasses import replace

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import Pipeline

from skecg import BandpassFilter, OptunaSearch, Resampler, SWTShrink, plot, presets
from skecg.io import Record


@pytest.fixture(scope="module")
def pairs(recorded):
    return [[Record(x, 250) for x in X[:8]] for X in recorded]


def scores(search):
    return search.cv_results_["mean_test_score"]


@pytest.mark.parametrize("has_reference", [False, True])
def test_it_finds_what_it_finds_on_arrays(pairs, has_reference):
    def search(fs, X, y):
        chain = Pipeline([("clean", BandpassFilter(fs))])
        space = {"clean": [presets.clean(fs), (SWTShrink(fs), {"window": [1.0, 2.0]})]}
        found = OptunaSearch(chain, space, n_trials=4, random_state=0)
        return found.fit(X, y if has_reference else None)

    arrays = [[record.signal for record in part] for part in pairs]
    found, expected = search(None, *pairs), search(250, *arrays)
    assert_allclose(scores(found), scores(expected))
    assert (found.fs_, expected.fs_, found.estimator["clean"].fs) == (250, None, None)
    assert_array_equal(
        found.transform(pairs[0][0]).signal, expected.transform(arrays[0])[0]
    )
    assert found.score(*pairs) == expected.score(*arrays)


def test_a_tuned_level_keeps_its_bands_at_another_rate(pairs):
    search = OptunaSearch(SWTShrink(level=3), {"level": [3]}, n_trials=2).fit(*pairs)
    assert (search.best_estimator_.fs, search.best_estimator_.level) == (250, 3)
    fast = Resampler(target_fs=1000).transform(pairs[0][1])
    results = search.transform([fast, pairs[0][1]])
    assert_array_equal(results[0].signal, SWTShrink(level=5).transform(fast).signal)
    assert_array_equal(results[1].signal, SWTShrink(level=3).transform(pairs[0][1]).signal)


def test_a_tuned_low_pass_is_dropped_where_the_rate_holds_nothing_above_it(pairs):
    search = OptunaSearch(BandpassFilter(high=70), n_trials=1).fit(*pairs)
    slow = Resampler(target_fs=100).transform(pairs[0][0])
    assert_array_equal(
        search.transform(slow).signal, BandpassFilter(high=None).transform(slow).signal
    )


def test_several_rates_are_judged_at_the_commonest_and_a_given_rate_holds(pairs):
    X, y = ([Resampler(target_fs=500).transform(part[0]), *part[1:]] for part in pairs)
    search = OptunaSearch(SWTShrink(), n_trials=1).fit(X, y)
    assert "all judged at 250 Hz" in str(search.report_)
    assert search.best_score_ == pytest.approx(
        OptunaSearch(SWTShrink(), n_trials=1).fit(*pairs).best_score_, abs=0.3
    )
    with pytest.raises(ValueError, match="has fs=250, but the record is at 500 Hz"):
        OptunaSearch(SWTShrink(250)).fit(X)


def test_steps_get_the_rate_that_reaches_them(pairs):
    chain = Pipeline([("slow", Resampler(target_fs=100)), ("clean", BandpassFilter())])
    slow = chain["slow"].transform(pairs[1])
    for space in ({"clean": [SWTShrink()]}, lambda _: {"clean": SWTShrink()}):
        search = OptunaSearch(chain, space, n_trials=2).fit(pairs[0], slow)
        assert [step.fs for step in search.best_estimator_] == [250, 100]
        assert SWTShrink().score(chain["slow"].transform(pairs[0]), slow) == pytest.approx(
            scores(search)[1], abs=1.5
        )


def test_one_record_is_enough_and_its_file_is_named_but_names_no_study(pairs, tmp_path):
    noisy, clean = replace(pairs[0][1], source="old/a.edf"), pairs[1][1]
    search = OptunaSearch(SWTShrink(), n_trials=2, storage=tmp_path / "study.db")
    times = search.fit(noisy, clean.signal[0]).cv_results_["mean_score_time"]
    assert search.cv_results_["mean_test_score"][0] == SWTShrink().score(noisy, clean)
    search.fit(replace(noisy, source="new/a.edf"), clean.signal[0])
    assert_array_equal(search.cv_results_["mean_score_time"], times)
    assert plot.tuning(search, noisy).axes[1].get_title().startswith("a.edf, from 0:00:0")

"""The judge without a reference is held against references that it does not see."""

from functools import partial

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from skecg import (
    BandpassFilter,
    BaselineRemover,
    NeuralDenoiser,
    OptunaSearch,
    PowerlineRemover,
    SWTShrink,
)
from skecg.datasets import add_noise, make_ecg
from skecg.metrics import blind_scorer, snr
from skecg.tuning import _judge
from skecg.tuning._body import Body

FS = 250
CLEAN = BaselineRemover(FS).transform(make_ecg(20, fs=FS, random_state=7).data)
# The judge must not rest on the habits of one network, nor on its being any good.
NETWORKS = {
    "shipped": NeuralDenoiser,
    "first": partial(NeuralDenoiser, version=1),
    "timid": partial(NeuralDenoiser, strength=0.3),
}


def plain(fs=FS, **params):
    return make_pipeline(BaselineRemover(fs), SWTShrink(fs, **params))


def claimed_and_true(estimator, space, noisy, clean, groups=None):
    search = OptunaSearch(estimator, space, n_trials=12, random_state=0)
    claim = search.fit(noisy, groups=groups).report_.claim
    return claim, search.score(noisy, clean) - estimator.score(noisy, clean)


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize(
    ("noise", "level"), [(["muscle", "respiration"], 12), ("white", 6), ("mains", 6)]
)
def test_leaving_steady_noise_in_is_judged_the_loss_that_it_is(
    noise, level, network, monkeypatch
):
    monkeypatch.setattr(_judge, "NeuralDenoiser", NETWORKS[network])
    noisy = add_noise(CLEAN, noise, level, fs=FS, random_state=0)
    scorer = _judge.RemixScorer(FS, Body(), has_leads=False)
    fold = scorer.on(scorer.harvest(noisy), np.arange(len(noisy)))
    good, leaky = plain(), plain(threshold=0.7)
    true = good.score(noisy, CLEAN) - leaky.score(noisy, CLEAN)
    assert true > 2
    judged = {name: score - fold(leaky)[name] for name, score in fold(good).items()}
    assert min(judged.values()) > 1
    assert judged["score"] == pytest.approx(true, rel=0.5)


@pytest.mark.parametrize(
    ("estimator", "noise", "level", "least"),
    [
        (plain(), ["muscle", "respiration"], 12, -0.25),
        (plain(), "mains", 6, -0.25),
        (BandpassFilter(FS), "steps", 12, -0.25),
        (BandpassFilter(FS), "sway", 0, 1),
        (plain(threshold=0.7), "muscle", 6, 3),
    ],
)
def test_a_search_does_no_harm_and_claims_no_more_than_it_gains(
    estimator, noise, level, least
):
    noisy = add_noise(CLEAN, noise, level, fs=FS, random_state=1)
    claim, true = claimed_and_true(estimator, None, noisy, CLEAN)
    assert true > least
    assert claim <= 1.5 * true + 1


@pytest.fixture
def second_network(monkeypatch):
    """Judge with a network whose faults are known: it leaves hum in."""
    monkeypatch.setattr(_judge, "NeuralDenoiser", partial(NeuralDenoiser, version=2))
    return NeuralDenoiser(FS, version=2)


def test_the_network_is_not_chosen_for_having_cut_the_pairs(second_network):
    noisy = add_noise(CLEAN, "mains", 0, fs=FS, random_state=0)
    start = Pipeline([("method", BandpassFilter(FS))])
    assert second_network.score(noisy, CLEAN) < start.score(noisy, CLEAN) - 1
    space = {"method": [(second_network, {"strength": [1.0]})]}
    search = OptunaSearch(start, space, n_trials=2).fit(noisy)
    assert search.report_.kept_untuned


def test_the_shipped_network_is_not_chosen_over_a_filter_that_is_better():
    noisy = add_noise(CLEAN, "mains", 0, fs=FS, random_state=0)
    start, network = Pipeline([("method", PowerlineRemover(FS))]), NeuralDenoiser(FS)
    assert network.score(noisy, CLEAN) < start.score(noisy, CLEAN) - 1
    space = {"method": [(network, {"strength": [1.0]})]}
    assert OptunaSearch(start, space, n_trials=2).fit(noisy).report_.kept_untuned


def test_the_network_needs_a_wider_lead_where_no_stretch_is_quiet():
    start = Pipeline([("method", BandpassFilter(FS))])
    space = {"method": [(NeuralDenoiser(FS), {"strength": [1.0]})]}
    for level, margin in {0: 2.5, (0, 30): 0.75}.items():
        noisy = add_noise(CLEAN[:10], "white", level, random_state=0)
        search = OptunaSearch(start, space, n_trials=2).fit(noisy)
        results = search.cv_results_
        lesser = min(np.diff(results[f"mean_test_{n}"])[0] for n in ("strict", "lenient"))
        assert search.report_.over_untuned.mean == pytest.approx(lesser - margin)


def test_the_high_pass_is_not_raised_into_the_slow_waves_of_steady_hearts(real):
    numbers = [235, 409, 41, 111, 417, 381, 25, 471, 306, 290, 227, 320, 259, 228]
    X = np.vstack([real("chapman", f"JS{k:05}", leads="II").signal for k in numbers])
    noisy, start = (
        add_noise(X, "respiration", -3, fs=500, random_state=7),
        BaselineRemover(500),
    )
    search = OptunaSearch(start, {"cutoff": [0.69]}, n_trials=2).fit(noisy)
    assert np.diff(search.cv_results_["mean_test_score"]) > 0.5  # the pairs are misled
    assert BaselineRemover(500, cutoff=0.69).score(noisy, X) < start.score(noisy, X) - 0.5
    assert search.report_.kept_untuned


def test_irregular_strips_keep_their_own_kinds_of_noise():
    X = make_ecg(6, fs=FS, ectopic_rate=0.8, random_state=0).data
    X[:5] = add_noise(X[:5], "respiration", 6, fs=FS, random_state=0)
    X[5:] = add_noise(X[5:], "muscle", 6, fs=FS, random_state=0)
    scorer = _judge.RemixScorer(FS, Body(), has_leads=False)
    pairs = scorer.on(scorer.harvest(X), np.arange(6)).pairs
    noise = pairs.noisy - pairs.lenient
    fast = BandpassFilter(FS, low=5, high=None).transform(noise).var(1) / noise.var(1)
    assert np.mean(fast > 0.5) == pytest.approx(1 / 6)


def test_a_fold_meets_the_levels_of_all_with_noise_of_its_own():
    X = np.concatenate(
        [
            add_noise(CLEAN[:2], "mains", 0, fs=FS, random_state=0),
            add_noise(CLEAN[2:8], "white", 15, random_state=0),
        ]
    )
    scorer = _judge.RemixScorer(FS, Body(), has_leads=False)
    harvest = scorer.harvest(X)
    humming, hissing = (scorer.on(harvest, np.array(r)).pairs for r in ([0, 1], [2, 3]))
    levels = snr(humming.lenient, humming.noisy, average=False)
    assert np.quantile(levels, [0.1, 0.5]) == pytest.approx([0, 15], abs=2.5)
    power = np.abs(np.fft.rfft(humming.noisy - humming.lenient)) ** 2
    assert power[:, 480:620].sum() > 0.8 * power.sum()  # 48 to 62 Hz
    # Faint noise is not raised far, as it is in good part the denoisers' error.
    assert snr(hissing.lenient, hissing.noisy, average=False).min() > 6


@pytest.mark.parametrize("scoring", [None, blind_scorer, {"score": blind_scorer}])
@pytest.mark.parametrize(
    ("noise", "level", "words"),
    [
        ("white", 3, "Tuning helped"),
        ("sway", 0, "if much is motion, wander or hum"),
        (["mains", "sway"], 0, "too large to trust"),
    ],
)
def test_sure_claims_no_gain_that_unseen_noise_would_undo(noise, level, words, scoring):
    noisy = add_noise(CLEAN, noise, level, fs=FS, random_state=0)
    start = SWTShrink(threshold=0.7)  # with no rate, nothing can be remixed
    search = clone(OptunaSearch(start, scoring=scoring, n_trials=12, random_state=0))
    search.fit(noisy)
    report, true = search.report_, search.score(noisy, CLEAN) - start.score(noisy, CLEAN)
    assert report.judge == "SURE"
    assert words in str(report)
    assert report.claim <= max(true, 0)
    if scoring is None:
        assert true >= 0
    else:  # the caller chose this scorer, and gets its winner
        assert search.best_index_ == search.cv_results_["mean_test_score"].argmax()


@pytest.mark.parametrize(("gap", "is_judged"), [(60, True), (1000, False)])
def test_gaps_that_come_with_the_noise_do_not_hide_it(gap, is_judged):
    is_noisy, noisy = np.arange(20) % 4 > 0, CLEAN.copy()
    noisy[is_noisy] = add_noise(CLEAN[is_noisy], "muscle", 0, fs=FS, random_state=0)
    noisy[is_noisy, 500 : 500 + gap] = np.nan
    start = BandpassFilter(FS, high=60)
    search = OptunaSearch(start, {"high": [25, 110]}, n_trials=6, random_state=0).fit(noisy)
    assert search.best_estimator_.high == (25 if is_judged else 60)
    assert ("15 of 20 strips were left out" in str(search.report_)) != is_judged


def test_real_resting_ecgs_under_muscle_noise_and_breathing(real):
    X = np.array([real("ludb", name, leads="ii").signal[0] for name in range(1, 21)])
    clean = BaselineRemover(500).transform(X)
    noisy = add_noise(clean, ["muscle", "respiration"], 12, fs=500, random_state=0)
    claim, true = claimed_and_true(plain(500), None, noisy, clean)
    assert true > -0.25
    assert claim <= 1.5 * true + 1

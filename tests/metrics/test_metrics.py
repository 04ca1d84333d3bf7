import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skecg import BandpassFilter, BaselineRemover, PowerlineRemover, SWTShrink
from skecg.datasets import add_noise
from skecg.metrics import (
    _probes,
    blind_scorer,
    mse,
    mse_scorer,
    prd,
    residual_snr,
    snr,
    snr_improvement,
    snr_scorer,
)

CLEAN = np.array([3.0, 1, 3, 1])  # mean 2, variance 1
ERROR = np.array([0.3, 0.3, 0.1, 0.1])  # mean 0.2, variance 0.01, mean square 0.05


def test_by_hand():
    assert snr(CLEAN, CLEAN + ERROR) == pytest.approx(20)
    assert mse(CLEAN, CLEAN + ERROR) == pytest.approx(0.05)
    assert prd(CLEAN, CLEAN + ERROR) == pytest.approx(100 * 0.05**0.5)
    assert snr_improvement(CLEAN, CLEAN + 10 * ERROR, CLEAN + ERROR) == pytest.approx(20)
    assert residual_snr(CLEAN + ERROR, CLEAN) == pytest.approx(20)
    assert snr(CLEAN, CLEAN) == np.inf


def test_leads_are_averaged_in_decibels():
    clean = np.tile(CLEAN, (2, 2, 1))
    estimate = clean + ERROR * [[[1], [10]], [[0.1], [1]]]
    assert_allclose(snr(clean, estimate, average=False), [[20, 0], [40, 20]], atol=1e-9)
    assert snr(clean, estimate) == pytest.approx(20)
    assert snr(list(clean), list(estimate)) == pytest.approx(20)


def test_gaps_and_undefined_leads_are_skipped():
    clean = np.array([[*CLEAN, np.nan, 9], [0.1] * 6, [np.nan] * 6])
    estimate = np.array([[*CLEAN + ERROR, 9, np.nan], [1, 2] * 3, [0] * 6])
    assert_allclose(snr(clean, estimate, average=False), [20, np.nan, np.nan])
    assert snr(clean, estimate) == pytest.approx(20)


def test_integers_do_not_wrap():
    assert mse(np.uint8([0, 200]), np.uint8([20, 0])) == (400 + 40_000) / 2


@pytest.mark.parametrize("other", [np.zeros(5), np.zeros((2, 4)), np.zeros((1, 4))])
def test_shapes_must_match(other):
    with pytest.raises(ValueError, match="same shape"):
        snr(CLEAN, other)


@pytest.mark.parametrize("scorer", [snr_scorer, mse_scorer, blind_scorer])
def test_scorers_steer_a_grid_search_on_3d_input(scorer, noisy, clean):
    search = GridSearchCV(
        SWTShrink(360),
        {"threshold": [0, 2.5, 30]},
        cv=3,
        scoring=pickle.loads(pickle.dumps(scorer)),
    )
    assert search.fit(noisy.reshape(3, 2, -1), clean.reshape(3, 2, -1)).best_params_ == {
        "threshold": 2.5
    }


def test_a_missing_reference_points_to_the_blind_scorer(noisy):
    with pytest.raises(ValueError, match="blind_scorer"):
        snr_scorer(SWTShrink(), noisy)


@pytest.mark.parametrize("kind", ["white", "muscle"])
@pytest.mark.parametrize("level", [0, 12])
def test_blind_scorer_picks_near_the_true_best(clean, kind, level):
    noisy = add_noise(clean, kind, level, fs=360, random_state=0)
    candidates = [
        SWTShrink(360, level=depth, rule=rule, threshold=t)
        for depth in (2, 3, 4, 5)
        for rule in ("hard", "soft", "garrote")
        for t in (1, 2, 3.5)
    ]
    truth = [model.score(noisy, clean) for model in candidates]
    assert (
        truth[np.argmax([blind_scorer(model, noisy) for model in candidates])]
        > max(truth) - 0.5
    )


def test_blind_scorer_is_not_fooled(noisy):
    idle, zeros = FunctionTransformer(), FunctionTransformer(np.zeros_like)
    assert blind_scorer(idle, noisy) == pytest.approx(
        6 + 1, abs=1.5
    )  # signal and noise over noise
    assert (
        blind_scorer(zeros, noisy)
        < blind_scorer(idle, noisy)
        < blind_scorer(SWTShrink(360), noisy) - 4
    )


def test_blind_scorer_is_deterministic_and_free_of_units(noisy):
    score = blind_scorer(SWTShrink(360), noisy)
    assert blind_scorer(SWTShrink(360), noisy) == score
    assert blind_scorer(SWTShrink(360), 1000 * noisy) == pytest.approx(score)


def test_probes_are_reused_for_the_same_data_alone_and_within_a_limit(noisy, monkeypatch):
    X, kept = noisy[:, None].copy(), {}
    first = _probes.probes_for([X], 40, kept)
    assert _probes.probes_for([X.copy()], 40, kept) is first
    assert _probes.probes_for([X], 44, kept) is not first
    assert _probes.probes_for([X.reshape(1, 2, -1)], 40, kept) is not first
    X[-1, 0, -1] += 1e-9
    monkeypatch.setattr(_probes, "_MOST_KEPT_BYTES", 4 * X.nbytes - 1)
    assert _probes.probes_for([X], 40, kept) is not first
    assert len(kept) == 3


def test_blind_scorer_judges_the_denoiser_on_what_reaches_it(noisy):
    X = add_noise(noisy, ["respiration", "mains"], -6, fs=360, random_state=0)
    front = make_pipeline(BaselineRemover(360), PowerlineRemover(360))
    denoiser = SWTShrink(360)
    assert blind_scorer(make_pipeline(front, denoiser), X) == blind_scorer(
        denoiser, front.transform(X)
    )
    assert blind_scorer(make_pipeline(denoiser, front), X) == blind_scorer(denoiser, X)
    highpassed = BandpassFilter(360, high=None).transform(X)
    assert blind_scorer(BandpassFilter(360), X) == blind_scorer(
        BandpassFilter(360, low=None), highpassed
    )


def test_blind_scorer_takes_gaps_flat_leads_and_lists(noisy):
    holed = noisy[1].copy()
    holed[500:900] = np.nan
    records = [noisy[0], holed, np.zeros(700), np.full(9, np.nan), noisy[2, :3]]
    assert np.isfinite(blind_scorer(SWTShrink(360), records))
    assert blind_scorer(SWTShrink(360), holed) == pytest.approx(
        blind_scorer(SWTShrink(360), noisy[1]), abs=1.5
    )

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, GroupKFold

from skecg import BandpassFilter
from skecg.datasets import add_noise, make_ecg, remix
from skecg.metrics import snr


def test_pairs_have_the_recordings_own_levels(recorded):
    noisy, clean = recorded
    pairs = remix(noisy, 250, random_state=0)
    true, made = (
        np.sort(snr(*pair, average=False))
        for pair in ((clean, noisy), (pairs.target, pairs.data))
    )
    errors = np.abs(made[:13] - true[:13])
    assert errors.mean() < 1.5
    assert errors.max() < 4  # sway in step with the heart passes for ECG
    assert made[13:].min() > 20
    assert set(pairs.groups) <= set(range(0, 20, 3))
    assert snr(clean[pairs.groups], pairs.target) > 25


def test_a_grid_search_on_pairs_picks_what_the_truth_picks(recorded):
    pairs = remix(recorded[0], 250, groups=np.arange(20) // 2, random_state=0)
    grid = {"low": [0.5, 2, 8], "high": [8.5, 40]}
    search = GridSearchCV(BandpassFilter(250), grid, cv=GroupKFold(2))
    picked = search.fit(pairs.data, pairs.target, groups=pairs.groups).best_params_
    assert picked == search.fit(*recorded, groups=np.arange(20)).best_params_


def test_layouts_units_gaps_and_seeds(recorded):
    X = recorded[0]
    pairs = remix(X, 250, random_state=1)
    assert_allclose(
        remix(1000 * X + 7, 250, random_state=1).data, 1000 * pairs.data, atol=0.1
    )
    assert_array_equal(remix(list(X), 250, random_state=1).data, pairs.data)
    long = X.ravel().astype(np.float32)
    long[:2000] = np.nan
    one = remix(long, 250)
    assert (one.data.shape, one.data.dtype) == ((19, 2500), np.float32)
    assert len(set(one.groups)) >= 5
    leads = remix(np.stack([X, -X, 0 * X], axis=1), 250)
    assert leads.data.shape == (20, 3, 2500)
    assert not leads.data[:, 2].any()


def test_ectopic_beats_and_fibrillation_are_not_taken_for_noise():
    X = make_ecg(18, fs=250, ectopic_rate=0, random_state=0).data
    X[:6] = make_ecg(6, fs=250, ectopic_rate=0.5, random_state=1).data
    times = np.arange(2500) / 250
    X[6:8] = np.sin(2 * np.pi * (4.5 * times + np.sin(3 * times))) * (1.5 + np.sin(times))
    X[:14] = add_noise(X[:14], "muscle", 9, fs=250, random_state=0)
    pairs = remix(X, 250, random_state=0)
    noise = pairs.data - pairs.target
    # The true noise has next to nothing in the band of those waves.
    slow = BandpassFilter(250, low=1.5, high=8).transform(noise)
    assert (slow.std(axis=1) / pairs.target.std(axis=1)).max() < 0.12


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (make_ecg(6, fs=250, random_state=0).data, "all clean"),
        (np.random.default_rng(0).standard_normal((6, 2500)), "all noise|No beats"),
        (np.ones((6, 2500)), "No beats"),
        (np.ones((6, 250)), "3 s or more"),
        (np.full((6, 2500), np.nan), "No beats|gaps"),
    ],
)
def test_it_says_when_there_is_too_little(X, message):
    with pytest.raises(ValueError, match=message):
        remix(X, 250)


def test_noise_is_found_where_only_the_clean_strips_are_regular():
    X = make_ecg(8, fs=250, ectopic_rate=0, random_state=0).data
    irregular = make_ecg(4, fs=250, ectopic_rate=0.8, random_state=1).data
    X[4:] = add_noise(irregular, "muscle", 3, fs=250, random_state=0)
    pairs = remix(X, 250, random_state=0)
    assert_allclose(np.sort(snr(pairs.target, pairs.data, average=False))[:4], 3, atol=1.5)


def test_a_lead_that_has_come_off_is_neither_ecg_nor_noise(recorded):
    X = recorded[0].copy()
    X[0, 1000:], X[1, :600] = 0, 5
    assert_array_equal(*(remix(x, 250, random_state=0).data for x in (X, X[2:])))


def test_it_warns_when_no_rhythm_is_even():
    X = make_ecg(6, fs=250, ectopic_rate=0.8, random_state=0).data
    with pytest.warns(UserWarning, match="Hardly any strip has even beats"):
        remix(add_noise(X, "muscle", 15, fs=250, random_state=0), 250)


def test_it_warns_when_nothing_is_quiet(noisy):
    with pytest.warns(UserWarning, match="all noisy"):
        remix(noisy, 360)
    with pytest.raises(ValueError, match="groups must name"):
        remix(noisy, 360, groups=[0, 1])

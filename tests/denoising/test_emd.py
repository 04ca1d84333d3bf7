import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.signal import argrelextrema

from skecg import BaselineRemover, EMDDenoiser, OptunaSearch, presets
from skecg.beats import detect_beats
from skecg.datasets import add_noise, make_ecg
from skecg.denoising._emd._isoelectric import find_cuts
from skecg.denoising._emd._sifting import decompose
from skecg.metrics import snr


def test_two_tones_are_separated():
    t = np.arange(2000) / 360
    fast, slow = np.sin(2 * np.pi * 31 * t), 2 * np.sin(2 * np.pi * 4 * t + 1)
    modes = EMDDenoiser(360).decompose(fast + slow)
    assert snr(fast, modes[0]) > 20  # ends included
    assert snr(slow[300:-300], modes[1, 300:-300]) > 20


def test_one_round_subtracts_the_mean_of_the_spline_envelopes(noisy):
    x, times = noisy[0] - noisy[0].mean(), np.arange(3600)
    knots = [argrelextrema(x, compare)[0] for compare in (np.greater, np.less)]
    mean = np.mean([CubicSpline(k, x[k])(times) for k in knots], axis=0)
    assert_allclose(
        decompose(x, 1, max_sifts=1)[0, 100:-100], (x - mean)[100:-100], atol=1e-9
    )


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=300))
def test_modes_sum_to_any_quantised_input(steps):
    modes = EMDDenoiser(360).decompose(steps)
    assert_allclose(modes.sum(axis=0), steps, atol=1e-9)
    assert np.abs(modes).max() < 60  # no envelope runs wild at an end


def test_plateaus_are_extrema():
    tone = np.sin(2 * np.pi * np.arange(1000) / 100)
    assert snr(tone, EMDDenoiser(360).decompose(np.round(4 * tone) / 4)[0]) > 18


def test_quantised_modes_do_not_depend_on_the_unit(noisy):
    steps = np.round(20 * noisy[0])
    assert_allclose(decompose(steps / 200, 5) * 200, decompose(steps, 5), atol=1e-6)


def test_first_modes_agree_with_pyemd(real):
    from PyEMD import EMD

    block = real("mitdb", 203).signal[0, 20_000:22_000]
    # The two treat plateaus differently, so break the converter's ties.
    block = block + 1e-4 * np.random.default_rng(0).standard_normal(2000)
    theirs = EMD(FIXE=6).emd(block, max_imf=3)
    ours = decompose(block, 3, max_sifts=6, tolerance=0)
    for k in range(3):
        assert np.corrcoef(ours[k, 200:-200], theirs[k, 200:-200])[0, 1] > 0.99


def test_cuts_avoid_the_waves():
    ecg = make_ecg(fs=360, duration=120, ectopic_rate=0, random_state=0)
    cuts = np.array(find_cuts(ecg.data[0], 360))
    assert ((np.diff(cuts)[:-1] >= 2000) & (np.diff(cuts)[:-1] <= 2500)).all()
    assert np.abs(cuts[1:-1, None] - ecg.beats[0]).min() > 15


@pytest.mark.parametrize(
    "x", [np.arange(9000.0), np.zeros(9000), np.resize([1.0, -1], 9000)]
)
def test_the_search_for_a_cut_ends(x):
    assert find_cuts(x, 360) == [0, 2000, 4000, 6000, 8000, 9000]


def test_the_papers_rule(noisy):
    x = noisy[1, :2000]
    modes, n_beats = decompose(x, 3, 8), len(detect_beats(x, 360))
    n_noisy = np.cumprod(abs(np.cumsum(modes[:3].mean(axis=1))) < 0.01 * x.std()).sum()
    assert n_noisy > 0
    for mode in modes[:n_noisy]:
        share = 0.1
        while np.sum(abs(mode) > share * abs(mode).max()) >= 5 * n_beats and share < 0.39:
            share += 0.05
        mode[abs(mode) <= share * abs(mode).max()] = 0
    assert_allclose(
        EMDDenoiser(360, rule="peak", n_modes=3).transform(x), modes.sum(axis=0)
    )


def test_blocks_join_without_a_step():
    clean = make_ecg(fs=360, duration=60, random_state=0).data[0]
    x = add_noise(clean, "respiration", 0, fs=360, random_state=0)
    wander = x - BaselineRemover(360, method="emd").transform(x)
    assert np.abs(np.diff(wander, 2)).max() < 1e-3


def test_gains_on_a_real_record(real):
    x = BaselineRemover(360).transform(real("mitdb", 101).signal[0, :21_600])
    for kind in ("white", "muscle"):
        assert EMDDenoiser(360).score(add_noise(x, kind, 6, fs=360, random_state=0), x) > 11
    wander = real("nstdb", "bw", leads="all").signal[:, :100_000]
    noisy = add_noise(x, wander, 0, random_state=0)
    assert BaselineRemover(360, method="emd").score(noisy, x) > 10
    assert presets.zago(360).score(noisy, x) > 10


def test_a_search_starts_from_the_number_of_modes_in_use(noisy, clean):
    search = OptunaSearch(EMDDenoiser(360), n_trials=1).fit(
        noisy[:2, :720], clean[:2, :720]
    )
    assert search.study_.trials[0].params["n_modes"] == 5  # the octaves from 12 to 360 Hz

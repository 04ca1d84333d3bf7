"""Light and mixed noise, which the second versions of the best denoisers leave in."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skecg import BaselineRemover, NeuralDenoiser, presets
from skecg.datasets import add_noise, make_ecg
from skecg.denoising._slight_changes import subtract_unless_slight
from skecg.metrics import snr

FS = 500
TIMES = np.arange(20 * FS) / FS


@pytest.fixture(scope="module")
def ecgs():
    return BaselineRemover(FS).transform(make_ecg(6, fs=FS, random_state=0).data)


def tone(hertz):
    return np.sqrt(2) * np.sin(2 * np.pi * hertz * TIMES)[None]


def test_hiss_has_a_tolerance_of_its_own():
    ecg, slow, hiss = tone(7), 0.06 * tone(2), 0.08 * tone(90)
    # The whole change is 0.1 of the result, and the hiss is 0.08.
    found = subtract_unless_slight(ecg + slow + hiss, slow + hiss, FS, 0.2, False, 0.04)
    expected = ecg + slow / (1 + 0.5**4) + hiss / (1 + 2**4)
    assert_allclose(found[:, FS:-FS], expected[:, FS:-FS], atol=2e-4)


def test_a_lower_tolerance_takes_lighter_wander():
    ecg = tone(2)
    noisy = ecg + 0.09 * tone(0.2)
    inside = np.s_[:, 4 * FS : -4 * FS]
    models = (BaselineRemover(FS, method="adaptive", tolerance=t) for t in (0.105, 0.03))
    left, removed = (snr(ecg[inside], model.transform(noisy)[inside]) for model in models)
    assert left == pytest.approx(-20 * np.log10(0.09), abs=0.3)
    assert removed > left + 6


def test_follow_is_the_share_of_fast_wander_that_goes(ecgs):
    noisy = ecgs + np.cumsum(np.random.default_rng(0).normal(0, 0.02, ecgs.shape), axis=1)
    none, half, whole = (
        BaselineRemover(FS, method="adaptive", follow=share).transform(noisy)
        for share in (0, 0.5, 1)
    )
    assert_allclose(half, (none + whole) / 2, atol=1e-9)
    assert snr(ecgs, whole) > snr(ecgs, none)


def test_wander_that_outweighs_the_ecg_is_followed_in_full(ecgs):
    noisy = ecgs + np.cumsum(np.random.default_rng(0).normal(0, 0.2, ecgs.shape), axis=1)
    half, whole = (
        BaselineRemover(FS, method="adaptive", follow=share).score(noisy, ecgs)
        for share in (0.5, 1)
    )
    assert half == pytest.approx(whole, abs=0.1)


@pytest.mark.parametrize("kinds", [["white"], ["muscle", "respiration"]])
def test_the_third_chain_takes_light_noise_that_the_second_leaves(kinds, ecgs):
    noisy = add_noise(ecgs, kinds, 18, fs=FS, random_state=0)
    chains = presets.clean(FS, version=2), presets.clean(FS)
    second, third = (chain.score(noisy, ecgs) for chain in chains)
    assert third > second + 2


@pytest.mark.parametrize(
    "kinds", [["sway"], ["steps"], ["mains", "respiration"], ["white", "sway"]]
)
def test_the_third_network_takes_rhythmic_and_mixed_noise(kinds, ecgs):
    noisy = add_noise(ecgs, kinds, 6, fs=FS, random_state=0)
    assert NeuralDenoiser(FS).score(noisy, ecgs) > 6 + 6


@pytest.mark.parametrize("hertz", [12, 16.7, 20, 30, 42])
def test_the_third_network_takes_a_machines_tone(hertz, ecgs):
    noisy = ecgs + ecgs.std(axis=1, keepdims=True) * tone(hertz)[:, : ecgs.shape[1]]
    assert NeuralDenoiser(FS).score(noisy, ecgs) > 10


def test_the_third_networks_weights_say_how_they_are_used(ecgs, tmp_path):
    third = NeuralDenoiser(FS, version=3)
    third.save_weights(tmp_path / "third.npz")
    from_file = NeuralDenoiser(FS, weights=tmp_path / "third.npz", version=1)
    assert_array_equal(from_file.transform(ecgs), third.transform(ecgs))


@pytest.mark.parametrize("make", [presets.clean, NeuralDenoiser])
def test_wander_is_no_reason_to_remove_flutter_waves(make, drawn):
    onsets = np.arange(0.5, 9.5, 0.8)
    beats, times = drawn(onsets, p=[])[0], TIMES[: 10 * FS]
    flutter = 0.06 * (np.sin(10 * np.pi * times) + 0.4 * np.sin(20 * np.pi * times))
    result = make(FS).transform(beats + flutter + 0.3 * np.sin(1.1 * times))
    assert (result - beats) @ flutter / (flutter @ flutter) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("wave", "size"), [("st", 0.25), ("st", -0.2), ("t", -0.25)])
def test_the_network_keeps_an_abnormal_st_segment_and_t_wave_in_noise(wave, size, drawn):
    onsets = np.arange(0.5, 9.5, 0.8)
    sick, well = (
        BaselineRemover(FS).transform(drawn(onsets, sizes=sizes)[0])
        for sizes in ({wave: size}, {})
    )
    noisy = add_noise(np.tile(sick, (8, 1)), ["muscle", "sway"], 6, fs=FS, random_state=0)
    finding = sick - well
    result = NeuralDenoiser(FS, cross_lead=False).transform(noisy)
    kept = (result - well) @ finding / (finding @ finding)
    assert kept.mean() == pytest.approx(1, abs=0.1)


def test_the_network_keeps_the_p_waves_of_a_complete_block(real):
    paced = BaselineRemover(360).transform(real("mitdb", 107).signal[0, 108_000:129_600])
    assert NeuralDenoiser(360).score(paced, paced) > 33  # 23 dB without those waves

"""WaveletWiener, NeuralDenoiser and the recommended chain."""

import numpy as np
import pytest
import pywt
from numpy.testing import assert_array_equal

from skecg import (
    BandpassFilter,
    BaselineRemover,
    NeuralDenoiser,
    SWTShrink,
    WaveletWiener,
    presets,
)
from skecg._networks import shipped
from skecg.beats import detect_beats
from skecg.datasets import add_noise, make_ecg
from skecg.metrics import snr

_SHIPPED_WEIGHTS = shipped("denoiser", NeuralDenoiser().version)
BEST = [presets.clean, NeuralDenoiser]


@pytest.fixture(scope="module")
def twelve():
    return BaselineRemover(500).transform(
        make_ecg(2, fs=500, n_leads=12, random_state=2).data
    )


def test_wiener_is_a_pilot_and_then_gains(noisy):
    x = noisy[0].copy()
    pilot = SWTShrink(wavelet="bior1.3", level=3, threshold=3.5).transform(x)
    (smooth, *details), (_, *guides) = (
        pywt.swt(s, "sym4", 3, trim_approx=True) for s in (x, pilot)
    )
    weighed = [
        d * p**2 / (p**2 + (np.median(abs(d)) / 0.6745) ** 2)
        for d, p in zip(details, guides, strict=True)
    ]
    result = WaveletWiener(360, level=3, strength=1, window=60, tolerance=0).transform(x)
    assert snr(pywt.iswt([smooth, *weighed], "sym4")[200:-200], result[200:-200]) > 45


@pytest.mark.parametrize("kind", [WaveletWiener, NeuralDenoiser])
def test_leads_help_each_other(twelve, kind):
    noisy = add_noise(twelve, "white", 3, random_state=0)
    assert (
        kind(500).score(noisy, twelve)
        > kind(500, cross_lead=False).score(noisy, twelve) + 0.5
    )


@pytest.mark.parametrize("kind", [WaveletWiener, NeuralDenoiser])
def test_noise_that_the_leads_share_or_sum(twelve, kind):
    noise = add_noise(twelve, "muscle", 6, fs=500, random_state=0) - twelve
    summed = noise.copy()
    one, two = noise[:, 0], noise[:, 1]
    summed[:, 2:6] = np.stack(
        [two - one, -(one + two) / 2, one - two / 2, two - one / 2], axis=1
    )
    for noisy in (twelve + noise[:, 1:2], twelve + summed):
        assert (
            kind(500).score(noisy, twelve)
            > kind(500, cross_lead=False).score(noisy, twelve) - 0.5
        )


def test_flat_and_missing_leads_do_not_reach_the_others(twelve):
    noisy = add_noise(twelve[:1], "white", 6, random_state=0)
    expected = WaveletWiener(500).transform(noisy[:, 3:])
    noisy[0, 0], noisy[0, 1], noisy[0, 2, 700:] = 1.5, np.nan, np.nan
    assert_array_equal(WaveletWiener(500).transform(noisy)[:, 3:], expected)


@pytest.mark.parametrize("fs", [100, 250, 1000, 2000])
@pytest.mark.parametrize("make", BEST)
def test_they_beat_a_band_pass_at_any_rate(make, fs):
    clean = BaselineRemover(fs).transform(make_ecg(3, fs=fs, random_state=0).data)
    noisy = add_noise(clean, ["muscle", "white", "respiration"], 3, fs=fs, random_state=0)
    assert make(fs).score(noisy, clean) > BandpassFilter(fs).score(noisy, clean) + 1.5


@pytest.mark.parametrize("make", BEST)
def test_a_pause_stays_empty(make, clean):
    x = clean[0] - np.median(clean[0])
    x[1500:2580] = 0
    beats = detect_beats(make(360).transform(add_noise(x, "white", 6, random_state=0)), 360)
    assert len(beats) > 4
    assert not ((beats > 1520) & (beats < 2560)).any()


@pytest.mark.parametrize(("make", "least_gain"), [(presets.clean, 6), (NeuralDenoiser, 9)])
def test_real_ecg_and_real_noise(real, make, least_gain):
    X = np.array(
        [real("mitdb", name).signal[0, 108_000:118_800] for name in (101, 106, 119, 230)]
    )
    X = BaselineRemover(360).transform(X)
    noise = [
        real("nstdb", kind, leads="all").signal[:, :325_000] for kind in ("ma", "em", "bw")
    ]
    assert make(360).score(add_noise(X, noise, 3, random_state=0), X) > 3 + least_gain
    assert make(360).score(X, X) > 30


def test_a_users_own_weights(tmp_path, noisy):
    with np.load(_SHIPPED_WEIGHTS) as file:
        weights = dict(file)
    np.savez(tmp_path / "same.npz", **weights)
    assert_array_equal(
        NeuralDenoiser(360, weights=tmp_path / "same.npz").transform(noisy),
        NeuralDenoiser(360).transform(noisy),
    )
    np.savez(
        tmp_path / "idle.npz",
        **weights
        | {n: 0 * v for n, v in weights.items() if n.startswith(("head", "gate"))},
    )
    assert NeuralDenoiser(360, weights=tmp_path / "idle.npz").score(noisy, noisy) > 25
    assert _SHIPPED_WEIGHTS.stat().st_size < 5e6


@pytest.mark.parametrize(
    "change",
    [
        {"format_version": 9},
        {"stem.weight": np.zeros((3, 3))},
        {"stem.bias": np.zeros((32, 1))},
        {"encode.0.first.weight": np.zeros((32, 97))},
        {"encode.0.first.weight": np.zeros((32, 64))},
        {"head.bias": np.full(4, np.nan)},
        {"stem.bias": np.array([print], object)},
    ],
)
def test_bad_weights_are_refused(tmp_path, change):
    with np.load(_SHIPPED_WEIGHTS) as file:
        np.savez(tmp_path / "bad.npz", **dict(file) | change)
    with pytest.raises(ValueError, match=r"weights must be an \.npz file"):
        NeuralDenoiser(360, weights=tmp_path / "bad.npz").fit([1.0])


@pytest.mark.parametrize("fs", [1000, 2000, 4000])
def test_the_network_returns_finite_values_for_what_is_one_sample_at_its_rate(fs):
    X = np.random.default_rng(0).standard_normal((40, 2))
    assert np.abs(NeuralDenoiser(fs, axis=-1).transform(X)).max() < 1e-9


@pytest.mark.parametrize("fs", [0.5, 1 / 500])
def test_the_network_refuses_a_rate_in_kilohertz_and_a_period(fs):
    with pytest.raises(ValueError, match="fs must be"):
        NeuralDenoiser(fs).transform(np.ones(1000))

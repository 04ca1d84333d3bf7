"""The transform against PyWavelets, and each method against its paper's steps."""

from unittest import mock

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skecg import AFSModified, DWTShrink, RecursiveAFS, SWTShrink, presets
from skecg.datasets import add_noise, make_ecg
from skecg.denoising._swt_shrink import _blockwise
from skecg.denoising._swt_shrink._long_median import median_size_in_parts
from skecg.denoising._wavelets._decimated import dwt
from skecg.denoising._wavelets._stationary import filter_bank, swt
from skecg.denoising._wavelets._thresholds import thresholds
from skecg.metrics import snr

EXACT_WAVELETS = [name for name in pywt.wavelist(kind="discrete") if name != "dmey"]
INSIDE = slice(400, -400)


def mad(values):
    return np.median(np.abs(values)) / 0.6745


def risk(scores, t):
    sizes = np.abs(scores)
    return len(sizes) - 2 * np.sum(sizes <= t) + np.sum(np.minimum(sizes, t) ** 2)


def sure(scores):
    """Find the soft threshold of least estimated risk by trying each."""
    return min(np.abs(scores), key=lambda t: risk(scores, t))


@pytest.mark.parametrize("wavelet", ["haar", "db3", "sym8", "bior3.5", "rbio2.2", "dmey"])
def test_bands_are_those_of_pywavelets(wavelet, noisy):
    bands = swt(noisy[:1], wavelet, 3)
    theirs = pywt.swt(noisy[0], wavelet, 3, trim_approx=True)[::-1]
    for ours, band in zip(bands.values[0, :, bands.inside], theirs, strict=True):
        # PyWavelets leaves each band a few samples late or early.
        errors = [np.abs(ours - np.roll(band, lag))[INSIDE].max() for lag in range(-20, 21)]
        assert min(errors) < 1e-12


@given(
    st.sampled_from(EXACT_WAVELETS), st.integers(1, 5), st.integers(1, 300), st.booleans()
)
def test_reconstruction_is_exact(wavelet, level, n_times, single):
    x = (
        np.random.default_rng(n_times)
        .standard_normal((2, n_times))
        .astype("f" if single else "d")
    )
    result = swt(x, wavelet, level).invert()
    assert result.dtype == x.dtype
    assert_allclose(result, x, atol=2e-5 if single else 1e-8)


@pytest.mark.parametrize("wavelet", ["db6", "bior3.5"])
def test_bands_are_centred_and_their_gains_known(wavelet):
    bands = swt(np.eye(1, 1001, 500), wavelet, 4)
    energy = bands.details[0, :, bands.inside] ** 2
    assert_allclose(energy @ np.arange(1001) / energy.sum(axis=1), 500, atol=0.51)
    assert_allclose(np.sqrt(energy.sum(axis=1)), filter_bank(wavelet, 4).noise_gains)


@given(st.lists(st.integers(-3, 3) | st.floats(-9, 9), min_size=1, max_size=80))
def test_median_in_parts(values):
    rows = np.outer([1, -1e-6], values)
    found = median_size_in_parts(lambda: np.array_split(rows, 3, axis=1), 2)
    assert_allclose(found, np.median(np.abs(rows), axis=1), rtol=1e-15)


@given(
    st.sampled_from(["haar", "db3", "bior3.5", "coif5"]),
    st.integers(1, 7),
    st.integers(4000, 140_000),
)
def test_the_decimated_transform_in_blocks_is_that_of_pywavelets(wavelet, level, n_times):
    rng = np.random.default_rng(n_times)
    x = rng.standard_normal((2, n_times))
    ours = dwt(x, wavelet, level)
    assert_allclose(
        ours.values, np.hstack(pywt.wavedec(x, wavelet, level=level)), atol=1e-12
    )
    ours.values[:] = rng.standard_normal(ours.values.shape)
    ours.invert_into(x)
    assert_allclose(x, pywt.waverec(ours.bands, wavelet)[:, :n_times], atol=1e-12)


def shrunk_step_by_step(model, x):
    with mock.patch.object(_blockwise, "LONG", np.inf):
        held = _blockwise.Blockwise(x.copy(), model.wavelet, model._level())
    held.shrink(model._limits(held), model.rule)
    return held.leads


@pytest.mark.parametrize("rule", ["hard", "soft", "garrote"])
@pytest.mark.parametrize("window", [4, None])
def test_the_fused_kernel_gives_what_the_single_steps_give(noisy, rule, window):
    model = SWTShrink(360, rule=rule, wavelet="db3", window=window)
    assert_allclose(model.transform(noisy), shrunk_step_by_step(model, noisy), atol=1e-12)


@pytest.mark.parametrize("threshold", [2.0, "sure"])
@pytest.mark.parametrize("window", [0.05, 4, 300, None])
@pytest.mark.parametrize("noise", ["mln", "sln", "one", "quiet"])
def test_a_long_lead_in_blocks_gives_what_it_gives_whole(noisy, threshold, window, noise):
    # The second lead has no beats, and so no quiet stretch.
    x = np.array([np.resize(noisy, 140_001), np.random.default_rng(0).normal(size=140_001)])
    model = SWTShrink(360, wavelet="db3", threshold=threshold, window=window, noise=noise)
    assert_allclose(model.transform(x), shrunk_step_by_step(model, x), atol=1e-12)


@pytest.mark.parametrize(("base", "log"), [(10, np.log10), ("e", np.log)])
def test_afs_modified(noisy, base, log):
    x = noisy[0, :3001].copy()
    y1, d1 = pywt.dwt(x, "db3")
    limit = 1.3 * d1.std() / 2 * np.sqrt(2 * log(len(x) / 2))
    smooth, *details = pywt.wavedec(y1, "db3", level=3)
    bands = [smooth, *(d * (abs(d) >= limit) for d in details), 0 * d1]
    result = AFSModified(level=4, log_base=base, threshold_scale=1.3).transform(x)
    assert_allclose(result, pywt.waverec(bands, "db3")[:3001], atol=1e-12)


def test_recursive_afs(noisy):
    x = noisy[0].copy()
    bands = pywt.wavedec(x, "db3", level=4)
    details, factor = np.concatenate(bands[1:]), np.sqrt(2 * np.log10(len(x)))
    limit, counts = np.concatenate(bands).std() * factor, []
    while len(counts) < 2 or counts[-1] != counts[-2]:
        discarded = details[abs(details) < limit]
        counts.append(len(discarded))
        limit = discarded.std() * factor
    assert len(counts) > 2
    expected = pywt.waverec([bands[0], *(d * (abs(d) >= limit) for d in bands[1:])], "db3")
    assert_allclose(RecursiveAFS(level=4).transform(x), expected, atol=1e-12)


@pytest.mark.parametrize("rule", ["hard", "soft", "garrote"])
def test_classic_shrinkage(noisy, rule):
    x = noisy[0].copy()
    smooth, *details = pywt.wavedec(x, "db3", level=4)
    limit = mad(details[-1]) * np.sqrt(2 * np.log10(len(x)))
    expected = pywt.waverec(
        [smooth, *(pywt.threshold(d, limit, rule) for d in details)], "db3"
    )
    assert_allclose(DWTShrink(rule=rule).transform(x), expected, atol=1e-12)


def by_pywavelets(x, wavelet, rule, limits_of):
    smooth, *details = pywt.swt(x.copy(), wavelet, 4, trim_approx=True)
    shrunk = [
        pywt.threshold(d, t, rule) for d, t in zip(details, limits_of(details), strict=True)
    ]
    return pywt.iswt([smooth, *shrunk], wavelet)


@pytest.mark.parametrize("rule", ["hard", "soft", "garrote"])
@pytest.mark.parametrize("noise", ["mln", "sln", "one"])
def test_stationary_shrinkage(noisy, rule, noise):
    x = 6 * noisy[0]
    impulse = pywt.swt(np.eye(1, 1024)[0], "bior3.5", 4, trim_approx=True)[1:]
    gains = np.linalg.norm(impulse, axis=1)

    def limits_of(details):
        sigmas = {
            "mln": [mad(d) for d in details],
            "sln": mad(details[-1]) * gains / gains[-1],
            "one": gains,
        }
        return 3 * np.array(sigmas[noise])

    expected = by_pywavelets(x, "bior3.5", rule, limits_of)
    result = SWTShrink(wavelet="bior3.5", rule=rule, threshold=3, noise=noise).transform(x)
    # Wrapped and mirrored edges give slightly different medians.
    assert snr(expected[INSIDE], result[INSIDE]) > (200 if noise == "one" else 33)


def named_threshold(name, values, sigma, n_times):
    return thresholds(name, values[None], np.array([sigma]), n_times)[0]


@given(st.integers(1, 3000), st.floats(0, 1), st.sampled_from([0, 1, 9]), st.floats(0, 1))
def test_sure_is_the_best_of_all_thresholds(n, density, decimals, zeros):
    rng = np.random.default_rng(n)
    scores = rng.standard_normal(n) + 5 * rng.standard_normal(n) * (rng.random(n) < density)
    scores = np.round(scores, decimals) * (rng.random(n) >= zeros)
    found, best = named_threshold("sure", scores, 1.0, n), sure(scores)
    assert risk(scores, found) == pytest.approx(risk(scores, best))


@pytest.mark.parametrize("make", [SWTShrink, DWTShrink])
@pytest.mark.parametrize("fs", [None, 360])
def test_rounding_does_not_decide_the_coefficient_that_sure_lands_on(make, fs, noisy):
    model = make(fs, rule="hard", threshold="sure")
    for unit in (3.0, 0.7, 1000.0):
        assert_allclose(
            model.transform(unit * noisy) / unit, model.transform(noisy), atol=1e-9
        )


def test_named_thresholds():
    rng = np.random.default_rng(0)
    sparse = rng.standard_normal(256)
    dense = sparse + 3 * rng.standard_normal(256) * (rng.random(256) < 0.5)
    universal = np.sqrt(2 * np.log(256))
    assert named_threshold("universal", dense, 1.0, 256) == pytest.approx(universal)
    assert named_threshold("sure", 2 * dense, 2.0, 256) == pytest.approx(sure(dense))
    assert named_threshold("heursure", dense, 1.0, 256) == pytest.approx(sure(dense))
    assert named_threshold("heursure", sparse, 1.0, 256) == pytest.approx(universal)
    # Donoho and Johnstone (1994), table 2.
    assert named_threshold("minimax", dense, 1.0, 256) == pytest.approx(1.860, abs=0.01)
    assert named_threshold("minimax", dense, 1.0, 1024) == pytest.approx(2.226, abs=0.01)


def test_olarte_preset(noisy):
    gains = np.linalg.norm(
        pywt.swt(np.eye(1, 1024)[0], "bior3.5", 4, trim_approx=True)[1:], axis=1
    )

    def limits_of(details):
        sigmas = mad(details[-1]) * gains / gains[-1]
        return [s * sure(d / s) for d, s in zip(details, sigmas, strict=True)]

    expected = by_pywavelets(noisy[0], "bior3.5", "soft", limits_of)
    assert (
        snr(expected[INSIDE], presets.olarte(360)["denoise"].transform(noisy[0])[INSIDE])
        > 33
    )


def test_smital_preset():
    ecg = make_ecg(fs=500, duration=8, heart_rate=70, ectopic_rate=0, random_state=0)
    x, beats = add_noise(ecg.data[0], "muscle", 10, fs=500, random_state=0), ecg.beats[0]
    quiet = slice(beats[0] + 60, beats[1] - 60)
    expected = by_pywavelets(
        x, "bior1.3", "garrote", lambda bands: [3 * d[quiet].std() for d in bands]
    )
    assert snr(expected[INSIDE], presets.smital(500).transform(x)[INSIDE]) > 30


def test_only_the_decimated_result_depends_on_the_start(noisy):
    def agreement(model):
        return snr(
            model.transform(noisy)[:, 1:][:, INSIDE],
            model.transform(noisy[:, 1:])[:, INSIDE],
        )

    assert agreement(DWTShrink()) < 20
    assert agreement(SWTShrink(360)) > 40
    assert agreement(SWTShrink(360, window=None)) > 60


def test_a_window_follows_noise_that_comes_and_goes():
    clean = make_ecg(fs=360, duration=60, random_state=0).data[0]
    noisy = clean + 0.2 * np.random.default_rng(0).standard_normal(21600) * (
        np.arange(21600) > 14400
    )
    assert (
        SWTShrink(360).score(noisy, clean)
        > SWTShrink(360, window=None).score(noisy, clean) + 5
    )


def test_a_long_gap_does_not_lower_the_noise_estimate(noisy, clean):
    holed = np.concatenate([noisy[0], np.full(10_000, np.nan)])
    assert (
        snr(clean[0], SWTShrink().transform(holed)[:3600])
        > SWTShrink().score(noisy[0], clean[0]) - 0.3
    )


@pytest.mark.parametrize("params", [{"noise": "quiet"}, {"window": 2.0}])
def test_options_that_need_the_rate_say_so(params):
    with pytest.raises(ValueError, match="pass fs"):
        SWTShrink(**params).fit([1.0])


@pytest.mark.parametrize("method", [DWTShrink, SWTShrink])
def test_sure_keeps_a_signal_with_next_to_no_noise(method):
    pulses = np.exp(-(((np.arange(5000) % 500 - 250) / 5) ** 2))
    faint = np.eye(1, 5000)[0] + np.random.default_rng(0).normal(0, 1e-200, 5000)
    for x in (pulses, faint):
        assert_allclose(method(threshold="sure").transform(x), x, atol=1e-9)

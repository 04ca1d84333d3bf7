"""WaveletWiener with beats as its pilot, and the parts that it is made of."""

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal
from sklearn.base import clone

from skecg import BaselineRemover, WaveletWiener, presets
from skecg.beats._similar_beats import HOP, beat_templates
from skecg.datasets import add_noise, make_ecg
from skecg.denoising._wavelets._pyramid import CELL, Band, pyramid
from skecg.denoising._wiener._beat_gains import estimate_noise
from skecg.denoising._wiener._by_beats import _cells
from skecg.denoising._wiener._oscillation import oscillation
from skecg.metrics import snr

FS = 360


def train_of(shapes):
    """Return one beat a second: a sharp one for each 0, and a wide inverted one for 1."""
    times = np.arange(FS) / FS - 0.4
    sharp = np.exp(-((times / 0.015) ** 2)) + 0.3 * np.exp(-(((times - 0.25) / 0.05) ** 2))
    wide = -1.5 * np.exp(-((times / 0.04) ** 2))
    return np.concatenate([wide if shape else sharp for shape in shapes])


def test_the_pyramid_keeps_samples_of_the_stationary_transform():
    x = np.zeros(1024, np.float32)
    x[400:600] = np.random.default_rng(0).standard_normal(200)
    details = pywt.swt(x, "sym4", 4, trim_approx=True, norm=True)[:0:-1]
    transform = pyramid("sym4", 4, FS, len(x))
    for band, detail in zip(transform.bands, details, strict=True):
        values, spacing = transform.split(x)[band.span], round(FS / band.rate)
        assert len(band.times) == len(values)
        energies = [np.square(detail[k::spacing]).sum() for k in range(spacing)]
        assert np.isclose(np.square(values).sum(), energies, rtol=1e-4).any()


@pytest.mark.parametrize("wavelet", ["haar", "sym4", "db20"])
def test_each_band_lies_between_its_mirror_images(wavelet):
    x = np.random.default_rng(0).standard_normal(40).astype(np.float32)
    transform = pyramid(wavelet, 5, FS, len(x))
    row = transform.split(x)
    for band in transform.bands:
        wide = row[band.span.start - CELL : band.span.stop + CELL]
        assert_array_equal(wide, np.pad(row[band.span], CELL, "symmetric"))


@pytest.mark.parametrize("wavelet", ["sym4", "db10"])
def test_the_pyramid_rebuilds_what_lies_in_its_bands(wavelet):
    sos = signal.butter(6, 15, "highpass", fs=FS, output="sos")
    x = signal.sosfilt(sos, np.random.default_rng(0).standard_normal(3001))
    transform = pyramid(wavelet, 7, FS, len(x))
    assert snr(x, transform.rebuild(transform.split(x.astype(np.float32)))) > 25


def test_a_beat_is_predicted_from_its_like_alone():
    clean = train_of([0] * 5 + [1] + [0] * 4)
    noisy = (clean + np.random.default_rng(0).normal(0, 0.02, len(clean))).astype("f4")
    found = beat_templates(noisy[None, None], FS)
    odd, usual = (slice(k * FS + 60, k * FS + 300) for k in (5, 2))
    assert_array_equal(found.leads[0, 0, odd], noisy[odd])
    # The mean of nine beats has a third of their noise.
    assert (found.leads[0, 0] - clean)[usual].std() == pytest.approx(0.02 / 3, rel=0.15)
    assert found.own_weight[0, (2 * FS + 150) // HOP] == pytest.approx(1 / 9, rel=0.05)
    assert found.irregularity.max() < 0.01


def test_the_beats_of_one_heart_never_reach_those_of_another():
    rng = np.random.default_rng(0)
    rates = [50, 70, 70, 140]
    hearts = [make_ecg(fs=FS, heart_rate=r, random_state=r).data[0] for r in rates]
    hearts[1:1] = [
        0 * hearts[0],
        np.where(np.arange(3600) < 600, hearts[1], 0),
    ]  # few beats
    hearts = np.float32([x + rng.normal(0, 0.1, 3600) * (x != 0) for x in hearts])[:, None]
    together = beat_templates(hearts, FS, spare_odd=True)
    for k in range(len(hearts)):
        for part, own in zip(together, beat_templates(hearts[[k]], FS, True), strict=True):
            assert_array_equal(part[k], own[0])


def test_motion_goes_and_a_lone_ventricular_beat_stays():
    clean = BaselineRemover(FS).transform(train_of([0] * 15 + [1] + [0] * 14))
    sos = signal.butter(2, [1, 6], "bandpass", fs=FS, output="sos")
    motion = signal.sosfilt(sos, np.random.default_rng(0).standard_normal(len(clean)))
    noisy = clean + 0.5 * clean.std() * motion / motion.std()
    result = presets.clean(FS)["denoise"].transform(noisy)
    assert snr(clean, result) > WaveletWiener(FS).score(noisy, clean) + 4
    assert result.min() == pytest.approx(clean.min(), rel=0.12)


def test_beats_of_their_own_kind_keep_their_inverted_t_waves():
    beats, times = train_of([0] * 24).reshape(24, FS), np.arange(FS) / FS - 0.4
    for row, (width, delay) in enumerate([(0.012, 0.03), (0.02, -0.03), (0.03, 0.05)], 10):
        beats[row] -= 0.8 * np.exp(-(((times - delay) / width) ** 2))  # as in a fusion
        beats[row] -= 0.6 * np.exp(-(((times - 0.25) / 0.07) ** 2))
    x, at_t = beats.ravel(), np.arange(10, 13) * FS + round(0.65 * FS)
    spared = presets.clean(FS, version=3)["denoise"]
    assert_allclose(spared.transform(x)[at_t], x[at_t], atol=0.01)
    blunt = spared.set_params(spare_odd_beats=False).transform(x)
    assert np.abs(blunt - x)[at_t].max() > 0.1


def test_fibrillation_stays_beside_a_pacemaker_that_still_fires():
    times = np.arange(10 * FS) / FS
    waves = 0.2 * np.sin(2 * np.pi * (5.3 * times + 0.5 * np.sin(1.7 * times)))
    spikes = train_of([0] * 10)
    left = presets.clean(FS)["denoise"].transform(spikes + waves) - spikes
    assert left @ waves / (waves @ waves) > 0.9


def test_one_noisy_lead_among_twelve_is_cleaned_and_the_rest_are_spared():
    clean = BaselineRemover(500).transform(
        make_ecg(fs=500, n_leads=12, random_state=2).data
    )
    noisy = clean.copy()
    noisy[0, 7] = add_noise(clean[0, 7], "muscle", 0, fs=500, random_state=0)
    scores = snr(clean[0], presets.clean(500)["denoise"].transform(noisy)[0], average=False)
    assert scores[7] > 10
    assert np.delete(scores, 7).min() > 35


@pytest.mark.parametrize("name", ["threshold", "strength"])
def test_a_higher_setting_takes_more_out(noisy, name):
    model = WaveletWiener(FS, pilot="beats")
    removed = [
        (
            clone(model)
            .set_params(**{name: factor * getattr(model, name)})
            .transform(noisy)
            - noisy
        ).std()
        for factor in (0.5, 1, 2)
    ]
    assert removed[0] < removed[1] < removed[2]


def test_a_window_too_short_for_beats_is_shrunk(noisy):
    short = noisy[:, : 2 * FS]
    assert_allclose(
        WaveletWiener(FS, pilot="beats").transform(short),
        WaveletWiener(FS).transform(short),
    )


def test_a_second_rhythm_is_sure_or_absent():
    times = np.arange(3600) / 360
    rest = np.array([np.sin(2 * np.pi * 5 * times), np.sin(2 * np.pi * 1.5 * times)])
    assert oscillation(rest, 360, np.array([0, 1800])).tolist() == [[1, 1], [0, 0]]


@pytest.mark.parametrize("pooling", [(0, 0), (2, 0.3)])
def test_the_noise_is_what_the_equations_say(pooling):
    rng, n_cells, reach = np.random.default_rng(0), 20, 3
    band = rng.standard_normal((2, 3, n_cells * HOP)).astype("f4")
    band *= np.exp(rng.normal(0, 1, (2, 3, n_cells))).repeat(HOP, axis=2)
    tracks = rng.uniform(0.1, 1, (3, 3, n_cells)).astype("f4")
    residual, template, own_noise, atrial, variability, floor = 3, 0.8, 1.5, 0.4, 0.2, 0.3
    tolerance, (r, p), (w, u, V) = 0.5, band.astype(float), tracks.repeat(HOP, axis=2)

    def power(x, pooling):
        local = ndimage.correlate1d(x**2, [0.25, 0.5, 0.25])
        sizes = (x**2).mean(axis=1, keepdims=True)
        return local + pooling * sizes * (local / sizes).mean(axis=0)

    R, P = power(r, pooling[0]), power(p, pooling[1])
    cells = ((r**2 + floor * w**4 * p**2) / (1 - w + w**4)).reshape(3, -1, HOP).mean(axis=2)
    cells = ndimage.correlate1d(ndimage.median_filter(cells, (1, 5)), [0.25, 0.5, 0.25])
    n = cells.repeat(HOP, axis=1)
    N = ndimage.uniform_filter1d(cells, 2 * reach + 1).repeat(HOP, axis=1)
    a = 1 / (1 + (R / (residual * N)) ** 2)
    b = 1 / (1 + variability * P / n)
    c = 1 / (1 + (V * (tolerance**2 + atrial * u) / n) ** 2)
    L = w * (template * N + own_noise * w * n)
    expected = a * b * c * r + L**2 / (L**2 + P**2) * p

    factors = residual, template, own_noise, atrial, variability, floor
    factors, n_times = np.float32([*factors, tolerance**2]), n_cells * HOP
    layout = Band(slice(CELL, CELL + n_times), 1, FS, np.arange(n_times))
    cells = _cells([layout], factors[None], 2 * reach * CELL / FS, n_times, False)
    rows, spans = (
        np.pad(band, [(0, 0), (0, 0), (CELL, CELL)]),
        np.array([[0, n_times]]) + CELL,
    )
    found = estimate_noise(rows, tracks[[0, 2, 1, 1]], cells, spans, pooling)[
        :, layout.span
    ]
    inside = np.s_[:, (reach + 3) * HOP : -(reach + 3) * HOP]
    assert_allclose(found[inside], expected[inside], rtol=1e-3, atol=1e-4)

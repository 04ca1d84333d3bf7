import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from skecg import BandpassFilter, BaselineRemover, PowerlineRemover, Resampler
from skecg.datasets import add_noise, make_ecg
from skecg.metrics import snr

METHODS = ["highpass", "adaptive", "swt", "dwt", "median", "emd"]


def ecg(fs, duration=30):
    return make_ecg(fs=fs, duration=duration, heart_rate=72, random_state=3).data[0]


@pytest.mark.parametrize("order", [1, 2, 4, 5])
def test_bandpass_is_scipys_away_from_the_edges(order):
    x = expected = ecg(360, 90)
    for cutoff, kind in ((0.5, "highpass"), (40, "lowpass")):
        expected = signal.sosfiltfilt(
            signal.butter(order, cutoff, kind, fs=360, output="sos"), expected
        )
    result = BandpassFilter(360, order=order).transform(x)
    assert_allclose(result[9000:-9000], expected[9000:-9000], atol=1e-9)


@pytest.mark.parametrize(
    ("params", "message"),
    [({"high": 200}, "high must be below fs / 2"), ({"low": 50}, "low must be below high")],
)
def test_impossible_bands(params, message):
    with pytest.raises(ValueError, match=message):
        BandpassFilter(360, **params).fit([1.0])


@pytest.mark.parametrize("fs", [100, 360, 2000])
@pytest.mark.parametrize("method", METHODS)
def test_baseline_removal_at_any_rate(method, fs):
    x = ecg(fs)
    wander = 0.5 * np.sin(2 * np.pi * 0.12 * np.arange(len(x)) / fs) + 3
    result = BaselineRemover(fs, method=method).transform(x + wander)
    assert snr(x, result) > snr(x, x + wander) + 15
    assert abs(result.mean()) < 0.2


def test_dwt_baseline_drops_the_five_slowest_of_13_levels():
    x = add_noise(ecg(360, 360), "respiration", 0, fs=360, random_state=0)
    bands = pywt.wavedec(x, "db8", level=13)
    expected = pywt.waverec([0 * b for b in bands[:5]] + bands[5:], "db8")
    assert_allclose(BaselineRemover(360, method="dwt").transform(x), expected, atol=1e-9)


@pytest.mark.parametrize("hertz", [0.1, 0.45])
def test_swt_baseline_removes_the_approximation_nearest_the_wander(hertz):
    wander = np.sin(2 * np.pi * hertz * np.arange(2**15) / 360)
    x, inside = ecg(360, 2**15 / 360) + wander, slice(11_000, -11_000)
    candidates = []
    for level in (7, 8, 9, 10):
        smooth, *details = pywt.swt(x, "bior3.5", level, trim_approx=True)
        candidates.append(pywt.iswt([smooth, *(0 * d for d in details)], "bior3.5")[inside])
    best = min(candidates, key=lambda smooth: np.std(smooth - wander[inside]))
    assert_allclose(
        BaselineRemover(360, method="swt").transform(x)[inside], x[inside] - best, atol=1e-9
    )


def test_the_cutoffs_searched_are_all_allowed():
    assert BaselineRemover(360, cutoff=4).search_space()["cutoff"].high == 5
    assert BaselineRemover(360, cutoff=0.02).search_space()["cutoff"].low == 0.01


def test_median_baseline_is_two_running_medians():
    x = ecg(250)
    expected = x - signal.medfilt(signal.medfilt(x, 51), 151)
    assert_allclose(
        BaselineRemover(250, method="median").transform(x)[200:-200], expected[200:-200]
    )


def test_the_adaptive_method_spares_a_clean_ecg_but_not_wander():
    x = BaselineRemover(360).transform(ecg(360))
    plain, adaptive = BaselineRemover(360), BaselineRemover(360, method="adaptive")
    assert adaptive.score(x, x) > plain.score(x, x) + 10
    noisy = add_noise(x, "respiration", 0, fs=360, random_state=0)
    assert adaptive.score(noisy, x) > 20


@pytest.mark.parametrize(
    "model",
    [
        BandpassFilter(360),
        PowerlineRemover(360),
        *(BaselineRemover(360, method=m) for m in METHODS),
    ],
    ids=repr,
)
def test_nothing_shifts_in_time(model):
    x = ecg(360)
    result = model.transform(add_noise(x, "mains", 20, fs=360, random_state=0))
    assert signal.correlate(np.diff(result), np.diff(x)).argmax() == len(x) - 2


@pytest.mark.parametrize("fs", [128, 250, 360, 500, 2000])
@pytest.mark.parametrize("mains", [50, 60])
def test_hum_is_found_and_followed(fs, mains):
    x = ecg(fs)
    times = np.arange(len(x)) / fs
    phase = 2 * np.pi * np.cumsum(mains + 0.4 * np.sin(2 * np.pi * times / 25)) / fs
    hum = (1 + 0.2 * np.sin(times / 2)) * (
        np.sin(phase) + 0.3 * np.sin(3 * phase + 1) * (fs >= 360)
    )
    assert PowerlineRemover(fs).score(x + hum * x.std() / hum.std(), x) > 27


def test_hum_removal_does_not_ring():
    x = np.zeros(5000)
    for start in range(250, 4800, 430):
        x[start : start + 13] = signal.windows.triang(13)
    noisy, between = x + 0.3 * np.sin(2 * np.pi * 50 * np.arange(5000) / 500), x == 0
    between[:600] = between[-600:] = False
    notched = signal.filtfilt(*signal.iirnotch(50, 30, fs=500), noisy)
    ripple = np.abs(PowerlineRemover(500).transform(noisy))[between].max()
    assert ripple < 0.002 < np.abs(notched)[between].max() / 3


@pytest.mark.parametrize("fs", [100, 360, 1000])
def test_a_lead_without_hum_is_left_alone(fs):
    X = make_ecg(10, fs=fs, random_state=0).data
    assert snr(X, PowerlineRemover(fs).transform(X), average=False).min() > 45


def test_hum_removal_around_gaps():
    x = ecg(500)
    noisy = add_noise(x, "mains", 0, fs=500, random_state=0)
    noisy[1000:1333] = noisy[5000] = noisy[9000:9007] = np.nan
    assert PowerlineRemover(500).score(noisy, x) > 27


def test_a_named_frequency_is_the_only_one_sought():
    noisy = add_noise(ecg(500), "mains", 0, fs=500, mains=60, random_state=0)
    assert_array_equal(PowerlineRemover(500, frequency=50).transform(noisy), noisy)


def test_a_rate_too_low_for_hum_is_refused_with_a_way_out():
    with pytest.raises(ValueError, match=r"at least 90 Hz; got 64\. Resample"):
        PowerlineRemover(64).transform(ecg(100))


def test_hum_on_real_records(real):
    x = real("ludb", 3).signal
    assert (
        PowerlineRemover(500).score(add_noise(x, "mains", 0, fs=500, random_state=0), x)
        > 25
    )
    assert PowerlineRemover(500).score(x, x) > 35


@pytest.mark.parametrize(
    ("fs", "target"), [(360, 250), (100, 2000), (249.89, 500), (1000, 128)]
)
def test_resampling_keeps_time_and_level(fs, target):
    def wave(rate, n):
        return 100 + np.sin(2 * np.pi * 7 * np.arange(n) / rate)

    result = Resampler(fs, target).transform(wave(fs, 3000))
    assert len(result) == np.ceil(3000 * target / fs)
    inside = slice(len(result) // 10, -len(result) // 10)
    assert_allclose(result[inside], wave(target, len(result))[inside], atol=2e-3)


def test_resampling_does_not_alias():
    tone = np.sin(2 * np.pi * 80 * np.arange(5000) / 500)
    assert np.abs(Resampler(500, 100).transform(tone)[30:-30]).max() < 1e-3


def test_resampling_loses_no_gap():
    for place in range(40):
        x = np.ones(40)
        x[place] = np.nan
        assert np.isnan(Resampler(500, 100).transform(x)).sum() == 1
        assert np.isnan(Resampler(100, 250).transform(x)).any()

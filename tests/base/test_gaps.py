"""A gap or a fault in some leads spoils nothing a second away, where leads are joined."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import binary_dilation
from sklearn.pipeline import make_pipeline

from skecg import BaselineRemover, NeuralDenoiser, QualityMask, WaveletWiener, presets
from skecg._dsp.faults import find_faults
from skecg.datasets import add_noise, make_ecg
from skecg.denoising._cross_lead import _is_still
from skecg.denoising._stand_ins import with_stand_ins
from skecg.metrics import snr

FS, FIVE = 250, [0, 2, 4, 6, 8]
MAKERS = [presets.clean, WaveletWiener, NeuralDenoiser]
CLEAN = BaselineRemover(FS).transform(
    make_ecg(fs=FS, duration=16, n_leads=12, ectopic_rate=0, random_state=2).data
)
NOISY = add_noise(CLEAN, "muscle", 6, fs=FS, random_state=0)


def loss(model, clean, noisy, spoilt, fs):
    """Return the dB that each lead loses over a second from any sample that differs."""
    far = ~binary_dilation((spoilt != noisy).any(axis=(0, 1)), iterations=fs)
    before, after = (
        snr(clean[..., far], model.transform(x)[..., far], average=False)
        for x in (noisy, spoilt)
    )
    return before - after


@pytest.mark.parametrize("make", MAKERS)
def test_five_single_gaps_cost_a_real_record_nothing(make, real):
    clean = BaselineRemover(500).transform(real("ludb", 71).signal[None])
    noisy = add_noise(clean, "muscle", 6, fs=500, random_state=0)
    holed = noisy.copy()
    holed[0, FIVE, [900, 1000, 2500, 2600, 4000]] = np.nan
    assert loss(make(500), clean, noisy, holed, 500).max() < 0.05


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize(
    ("length", "value", "most"),
    [
        (1, np.nan, 0.05),
        (75, np.nan, 0.2),
        (500, np.nan, 0.4),
        (500, -40, 0.4),
        (500, 0, 0.4),
    ],
)
def test_five_leads_that_fail_stay_joined(make, length, value, most):
    spoilt = NOISY.copy()
    for lead in FIVE:
        spoilt[0, lead, 1500 + 10 * lead :][:length] = value
    assert loss(make(FS), CLEAN, NOISY, spoilt, FS).mean() < most


@pytest.mark.parametrize("make", MAKERS)
def test_leads_that_jump_stay_joined(make):
    model, steps = make(FS), np.zeros(NOISY.shape)
    steps[0, FIVE, 2000:] = 30
    result = model.transform(NOISY + steps) - steps * (make is WaveletWiener)
    far = np.abs(np.arange(4000) - 2000) > FS
    before, after = (
        snr(CLEAN[..., far], x[..., far]) for x in (model.transform(NOISY), result)
    )
    assert before - after < 0.4


def test_a_mask_in_front_costs_nothing_elsewhere():
    spoilt = NOISY.copy()
    spoilt[0, FIVE, 1500:2000] += 5 * np.random.default_rng(0).standard_normal((5, 500))
    masked = make_pipeline(QualityMask(FS), presets.clean(FS))
    assert np.isnan(masked.transform(spoilt)[0, FIVE, 1600:1900]).all()
    assert loss(masked, CLEAN, NOISY, spoilt, FS).mean() < 0.4


@pytest.mark.parametrize("make", MAKERS)
def test_no_stand_in_shows_where_a_lead_is_still(make):
    still = NOISY.copy()
    still[0, 3, 1000:2000] = 0
    assert np.ptp(make(FS).transform(still)[0, 3, 1250:1750]) < 0.1 * np.ptp(CLEAN[0, 3])


def test_a_lead_that_is_mostly_missing_stands_alone():
    holed, model = NOISY.copy(), WaveletWiener(FS)
    holed[0, 0, 400:] = np.nan
    result = model.transform(holed)[0]
    assert_array_equal(result[0], model.transform(holed[0, 0]))
    assert_array_equal(result[1:], model.transform(holed[:, 1:])[0])


def test_a_stand_in_has_its_beats_where_the_other_lead_has_them():
    beats = np.cumsum(np.random.default_rng(0).integers(150, 300, 20))  # no rhythm to go by
    spikes = np.bincount(beats, minlength=beats[-1] + 99)
    leads = np.outer([1, -2], np.convolve(spikes, np.hanning(15), "same"))
    missing = np.zeros(leads.shape, bool)
    missing[1, beats[8] - 30 : beats[11] + 30] = True
    filled = with_stand_ins(np.where(missing, 0, leads), missing, FS)
    assert_allclose(filled, leads, atol=0.15)


def test_padding_is_no_lead_that_is_off_and_no_row_of_jumps():
    padded = NOISY.copy()
    padded[..., 1500:] = 0
    steady = BaselineRemover(FS).transform(padded)[0]
    assert not _is_still(steady, FS).any()
    assert not any((cuts < 1400).any() for cuts in find_faults(steady, FS)[0].values())


def test_a_gap_that_all_leads_share_is_bridged_alike_whatever_other_gaps_there_are():
    missing = np.zeros(NOISY.shape[1:], bool)
    missing[:, 500:600], missing[0, 3000:3100] = True, True
    changed = with_stand_ins(NOISY[0], missing, FS) != NOISY[0]
    assert np.flatnonzero(changed).tolist() == list(range(3000, 3100))


def test_the_columns_of_a_printed_page_are_joined_among_themselves():
    page, model = np.full((1, 7, 2500), np.nan), WaveletWiener(FS)
    page[0, :3, :625], page[0, 3:6, 625:1250] = NOISY[0, :3, :625], NOISY[0, 3:6, 625:1250]
    page[0, 6] = NOISY[0, 6, :2500]
    assert_array_equal(model.transform(page)[:, :3], model.transform(page[:, :3]))
    halves = NOISY.copy()
    halves[0, :6, 2000:] = halves[0, 6:, :2000] = np.nan
    assert_array_equal(model.transform(halves)[:, 6:], model.transform(halves[:, 6:]))


def test_a_lead_that_is_off_counts_as_a_gap_for_the_others():
    off, missing = NOISY.copy(), NOISY.copy()
    off[0, 5, 1500:2000], missing[0, 5, 1500:2000] = 0, np.nan
    one, other = (WaveletWiener(FS, faults=False).transform(x)[0] for x in (off, missing))
    assert_allclose(np.delete(one, 5, 0), np.delete(other, 5, 0), atol=1e-9)

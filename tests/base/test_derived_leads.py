"""Leads that are sums of others are found from the samples, and stay those sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skecg import BaselineRemover, NeuralDenoiser, PowerlineRemover, presets
from skecg._dsp import find_derived_leads, with_best_sources
from skecg.datasets import add_noise, make_ecg
from skecg.io import read_record
from skecg.metrics import snr

FS, STEP = 500, 0.002  # Hz, mV
RIGHT_ARM, LEFT_ARM, LEG = np.eye(3)
#: I, II, III, aVR, aVL and aVF, from the three electrodes.
LIMBS = np.array(
    [
        LEFT_ARM - RIGHT_ARM,
        LEG - RIGHT_ARM,
        LEG - LEFT_ARM,
        RIGHT_ARM - (LEFT_ARM + LEG) / 2,
        LEFT_ARM - (RIGHT_ARM + LEG) / 2,
        LEG - (RIGHT_ARM + LEFT_ARM) / 2,
    ]
)
MAKERS = [presets.clean, NeuralDenoiser]


def resting(sizes=(1, 1, 1), seed=0):
    """Return twelve noisy and clean leads. The electrodes' noise has these `sizes`."""
    clean = BaselineRemover(FS).transform(
        make_ecg(fs=FS, n_leads=12, random_state=seed).data
    )[0]
    clean[:6] = LIMBS @ [0 * clean[0], clean[0], clean[1]]
    noisy = add_noise(
        clean, ["muscle", "respiration", "mains"], 6, fs=FS, random_state=seed
    )
    noise = (noisy - clean)[[1, 7, 8]]
    noise *= 0.3 * clean[1].std() / noise.std(axis=1, keepdims=True)
    noisy[:6] = clean[:6] + LIMBS * sizes @ noise
    return np.round(noisy / STEP) * STEP, clean


def broken_law(leads):
    return np.abs(leads[:6] - LIMBS @ [0 * leads[0], leads[0], leads[1]]).max()


def test_sums_are_found_whatever_the_order_gains_and_levels():
    rng = np.random.default_rng(0)
    order = rng.permutation(12)
    leads = resting()[0][order] * rng.uniform(0.1, 10, (12, 1)) + rng.normal(0, 5, (12, 1))
    (is_derived,), (weights,) = find_derived_leads(leads[None], FS)
    assert is_derived.sum() == 4
    assert (order[is_derived] < 6).all()
    assert np.count_nonzero(weights[is_derived], axis=1).tolist() == [2] * 4
    assert ((leads - weights @ leads).std(axis=1) < 0.02 * leads.std(axis=1)).all()


def test_copies_and_sums_of_three_are_found_but_no_flat_lead():
    a, b, c, d = resting()[0][6:10]
    leads = np.array([a, b, c, a + b - 2 * c, d, -d, 0 * a, 0 * a])
    is_derived = find_derived_leads(leads[None], FS).is_derived[0]
    assert [part.sum() for part in np.split(is_derived, [4, 6])] == [1, 1, 0]


@pytest.mark.parametrize("kind", ["hiss", "one odd sample", "wander in all"])
def test_a_lead_with_something_of_its_own_is_no_sum(kind):
    a, b = resting()[0][6:8]
    own = np.random.default_rng(0).normal(0, 0.08 * (a + b).std(), len(a))
    if kind == "one odd sample":
        own = (np.arange(len(a)) == 1234) * (a + b).std()
    a = a + (kind == "wander in all") * 50 * np.sin(np.arange(len(a)) / FS)
    assert not find_derived_leads(np.array([[a, b, a + b + own]]), FS).is_derived.any()


@pytest.mark.parametrize("hertz", [50, 60])
def test_hum_that_all_leads_share_makes_no_sums(hertz):
    hum = 20 * np.sin(2 * np.pi * hertz * np.arange(5000) / FS)
    leads = resting()[0][6:] + np.linspace(0.5, 1, 6)[:, None] * hum
    assert not find_derived_leads(leads[None], FS).is_derived.any()


@pytest.mark.parametrize("name", [1015620, 1370857, 1628173, 1884916])
def test_an_exact_sum_holds_beside_coarsely_rounded_ones(name, real):
    one, two, three = NeuralDenoiser().transform(real("cinc2011", name)).signal[:3]
    assert np.ptp(one + three - two) < 0.02


@pytest.mark.parametrize("quiet", range(6))
def test_a_quiet_lead_becomes_a_source(quiet):
    leads = resting()[0][None]
    errors = np.where(np.arange(12) == quiet, 1e-3, 1)[None]
    is_derived, weights = with_best_sources(find_derived_leads(leads, FS), errors)
    assert (is_derived.sum(), is_derived[0, quiet]) == (4, False)
    assert not weights[0][:, is_derived[0]].any()
    assert_allclose(weights @ leads, leads, atol=4 * STEP)


@pytest.mark.parametrize("make", MAKERS)
def test_einthovens_law_holds_after_cleaning(make):
    noisy, clean = resting()
    levels = np.linspace(-3, 3, 12)[:, None]
    result = make(FS).transform((noisy + levels)[None])[0]
    assert broken_law(result) < 4 * STEP
    assert broken_law(np.array(list(map(make(FS).transform, noisy)))) > 10 * STEP
    assert snr(clean, result, average=False).min() > 12
    assert np.abs(result.mean(axis=1)).max() < 0.02


@pytest.mark.parametrize("make", MAKERS)
def test_the_lead_that_a_bad_electrode_spares_stays_clean(make):
    noisy, clean = resting(sizes=(0, 4, 0))
    assert snr(clean[1], make(FS).transform(noisy[None])[0, 1]) > 25


@pytest.mark.parametrize("make", MAKERS)
def test_records_with_and_without_sums_share_a_batch(make):
    X = np.array([resting(seed=seed)[0] for seed in range(3)])
    X[1] = add_noise(X[1], "white", 10, fs=FS, random_state=0)
    X[2, 3, 1000:1400] = np.nan
    together = make(FS).transform(X)
    assert_array_equal(together, [make(FS).transform(x[None])[0] for x in X])
    assert_array_equal(np.isnan(together), np.isnan(X))


@pytest.mark.parametrize("lead", range(6))
@pytest.mark.parametrize("make", MAKERS)
def test_the_law_holds_beside_a_gap(make, lead):
    noisy, clean = resting()
    noisy[lead, 500:510] = noisy[lead, 900:1500] = np.nan
    result = make(FS).transform(noisy[None])[0]
    assert broken_law(result[:, ~np.isnan(noisy[lead])]) < 4 * STEP
    assert snr(clean[:6, 2000:], result[:6, 2000:], average=False).min() > 11


@pytest.mark.parametrize(
    "gaps", [[np.s_[6, :2400], np.s_[7, 2600:]], [np.s_[2, 800:3700]], [np.s_[8, :]]]
)
@pytest.mark.parametrize("make", MAKERS)
def test_the_law_holds_beside_long_gaps(make, gaps):
    noisy = resting()[0]
    for gap in gaps:
        noisy[gap] = np.nan
    result = make(FS).transform(noisy[None])[0]
    assert broken_law(result[:, ~np.isnan(noisy[2])]) < 4 * STEP


def test_a_sum_must_hold_in_another_leads_gap_too():
    leads = resting()[0][None, [0, 1, 2, 6]]
    leads[0, 3, :2000], leads[0, 2, 500:1500] = np.nan, leads[0, 2, 2500:3500]
    with_sums, apart = (BaselineRemover(FS, derive_leads=k) for k in (True, False))
    assert_array_equal(with_sums.transform(leads), apart.transform(leads))


@pytest.mark.parametrize("stop", [2200, 3700])
@pytest.mark.parametrize("lead", [1, 4])
@pytest.mark.parametrize("make", MAKERS)
def test_a_leads_own_noise_is_removed_within_a_limb_leads_gap(make, lead, stop):
    (noisy, clean), burst = resting(sizes=(0, 0, 0)), np.s_[lead, 1000:2000]
    noisy[2, 800:stop] = np.nan
    noisy[burst] += np.random.default_rng(0).normal(0, 0.16, 1000)
    assert (make(FS).transform(noisy[None])[0] - clean)[burst].std() < 0.05


def test_a_record_with_hum_keeps_its_sums_beside_one_without():
    quiet = np.round(resting()[1] / STEP) * STEP
    X, model = np.array([quiet, resting()[0]]), PowerlineRemover(FS, derive_leads=True)
    assert_array_equal(model.transform(X), [quiet, model.transform(X[1:])[0]])


@pytest.mark.parametrize("kind", ["pop", "wander", "hum"])
@pytest.mark.parametrize("make", MAKERS)
def test_trouble_at_one_electrode_stays_out_of_the_lead_without_it(make, kind):
    times, clean = np.arange(5000) / FS, resting()[1]
    trouble = {
        "pop": (times > 4.3) * np.exp((4.3 - times) / 0.8),
        "wander": 0.2 * np.sin(2 * np.pi * 0.4 * times),
        "hum": 0.6 * np.sin(2 * np.pi * 50 * times),
    }[kind]
    X = np.tile(clean, (9, 1, 1))
    for k, size in enumerate(np.repeat([3, 5, 8], 3)):
        X[k, :6] += size * LIMBS[:, [k % 3]] * trouble
    for k, result in enumerate(make(FS).transform(np.round(X / STEP) * STEP)):
        spared = 2 - k % 3
        assert np.abs(result - clean)[spared].max() < 0.1
        assert broken_law(result) < 4 * STEP


def test_what_needs_no_change_comes_back_as_it_was():
    leads = np.round(resting()[1] / STEP)[None] * STEP + np.arange(12)[:, None]
    for model in (PowerlineRemover(FS, derive_leads=True), NeuralDenoiser(FS, strength=0)):
        assert_allclose(model.transform(leads), leads, atol=1e-12)


@pytest.mark.parametrize("make", MAKERS)
def test_the_law_holds_in_a_real_record(make, data):
    record = read_record(data / "chapman" / "JS00001")
    assert broken_law(make().transform(record).signal) < 0.01

"""Stretches so long that the network sees no beat of full size beside them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skecg import Measurements
from skecg.beats import Leads, SecondOpinion, WaveMap, detect_beats
from skecg.measure import _reading, beat_table

FINDERS = [detect_beats, lambda *args: beat_table(*args)["sample"].to_numpy()]


@pytest.fixture
def second(real):
    """One second of a real lead at 360 Hz, with its R peak at 0.4 s."""
    record = real("mitdb", 112, leads=0)
    peak = [mark.sample for mark in record.annotations if mark.symbol == "N"][20]
    x = record.signal[0, peak - 100 : peak + 145]
    return np.pad(x - np.linspace(x[0], x[-1], len(x)), (44, 71))


def with_middle(second, middle, count):
    x = np.r_[np.tile(second, 15), np.tile(middle, count), np.tile(second, 15)]
    return x + 0.005 * np.random.default_rng(0).standard_normal(len(x))


def blocked(second, spike=0.0):
    x = second.copy()
    x[122:300] = np.linspace(x[122], 0, 178)
    x[135] += spike
    return x


@pytest.mark.parametrize("find", FINDERS)
@pytest.mark.parametrize("spike", [0, 3], ids=["P waves", "pacing without capture"])
def test_a_long_standstill_has_no_beats(find, spike, second):
    x = with_middle(second, blocked(second, spike), 40)
    assert_allclose(find(x, 360) / 360, np.r_[:15, 55:70] + 0.4, atol=0.03)


@pytest.mark.parametrize("find", FINDERS)
@pytest.mark.parametrize("size", [0.07, 0.2])
def test_beats_that_shrink_to_the_size_of_p_waves_stay(find, size, second):
    x = with_middle(second, size * second, 40)
    assert_allclose(find(x, 360) / 360, np.arange(70) + 0.4, atol=0.03)


def test_p_waves_that_outlast_a_block_are_one_pause(second, monkeypatch):
    monkeypatch.setattr(_reading, "_BLOCK", 30)
    model = Measurements(360).set_output(transform="pandas")
    row = model.transform(with_middle(second, blocked(second), 120)).iloc[0]
    assert (row["n_pauses"], row["longest_rr_ms"]) == (1, pytest.approx(121_000, abs=10))


@pytest.mark.parametrize("find", FINDERS)
@pytest.mark.parametrize("fault", [np.nan, 0.0, "hiss"])
def test_beats_stay_when_the_larger_lead_fails(find, fault, real):
    record = real("mitdb", 112, leads="all")
    x, hiss = record.signal[:, :28_800].copy(), np.random.default_rng(0).normal(size=10_800)
    x[1] *= 0.2
    x[0, 10_800:21_600] = x[0, 10_799] + 0.005 * hiss if fault == "hiss" else fault
    n_beats = sum(m.symbol == "N" and m.sample < 28_800 for m in record.annotations)
    assert len(find(x, 360)) == pytest.approx(n_beats, abs=2)


def test_large_artefacts_are_no_example_of_a_beat(real):
    leads = Leads(real("mitdb", 200, leads=1).signal, 360)
    marks = WaveMap(leads, slice(250_000, 380_000)).beats()
    assert_array_equal(SecondOpinion().kept(leads, marks), marks)

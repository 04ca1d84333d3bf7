"""The references are checked against signals whose parts are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skecg import BandpassFilter, BaselineRemover, NeuralDenoiser
from skecg._noise import Harvest, JudgedPairs
from skecg._noise.references import excess_in_time, limit_by_frequency
from skecg.datasets import add_noise, make_ecg
from skecg.denoising._harvesting import harvest
from skecg.metrics import snr

FS = 250
CLEAN = BaselineRemover(FS).transform(
    make_ecg(10, fs=FS, n_leads=2, ectopic_rate=0, random_state=0).data[:, 1:]
)
WHITE = np.random.default_rng(0).standard_normal((2, 1, 10 * FS))


def test_change_is_cut_down_to_its_limit_and_no_further():
    beats, change = WHITE
    for size, expected in {0.1: 0.1, 3.0: 0.5}.items():
        leads = limit_by_frequency(beats + size * change, beats, FS, (0.25, 0))
        assert (leads - beats).std() == pytest.approx(expected, rel=0.05)


def test_the_floor_is_a_share_of_the_power_in_125_hz():
    beats = np.sin(2 * np.pi * np.arange(10 * FS) / FS)[None]
    for fs, expected in {250: 0.01, 1000: 0.04}.items():
        leads = limit_by_frequency(beats + WHITE[1], beats, fs, (0, 0.01))
        assert (leads - beats).var() / beats.var() == pytest.approx(expected, rel=0.05)


def test_with_no_allowance_all_fast_change_is_excess():
    expected = BandpassFilter(FS, low=4, high=None, faults=False).transform(WHITE[1])
    assert_allclose(excess_in_time(WHITE.sum(0), WHITE[0], FS, (0, 0)), expected, atol=1e-9)


def test_change_is_allowed_where_the_beats_are_and_not_between_them():
    is_beat = np.arange(10 * FS) % (2 * FS) < FS
    beats, change = WHITE[0] * is_beat, 0.1 * WHITE[1]
    excess = excess_in_time(beats + change, beats, FS, (0.1, 0)).reshape(-1, FS)[:, 50:-50]
    assert excess[::2].std() < 0.01
    assert excess[1::2].std() == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize(("noise", "least"), [("muscle", 8), ("mains", 8), ("steps", 3)])
def test_noise_that_both_denoisers_miss_is_found_by_the_beats(noise, least):
    noisy = add_noise(CLEAN, noise, 6, fs=FS, random_state=0)
    parts = Harvest.of(list(noisy), FS, np.copy, np.copy)
    assert snr(CLEAN, parts.ecg.strict) > 6 + least
    assert np.median(parts.strict_snr) < 6 + 4


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("noise", [["muscle", "respiration"], ["muscle", "sway"], "mains"])
def test_steady_noise_is_not_taken_for_quiet(noise, version):
    noisy = add_noise(CLEAN, noise, 12, fs=FS, random_state=0)
    parts = harvest(list(noisy), NeuralDenoiser(FS, version=version))
    true = snr(CLEAN, BaselineRemover(FS).transform(noisy))
    assert parts.quiet_snr == pytest.approx(true, abs=3)
    assert len(set(parts.pairs(np.arange(10), np.random.default_rng(0), 10)[2])) >= 7


def test_a_clean_ecg_is_its_own_lenient_reference():
    parts = harvest(list(CLEAN), NeuralDenoiser(FS))
    assert snr(CLEAN, parts.ecg.lenient, average=False).min() > 30


def test_pairs_score_each_reference_and_no_error_below_30_db():
    lead = np.resize([1.0, -1], (1, 100))
    found = JudgedPairs(lead, strict=lead, lenient=2 * lead).snrs(lead)
    assert found == pytest.approx({"strict": 30, "lenient": -10 * np.log10(0.25 + 0.001)})

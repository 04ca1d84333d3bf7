"""Beats that size and slope do not tell from other waves."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skecg.beats import _detect, detect_beats
from skecg.io import read_record
from skecg.measure import beat_table

ONSETS = np.arange(0.6, 59, 1.1)
FINDERS = [detect_beats, lambda *args: beat_table(*args)["sample"].to_numpy()]


@pytest.mark.parametrize("find", FINDERS)
@pytest.mark.parametrize(
    "sizes", [{"t": 2.0}, {"t": -2.0}, {"qrs": 0.15, "t": 0.9}, {"qrs": 0.2, "p": 0.4}]
)
def test_tall_waves_are_no_beats(find, sizes, drawn):
    x, _ = drawn(ONSETS, seconds=60, qt=0.44, sizes=sizes)
    assert_allclose(find(x, 500) / 500, ONSETS + 0.04, atol=0.03)


@pytest.mark.parametrize("find", FINDERS)
@pytest.mark.parametrize("blocked", [slice(20, 30), slice(10, 40), slice(1, None, 2)])
def test_blocked_p_waves_are_no_beats(find, blocked, drawn):
    conducted = np.delete(ONSETS, blocked)
    x, _ = drawn(conducted, seconds=60, p=ONSETS - 0.16, sizes={"p": 0.3})
    assert_allclose(find(x, 500) / 500, conducted + 0.04, atol=0.03)


@pytest.mark.parametrize("find", FINDERS)
@pytest.mark.parametrize("name", ["tall_t.csv", "standstill.csv", "compressions.csv"])
def test_reported_files_give_their_beats(find, name, data):
    if not (data / "reports").is_dir():
        pytest.skip("needs the folder reports in SKECG_DATA")
    expected = json.loads((data / "reports/expected.json").read_text())[name]
    found = find(read_record(data / "reports" / name))
    assert_allclose(found, expected["beats"], atol=expected["beat_tolerance_s"] * 250)


def test_a_lead_with_tall_t_waves_has_the_beats_of_its_record(real):
    assert len(detect_beats(real("chapman", "JS00093", leads="V2"))) == 9


def test_an_infants_heart_is_followed_without_its_rate(drawn):
    x, _ = drawn(ONSETS[:18] * 0.8, seconds=16)
    assert len(beat_table(x, 1100)) == len(detect_beats(x, 1100)) == 18  # 150 a minute


def test_an_ordinary_holter_record_does_not_need_the_network(real, monkeypatch):
    record = real("mitdb", 100, leads=0)
    monkeypatch.setattr(_detect, "WaveMap", None)
    assert_array_equal(detect_beats(record), detect_beats(record, method="fast"))


def test_the_marks_that_the_network_confirms_do_not_move(drawn):
    x, _ = drawn(ONSETS, seconds=60, qt=0.44, sizes={"t": 2.0})
    found, fast = detect_beats(x, 500), detect_beats(x, 500, method="fast")
    assert len(found) < len(fast)
    assert np.isin(found, fast).all()

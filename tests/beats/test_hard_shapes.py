"""Beats that size and slope do not tell from other waves."""

import json
from contextlib import nullcontext
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from skecg.beats import Leads, _detect, detect_beats
from skecg.beats._doubts import doubtful_spans
from skecg.io import read_record
from skecg.measure import beat_table

ONSETS = np.arange(0.6, 59, 1.1)
QUICK = np.arange(0.6, 59.5, 0.8)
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
    # Chest compressions bury the waves, and look like a fibrillation.
    is_warned = name == "compressions.csv" and find is not detect_beats
    with pytest.warns(UserWarning, match="graded poor") if is_warned else nullcontext():
        found = find(read_record(data / "reports" / name))
    assert_allclose(found, expected["beats"], atol=expected["beat_tolerance_s"] * 250)


def test_a_lead_with_tall_t_waves_has_the_beats_of_its_record(real):
    assert len(detect_beats(real("chapman", "JS00093", leads="V2"))) == 9


@pytest.mark.parametrize(
    ("sizes", "marks"),
    [({"qrs": 0.05, "t": 1}, QUICK + 0.35), ({}, QUICK[::2] + 0.04)],
    ids=["every mark is on a T wave", "every second beat is missed"],
)
def test_even_marks_that_are_wrong_raise_doubt(sizes, marks, drawn):
    def doubted(x, marks):
        found = np.round(500 * marks).astype(int)
        return np.diff(doubtful_spans(Leads(x[None], 500), found, found[:0])).sum() / len(x)

    assert doubted(drawn(QUICK, seconds=60, qt=0.44, sizes=sizes)[0], marks) > 0.9
    assert doubted(drawn(ONSETS, seconds=60)[0], ONSETS + 0.04) == 0


def test_each_wave_of_a_ventricular_tachycardia_is_a_beat(real):
    record = real("vfdb", 428, leads=0)
    runs = [pair for pair in pairwise(record.annotations) if pair[0].note == "(VT"]
    start = max(runs, key=lambda pair: pair[1].sample - pair[0].sample)[0].sample
    x = record.signal[0, start + 500 : start + 3000]
    hertz, power = signal.periodogram(np.diff(x), 250, nfft=25_000)
    assert len(detect_beats(x, 250)) == pytest.approx(10 * hertz[power.argmax()], abs=2)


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

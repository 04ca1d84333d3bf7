"""What may be fibrillation is not dropped in silence, and other noise gets no warning."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

from skecg import QualityMask, Stream
from skecg.cli import main
from skecg.datasets import add_noise, load_windows, make_ecg
from skecg.io import Record, write_record
from skecg.quality import assess
from skecg.quality._fibrillation import cues

FS = 250
ECG = make_ecg(fs=FS, duration=60, ectopic_rate=0, random_state=0).data[0]
TIMES = np.arange(20 * FS) / FS
WAVES = 0.5 * np.sin(2 * np.pi * (5 * TIMES + np.sin(2 * TIMES)))
HISS = np.random.default_rng(0).standard_normal(20 * FS)
# From 20 to 40 s the heart fibrillates, under hum that makes it poor.
ARREST = np.concatenate(
    [ECG[:5000], WAVES + 3 * np.sin(2 * np.pi * 50 * TIMES), ECG[10_000:]]
)


def times_in(caught):
    (warning,) = caught
    spans = re.findall(r"from ([\d.]+) to ([\d.]+) s", str(warning.message))
    return [float(spans[0][0]), float(spans[-1][1])]


def test_the_cues_of_sines():
    times = np.arange(4 * FS) / FS
    slow, middle, fast = cues(np.cos(2 * np.pi * np.outer([1.5, 5, 13], times)))
    assert np.exp([slow[0], middle[1], fast[2]]) == pytest.approx(1, abs=0.02)
    assert np.exp(middle[[0, 2, 3]]) == pytest.approx(0.001, abs=1e-4)
    # A sine has a kurtosis of 1.5, and three periods later 3.4 s of 4 still overlap.
    assert [np.exp(middle[4]), middle[5]] == pytest.approx([1.5, 3.4 / 4], abs=0.01)


def test_a_repeat_counts_at_the_intervals_of_a_heart_in_any_unit():
    phases = np.arange(4 * FS) / FS % np.array([[0.8], [1.25], [1.95]])
    pulses = np.exp(-(((phases - 0.6) / 0.04) ** 2))
    found = cues(pulses)
    # All pulses but one meet the next. The slowest are too far apart to, or would give 1/2.
    assert found[:2, 5] == pytest.approx([4 / 5, 2 / 3], abs=0.03)
    assert found[2, 5] < 0.1
    assert cues(1e-20 * pulses) == pytest.approx(found, abs=1e-6)


def test_the_table_and_the_warning_give_the_times():
    with pytest.warns(UserWarning, match="fibrillation or flutter in a.edf from") as caught:
        table = assess(Record(ARREST, FS, source="a.edf"))
    marked = table[table["may_be_fibrillation"]]
    assert times_in(caught) == pytest.approx([20, 40], abs=2)
    assert [marked["start"].min(), marked["end"].max()] == pytest.approx(
        times_in(caught), abs=0.06
    )
    assert (caught[0].filename, set(marked["cause"])) == (__file__, {"mains"})


@pytest.mark.parametrize("wrap", [list, lambda X: [Record(X[0], 2 * FS), Record(X[1], FS)]])
def test_the_mask_names_the_record(wrap):
    model = QualityMask(FS if wrap is list else None)
    with pytest.warns(UserWarning, match="in record 1 from") as caught:
        model.transform(wrap([ECG, ARREST]))
    assert times_in(caught) == pytest.approx([20, 40], abs=2)


def test_a_stream_warns_once_with_its_own_time():
    with pytest.warns(UserWarning, match="fibrillation") as caught:
        Stream(QualityMask(FS)).push(ARREST)
    assert times_in(caught)[0] == pytest.approx(20, abs=2)


def test_loaders_and_the_command_name_the_file(tmp_path, capsys):
    write_record(tmp_path / "a.edf", Record(ARREST, FS))
    with pytest.warns(UserWarning, match=r"a\.edf from"):
        load_windows(tmp_path, min_quality=0.5)
    command = ["quality", str(tmp_path / "a.edf"), "-q", "-o"]
    with warnings.catch_warnings(action="always"):
        assert main([*command, str(tmp_path / "bad.csv")]) == 0
    assert "a.edf from" in capsys.readouterr().err
    assert pd.read_csv(tmp_path / "bad.csv")["may_be_fibrillation"].any()


def test_a_sound_lead_with_beats_rules_it_out():
    table = assess(Record([ARREST, ECG], FS))  # a warning would fail the test
    assert len(table)
    assert not table["may_be_fibrillation"].any()
    with pytest.warns(UserWarning, match="fibrillation"):
        assess(Record([ARREST, np.concatenate([ECG[:5000], HISS, ECG[10_000:]])], FS))


@pytest.mark.parametrize("noise", ["white", "muscle", "motion", "contact", "mains", "sway"])
def test_noise_is_no_fibrillation(noise):
    table = assess(Record(add_noise(ECG, noise, -15, fs=FS, random_state=0), FS), 0.8)
    assert not table["may_be_fibrillation"].any()


@pytest.mark.filterwarnings("ignore:.*fibrillation")
def test_real_fibrillation_is_marked_and_a_noisy_sinus_rhythm_hardly(real):
    def share(record):
        table = assess(record)
        seconds = table["end"] - table["start"]
        assert seconds.sum() > 10
        return seconds[table["may_be_fibrillation"]].sum() / seconds.sum()

    assert share(real("mitdb", 105, start=1100, stop=1500)) < 0.05
    start = next(m.sample for m in real("vfdb", 422).annotations if m.note == "(VFIB") / FS
    fibrillating = real("vfdb", 422, start=start, stop=start + 40)
    assert share(add_noise(fibrillating, "muscle", -9, random_state=0)) > 0.8


def test_wide_beats_that_are_clipped_in_one_lead_are_no_fibrillation(real):
    table = assess(real("qtdb", "sel42", stop=40))
    assert len(table) > 20
    assert not table["may_be_fibrillation"].any()

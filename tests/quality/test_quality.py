import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skecg import QualityMask, presets
from skecg.cli import main
from skecg.datasets import add_noise, load_beats, load_windows, make_ecg
from skecg.io import Annotation, Record, read_record, write_record
from skecg.quality import assess, signal_quality

FS = 250
ECG = make_ecg(fs=FS, duration=70, ectopic_rate=0.2, random_state=0)
# The square wave in `troubled` has harmonics where fibrillation has its waves.
mimics_fibrillation = pytest.mark.filterwarnings("ignore:.*may be ventricular")


@pytest.fixture(scope="module")
def troubled():
    """A sound lead, and one with a fault of each kind for 4 s in every 10."""
    x, rng = ECG.data[0].copy(), np.random.default_rng(0)
    parts = x.reshape(7, -1)[:, 3 * FS : 7 * FS]
    parts[0], parts[1] = np.nan, 0.01
    parts[2] = np.clip(parts[2] + 40 * np.sin(np.arange(4 * FS) * np.pi / 125), -9, 9)
    parts[3] += 1.5 * np.sin(np.arange(4 * FS) * 2 * np.pi * 50 / FS)
    parts[4] = add_noise(parts[4], "muscle", -14, fs=FS, random_state=0)
    parts[5] += np.convolve(rng.standard_normal(4 * FS), np.hanning(130), "same") / 5
    marks = [Annotation(0, "+", "(B"), *map(Annotation, ECG.beats[0], ECG.labels[0])]
    return Record([x, ECG.data[0]], FS, ["II", "V5"], annotations=marks)


@pytest.mark.parametrize("fs", [100, 250, 360])
def test_the_score_follows_the_true_snr(fs):
    X = make_ecg(4, fs=fs, random_state=0).data
    for level in (-3, 3, 9):
        score = signal_quality(add_noise(X, "white", level, random_state=0), fs).mean()
        assert 4 * np.log(score / (1 - score)) - 3 == pytest.approx(level, abs=2.5)


@pytest.mark.filterwarnings("ignore:What is graded poor")  # steps look like flutter
@pytest.mark.parametrize("rails", [(0, 1), (0.03, 0.97)])
def test_a_fast_heart_is_good_at_rest_and_doubtful_under_steps(rails):
    X = make_ecg(8, fs=FS, heart_rate=135, random_state=0).data
    running = add_noise(X, "steps", 0, fs=FS, random_state=0)
    running = running.clip(*np.quantile(running, rails, axis=1, keepdims=True))
    assert np.median(signal_quality(X, FS)) > 0.95
    assert np.median(signal_quality(running, FS)) < 0.8
    is_kept = np.isfinite(QualityMask(FS, threshold=0.8, version=1).transform(running))
    assert is_kept.mean() > 0.5  # as in 0.2


@pytest.mark.filterwarnings("ignore:What is graded poor", "ignore:This heart seems")
@pytest.mark.parametrize("hertz", [12, 16.7, 20, 30])
def test_a_tone_that_dwarfs_the_ecg_is_poor(hertz):
    X = make_ecg(4, fs=FS, random_state=0).data
    tone = np.sin(2 * np.pi * hertz * np.arange(X.shape[1]) / FS)
    X += 2 * X.std(axis=1, keepdims=True) * tone / tone.std()
    assert np.median(signal_quality(X, FS), axis=1).max() < 0.5


def test_layout_unit_offset_and_polarity_do_not_matter(noisy):
    score = signal_quality(noisy, 360)
    assert_allclose(signal_quality(1024 - 200 * noisy, 360), score, atol=1e-4)
    assert_allclose(signal_quality(noisy.T, 360, axis=0), score.T, atol=1e-5)
    ragged = signal_quality([noisy[0], noisy[1:3, :1], np.float32(noisy[3, :400])], 360)
    assert [(s.shape, s.dtype) for s in ragged] == [
        ((3600,), "f8"),
        ((2, 1), "f8"),
        ((400,), "f4"),
    ]
    assert_allclose(ragged[0], score[0], atol=1e-5)


def test_no_flat_or_pure_noise_passes():
    X = np.vstack(
        [
            np.ones(2500),
            np.full(2500, np.nan),
            np.random.default_rng(0).standard_normal(2500),
        ]
    )
    assert signal_quality(X, FS).max(axis=1) == pytest.approx([0, 0, 0], abs=0.3)


@pytest.mark.parametrize(
    ("database", "name", "rhythm"), [("mitdb", 119, "(B"), ("vfdb", 422, "(VFIB")]
)
def test_abnormal_rhythms_are_not_poor(real, database, name, rhythm):
    whole = real(database, name, leads=0)
    start = next(m.sample for m in whole.annotations if m.note == rhythm) / whole.fs
    record = real(database, name, leads=0, start=start, stop=start + 60)
    assert (signal_quality(record.signal, record.fs) >= 0.5).mean() > 0.95


def test_slow_ventricular_waves_are_not_taken_for_steps(real):
    whole = real("vfdb", 422, leads=0)
    start = next(m.sample for m in whole.annotations if m.note == "(VFIB")
    waves = whole.signal[0, start : start + 15_000]
    assert (signal_quality(waves, whole.fs * 0.6) >= 0.5).mean() > 0.95


def test_each_fault_is_found_and_named(troubled):
    table = assess(troubled)
    assert set(table["lead"]) == {"II"}
    longest = table.loc[
        (table["end"] - table["start"]).groupby(table["start"] // 10).idxmax()
    ]
    assert list(longest["cause"]) == [
        "missing",
        "flat",
        "clipped",
        "mains",
        "muscle",
        "motion",
    ]
    assert_allclose(longest[["start", "end"]] % 10, [[3, 7]] * 6, atol=1.3)
    assert table.attrs["usable"] == pytest.approx({"II": 46 / 70, "V5": 1}, abs=0.08)


@mimics_fibrillation
def test_the_mask_blanks_what_scores_low_and_a_denoiser_keeps_it_so(troubled):
    x = troubled.signal[0]
    is_poor = signal_quality(x, FS) < 0.5
    assert_array_equal(QualityMask(FS).transform(x), np.where(is_poor, np.nan, x))
    result = make_pipeline(QualityMask(FS), presets.clean(FS)).fit_transform(x)
    assert_array_equal(np.isnan(result), is_poor)


@mimics_fibrillation
def test_loaders_drop_by_quality_and_say_what(troubled, tmp_path):
    write_record(tmp_path / "a", troubled)
    windows = load_windows(tmp_path, min_quality=0.5)
    assert (windows.starts.tolist(), windows.dropped) == ([60 * FS], {"B": 6})
    every, kept = load_beats(tmp_path), load_beats(tmp_path, min_quality=0.5)
    lost = every.target[~np.isin(every.samples, kept.samples)]
    assert kept.dropped_by_class == pd.Series(lost).value_counts().to_dict()
    assert 15 < kept.dropped["quality"] == len(lost) < 45


def test_the_command(troubled, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_record("a", troubled)
    assert main(["quality", "a", "-q"]) == 0
    assert "100.0% usable" in capsys.readouterr().out
    assert len(list(tmp_path.iterdir())) == 3
    assert main(["quality", "a", "-o", "bad.csv", "--plot", "-q"]) == 0
    table = pd.read_csv("bad.csv")
    assert table.iloc[0].tolist() == ["II", 3, 7, "missing", False]
    assert (tmp_path / "bad.png").stat().st_size > 30_000
    assert main(["quality", "a", "-o", "./", "--annotations", "-q"]) == 0
    marks = read_record("a", annotators="quality").annotations
    assert (marks[0][:3], len(marks)) == ((3 * FS, "~", "missing"), 2 * len(table))

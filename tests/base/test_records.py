"""A Record is input to everything, and brings its rate and its leads."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skecg
from skecg import (
    BandpassFilter,
    Resampler,
    SMECompressor,
    SWTShrink,
    WaveletCompressor,
    presets,
)
from skecg.beats import classify_noise, detect_beats, singular_points
from skecg.cli import main
from skecg.compression import decompress
from skecg.datasets import add_noise, extract_beats, make_ecg, remix
from skecg.io import Annotation, Record, read_record, write_record
from skecg.metrics import CompressionScorer, blind_scorer, snr
from skecg.quality import assess, signal_quality


def recording(fs, leads):
    made = make_ecg(fs=fs, duration=6, n_leads=len(leads), ectopic_rate=0, random_state=fs)
    return Record(
        made.data[0].reshape(len(leads), -1),
        fs,
        leads,
        annotations=[Annotation(int(beat), "N", "é") for beat in made.beats[0]],
        comments=("Age: 60",),
        start_time=datetime.time(8, 30),
    )


CLEAN = [recording(250, ["V5", "MLII", "V1"]), recording(400, ["I"])]
NOISY = add_noise(CLEAN, "muscle", 12, random_state=0)
KINDS = [
    c
    for c in vars(skecg).values()
    if isinstance(c, type) and issubclass(c, skecg.base.SignalTransformer)
]
MAKERS = [
    *(kind for kind in KINDS if kind is not Resampler),
    *(presets.clean, presets.smital, presets.olarte, presets.zago),
]


def header(record):
    return {name: value for name, value in vars(record).items() if name != "signal"}


@pytest.mark.parametrize("make", MAKERS)
def test_a_record_comes_back_cleaned_at_its_own_rate(make):
    model = make()
    results = model.fit_transform(NOISY)
    assert repr(model) == repr(make())  # it has kept no rate
    for record, result in zip(NOISY, results, strict=True):
        assert_array_equal(result.signal, make(record.fs).transform([record.signal])[0])
        assert header(result) == header(record)
    assert_array_equal(make(250, axis=0).transform(NOISY[0]).signal, results[0].signal)
    assert model.score(NOISY, CLEAN) == snr(
        [r.signal for r in CLEAN], [r.signal for r in results]
    )
    for method in (make(250).fit, make(250).transform):
        with pytest.raises(ValueError, match="has fs=250, but the record is at 400 Hz"):
            method(NOISY)


def test_a_rate_from_rounded_times_passes_and_a_file_is_named(tmp_path):
    assert BandpassFilter(250).transform(replace(NOISY[0], fs=250.4)).fs == 250.4
    write_record(tmp_path / "a.edf", NOISY[1])
    with pytest.raises(ValueError, match=r"the record .*a\.edf is at 400 Hz"):
        BandpassFilter(401).transform(read_record(tmp_path / "a.edf"))


def test_other_containers_and_mixtures():
    column = pd.Series(NOISY)
    assert [record.fs for record in SWTShrink().transform(column)] == [250, 400]
    assert isinstance(
        SWTShrink().set_output(transform="pandas").transform(NOISY[0]), Record
    )
    with pytest.raises(TypeError, match="mixes Records with other items"):
        SWTShrink().transform([NOISY[0], np.zeros(9)])
    with pytest.raises(
        ValueError, match=r"must share a rate; got .* at 250 Hz and .* at 500"
    ):
        snr(CLEAN[0], replace(CLEAN[0], fs=500))
    assert snr(CLEAN[0], NOISY[0], average=False) == pytest.approx([12, 12, 12])


def test_resampling_moves_the_rate_and_the_annotations():
    marks = [Annotation(0, "N"), Annotation(503, "V"), Annotation(1499, "N")]
    chain = make_pipeline(Resampler(target_fs=100), BandpassFilter())
    result = chain.transform(replace(NOISY[0], annotations=marks))
    assert (result.fs, [m.sample for m in result.annotations]) == (100, [0, 201, 599])
    expected = make_pipeline(Resampler(250, 100), BandpassFilter(100))
    assert_array_equal(result.signal, expected.transform([NOISY[0].signal])[0])
    with pytest.raises(ValueError, match="has fs=250, but the record is at 100 Hz"):
        chain.set_params(bandpassfilter__fs=250).transform(NOISY[0])


@pytest.mark.parametrize("codec", [WaveletCompressor(), SMECompressor(method=2)])
def test_compressed_records_come_back_whole(codec, tmp_path):
    codec = clone(codec).fit(NOISY)
    lone = decompress(codec.compress(NOISY[0]))
    for result, record in zip(
        [lone, *decompress(codec.compress(NOISY))], [NOISY[0], *NOISY], strict=True
    ):
        assert_array_equal(result.signal, codec.transform(record).signal)
        assert header(result) == header(record)
    (tmp_path / "a.skecg").write_bytes(codec.compress(NOISY[0]))
    assert (
        main(["decompress", str(tmp_path / "a.skecg"), "-o", str(tmp_path / "a.csv"), "-q"])
        == 0
    )
    assert read_record(tmp_path / "a.csv").leads == NOISY[0].leads


def test_scorers_and_remixing_take_the_rate(recorded):
    signals = [NOISY[0].signal]
    assert blind_scorer(SWTShrink(), NOISY[0]) == blind_scorer(SWTShrink(250), signals)
    ratio = CompressionScorer(50)
    assert ratio(WaveletCompressor(), NOISY[0]) == ratio(WaveletCompressor(250), signals)
    X = recorded[0][:6]
    pairs = remix([Record(x, 250) for x in X], random_state=0)
    assert_array_equal(pairs.data, remix(X, 250, random_state=0).data)
    with pytest.raises(ValueError, match="remix needs one rate"):
        remix(NOISY)


def test_beats_and_quality_of_records():
    record, signal = NOISY[0], NOISY[0].signal
    beats = detect_beats(record)
    assert_allclose(beats, [mark.sample for mark in record.annotations], atol=6)
    assert_array_equal(detect_beats(NOISY)[1], detect_beats(NOISY[1].signal, 400))
    assert_array_equal(signal_quality(record), signal_quality(signal, 250))
    assert [scores.shape for scores in signal_quality(NOISY)] == [(3, 1500), (1, 2400)]
    assert [list(table.attrs["usable"]) for table in assess(NOISY)] == [
        ["V5", "MLII", "V1"],
        ["I"],
    ]
    assert_array_equal(extract_beats(NOISY)[0].data, extract_beats(signal, 250).data)
    for lead, row in {None: 1, "v1": 2, 0: 0, -1: 2}.items():  # lead II unless it is told
        expected = singular_points(signal[row], 250, beats)
        assert_array_equal(singular_points(record, lead=lead).ends, expected.ends)
    assert_array_equal(classify_noise(record).st, classify_noise(signal[1], 250, beats).st)
    flags = classify_noise(NOISY, beats=[[100], [200, 900]])
    assert [one.beats.tolist() for one in flags] == [[100], [200, 900]]


@pytest.mark.parametrize(
    "function",
    [detect_beats, singular_points, classify_noise, signal_quality, extract_beats],
)
def test_a_function_refuses_another_rate_or_none(function):
    with pytest.raises(ValueError, match=f"{function.__name__} has fs=500, .* at 250 Hz"):
        function(NOISY[0], 500)
    with pytest.raises(ValueError, match=f"{function.__name__} needs the sampling rate"):
        function(NOISY[1].signal[0])


def test_a_lead_that_is_not_there_is_named():
    with pytest.raises(ValueError, match="lead is 'V2', but the record has V5, MLII, V1"):
        singular_points(NOISY[0], lead="V2")
    with pytest.raises(ValueError, match="x is none"):
        classify_noise(NOISY[1].signal[0], 400, lead=0)
    with pytest.raises(ValueError, match="for each of the 2 records"):
        classify_noise(NOISY, beats=[[1]])


def test_a_row_that_is_no_ecg_is_passed_by():
    ecg = NOISY[0]
    pressure = 90 + 20 * np.sin(np.arange(1500) / 9) ** 9
    mixed = Record([pressure, *ecg.signal], 250, ["ABP", *ecg.leads], ["mmHg", *ecg.units])
    stream = skecg.Stream(presets.clean(), delay=9)
    stream.push(mixed)
    for result in (presets.clean().transform(mixed), stream.flush()):
        assert_array_equal(
            result.signal, [pressure, *presets.clean().transform(ecg).signal]
        )
    assert Resampler(target_fs=125).transform(mixed).signal.shape == (4, 750)
    assert decompress(WaveletCompressor().compress(mixed)).units == mixed.units
    assert_array_equal(detect_beats(mixed), detect_beats(ecg))
    assert list(assess(mixed).attrs["usable"]) == list(ecg.leads)
    assert skecg.RecordFeatures().fit(mixed).leads_ == ecg.leads
    assert_array_equal(signal_quality(mixed), [pressure * np.nan, *signal_quality(ecg)])
    reference, expected = (
        np.vstack([pressure, CLEAN[0].signal]),
        SWTShrink().score(ecg, CLEAN[0]),
    )
    assert SWTShrink().score(mixed, reference) == expected
    assert SWTShrink().score([mixed] * 2, np.array([reference] * 2)) == pytest.approx(
        expected
    )
    search = skecg.OptunaSearch(SWTShrink(), n_trials=1, cv=2).fit(
        [mixed] * 2, [reference] * 2
    )
    assert search.best_score_ == pytest.approx(expected)


@pytest.mark.parametrize("unit", ["millivolt", "Volts", "mV ", "µV", "adu"])
def test_an_ecg_is_known_however_its_unit_is_spelt(unit):
    mixed = replace(NOISY[0], units=["mV", unit, "mmHg"])
    is_changed = (BandpassFilter().transform(mixed).signal != mixed.signal).any(axis=1)
    assert is_changed.tolist() == [True, True, False]


@pytest.mark.parametrize("is_long", [False, True])
def test_the_command_passes_a_pressure_by(tmp_path, monkeypatch, capsys, is_long):
    monkeypatch.chdir(tmp_path)
    if is_long:
        monkeypatch.setattr("skecg.io._files.LONG", 99)
    rows = [90 + 20 * np.sin(np.arange(1500) / 9), CLEAN[0].signal[1] + 3]
    write_record("a.hea", Record(rows, 250, ["ABP", "II"], ["mmHg", "mV"]))
    assert main(["denoise", "a.hea", "-o", "b.hea", "--leads", "all", "--plot"]) == 0
    assert "passed by, as not ECG: ABP" in capsys.readouterr().err
    pressure, lead = read_record("b.hea", leads="all").signal
    assert_allclose(pressure, rows[0], atol=0.01)
    assert abs(lead.mean()) < 0.3
    assert main(["quality", "a.hea", "--leads", "all"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:]] == ["II"]


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dead_lead_is_not_the_default(value):
    dead = replace(NOISY[0], signal=NOISY[0].signal.copy())
    dead.signal[1] = value
    assert_array_equal(singular_points(dead).ends, singular_points(dead, lead=0).ends)


def test_leads_in_another_order_are_not_compared_and_no_rate_is_needed_to_look_around():
    with pytest.raises(ValueError, match="different orders"):
        snr(CLEAN[0], replace(CLEAN[0], leads=CLEAN[0].leads[::-1]))
    assert "transform" in dir(BandpassFilter())

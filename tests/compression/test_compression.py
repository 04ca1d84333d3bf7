import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

from skecg import OptunaSearch, SMECompressor, WaveletCompressor
from skecg.compression import _lifting as lifting
from skecg.compression import decompress
from skecg.compression._bytes import varints
from skecg.compression._entropy import Coder
from skecg.datasets import add_noise, make_ecg
from skecg.metrics import CompressionScorer, prd

STORED = Path(__file__).parents[1] / "stored" / "0.1.0"
X = add_noise(
    make_ecg(2, fs=200, duration=30, random_state=0).data, "white", 30, random_state=0
)
SIGNALS = st.sampled_from([32, 64]).flatmap(
    lambda width: arrays(
        f"f{width // 8}",
        array_shapes(max_dims=3, max_side=3).flatmap(
            lambda s: st.integers(1, 70).map(lambda n: (*s[1:], n))
        ),
        elements=st.floats(allow_infinity=False, width=width)
        | st.floats(-2, 2, width=width),
    )
)


def sealed(body):
    return body + struct.pack("<I", zlib.crc32(body))


def round_trip(codec, signals):
    result = decompress(codec.fit(signals).compress(signals))
    assert result.dtype == signals.dtype
    assert_array_equal(result, codec.transform(signals))
    assert_array_equal(np.isnan(result), np.isnan(signals))
    return result


@pytest.fixture(scope="module")
def samples():
    holed = X[0, :2400].copy()
    holed[100:130] = np.nan
    return [
        codec.compress(holed)
        for codec in (
            WaveletCompressor(200, max_prd=9),
            SMECompressor(200, lines=True, smooth=True),
        )
    ] + [WaveletCompressor(200, max_prd=30).compress([np.outer([3, 1], X[0, :200])])]


@settings(max_examples=200)
@given(SIGNALS, st.floats(0, 100))
def test_any_input_meets_its_prd(signals, limit):
    result = round_trip(WaveletCompressor(100, max_prd=limit), signals)
    with np.errstate(all="ignore"):
        assert not np.any(prd(signals, result, average=False) > limit)


@settings(max_examples=200)
@given(
    SIGNALS,
    st.floats(0, 3) | st.floats(0, 1e300),
    st.sampled_from([1, 2]),
    st.sampled_from(["first", "mean"]),
    st.booleans(),
    st.booleans(),
)
def test_any_input_meets_its_max_error(signals, limit, method, hold, lines, smooth):
    codec = SMECompressor(
        max_error=limit, method=method, hold=hold, lines=lines, smooth=smooth
    )
    assert not np.any(np.abs(round_trip(codec, signals).astype(float) - signals) > limit)


@pytest.mark.parametrize(
    "options", [{}, {"hold": "mean"}, {"lines": True}, {"smooth": True, "lines": True}]
)
def test_the_bound_is_met_by_the_method_and_not_by_storing_raw(options):
    codec = SMECompressor(200, max_error=0.05, **options)
    assert 0.025 < np.abs(round_trip(codec, X) - X).max() <= 0.05
    assert len(codec.compress(X)) < X.size * 0.6


@pytest.mark.parametrize("limit", [0.5, 5, 30])
def test_the_allowed_error_is_used_up(limit):
    errors = prd(X, round_trip(WaveletCompressor(200, max_prd=limit), X), average=False)
    assert ((errors <= limit) & (errors > 0.93 * limit)).all()


def test_beats_are_predicted():
    x = make_ecg(fs=360, duration=120, random_state=0).data
    assert len(WaveletCompressor(360).compress(x)) < 0.8 * len(
        WaveletCompressor().compress(x)
    )


def test_lists_long_leads_and_flat_ones(monkeypatch):
    monkeypatch.setattr("skecg.compression._leads.LONGEST_FRAME", 2500)
    records = [X[0], X[:, :77].astype(np.float32), np.full(10, 2.5)]
    codec = WaveletCompressor(200)
    for ours, expected in zip(
        decompress(codec.compress(records)), codec.transform(records), strict=True
    ):
        assert_array_equal(ours, expected, strict=True)
    assert prd(X[0], codec.transform(X[0])) <= 5


def test_a_long_flat_lead_is_not_taken_for_a_false_claim():
    assert_array_equal(decompress(SMECompressor().compress(np.ones(3_000_000))), 1)


def test_ratio_on_a_real_record(real):
    x = real("mitdb", 101).signal[0]
    data = WaveletCompressor(360, max_prd=5).compress(x)
    assert prd(x, decompress(data)) <= 5
    assert len(x) * 11 / 8 / len(data) > 35


def test_lifting_is_the_97_wavelet():
    smooth, detail = lifting.analyse(X[0], 1)
    theirs = pywt.dwt(X[0], "bior4.4", "periodization")
    assert_allclose(smooth[5:-5], theirs[0][5:-5], atol=1e-9)
    assert_allclose(detail[5:-5], -theirs[1][5:-5], atol=1e-9)
    assert_allclose(
        lifting.synthesise(lifting.analyse(X[0, :1001], 11)), X[0, :1001], atol=1e-12
    )


@given(st.lists(st.integers(-9, 9) | st.integers(-(2**40), 2**40), max_size=200))
def test_entropy_coding_is_lossless(values):
    writer, result = Coder(9999), np.zeros(len(values), np.int64)
    writer.series(np.array(values, np.int64))
    Coder(writer.finish()).series(result)
    assert result.tolist() == values


def test_entropy_coding_nears_the_entropy():
    writer = Coder(99_999)
    writer.series((np.random.default_rng(0).random(100_000) < 0.1).astype(np.int64))
    assert 8 * len(writer.finish()) == pytest.approx(100_000 * 0.469, rel=0.03)


@pytest.mark.parametrize("method", [1, 2])
def test_sme_follows_the_paper(method):
    x, forecast, error, deviation, tracking = X[0], X[0, 0], 0, 0, [0]
    for sample in x[1:]:
        error = 0.05 * (sample - forecast) + 0.95 * error
        deviation = 0.05 * abs(sample - forecast) + 0.95 * deviation
        forecast = 0.3 * sample + 0.7 * forecast
        tracking.append(error / deviation)
    index = np.sign(tracking) * np.argsort(np.argsort(np.abs(tracking))) / (len(x) - 1)
    bands = np.digitize(tracking if method == 1 else index, np.linspace(-1, 1, 11)[1:-1])
    starts = np.flatnonzero(np.diff(bands, prepend=-1))

    codec = SMECompressor(200, method=method, bits=20).fit(x)
    trace = codec.trace(x)
    assert_allclose(trace.tracking, tracking, atol=1e-5)
    assert_allclose(trace.probability, index, atol=0.01)
    assert len(set(trace.starts) ^ set(starts)) <= 0.005 * len(starts)
    assert_allclose(trace.amplitudes, x[trace.starts], atol=1e-5)
    assert_allclose(codec.transform(x), trace.amplitudes.repeat(trace.durations))


def test_method_2_uses_the_distribution_that_it_learnt():
    own = SMECompressor(method=2).transform(X[0])
    assert_array_equal(SMECompressor(method=2).fit(X[0]).transform(X[0]), own)
    hiss = np.random.default_rng(0).standard_normal(999)
    assert (SMECompressor(method=2).fit(hiss).transform(X[0]) != own).mean() > 0.2


def test_the_refinements_do_what_the_paper_expects():
    plain, lines, smooth = (
        SMECompressor(200, **{name: True} if name else {})
        for name in ("", "lines", "smooth")
    )
    assert len(lines.compress(X)) < len(plain.compress(X))
    assert np.diff(smooth.transform(X), 2).std() < np.diff(plain.transform(X), 2).std() / 2


def test_every_truncation_and_changed_byte_is_refused(samples):
    for data in samples:
        for place in range(len(data)):
            for damaged in (
                data[:place],
                data[:place] + bytes([data[place] ^ 1 << place % 8]) + data[place + 1 :],
            ):
                with pytest.raises(ValueError, match=r"damaged|magic number"):
                    decompress(damaged)


@settings(max_examples=400)
@given(
    st.integers(0, 2),
    st.lists(st.tuples(st.integers(5, 70), st.binary(max_size=3)), max_size=3),
    st.binary(max_size=40),
)
def test_forged_checksums_cause_no_crash(samples, which, edits, tail):
    body = bytearray(samples[which][:-4])
    for place, replacement in edits:
        body[place : place + len(replacement)] = replacement
    body[len(body) - len(tail) :] = tail
    try:
        result = decompress(sealed(bytes(body)))
    except ValueError as error:
        message = str(error)
    else:
        message = "no infinity" if not any(np.isinf(part).any() for part in result) else ""
    assert any(word in message for word in ("damaged", "size limit", "no infinity"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (sealed(b"\x89ECG\x03" + bytes(9)), "format version 3.*Upgrade"),
        (sealed(b"\x89ECG\x01" + varints(0, 2, 10**15)), "size limit"),
        (sealed(b"\x89ECG\x01" + varints(0, 2, 10**9)), "cannot hold the size"),
        (b"PK\x03\x04" + bytes(20), "magic number"),
    ],
)
def test_foreign_newer_and_absurd_data(data, message):
    with pytest.raises(ValueError, match=message):
        decompress(data)


@pytest.mark.parametrize("name", ["wavelet", "sme"])
def test_format_version_1_still_opens(name):
    signals = decompress((STORED / f"{name}_v1.skecg").read_bytes())
    with np.load(STORED / "decoded_v1.npz") as expected:
        assert_array_equal(signals, expected[name], strict=True)


def test_a_search_finds_the_highest_ratio_under_a_limit():
    scorer = CompressionScorer(max_prd=12)
    start = WaveletCompressor(200, max_prd=3)
    search = OptunaSearch(start, scoring=scorer, n_trials=25, random_state=0).fit(
        X[:, :2000]
    )
    assert 9 < search.best_params_["max_prd"] <= 12.1
    assert scorer(start, X) == X.size * 11 / 8 / len(start.compress(X))

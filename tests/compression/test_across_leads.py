"""Leads that predict each other, which is format version 2."""

import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skecg import WaveletCompressor
from skecg.compression import decompress, unpack
from skecg.compression._bytes import sized, varints
from skecg.datasets import add_noise, make_ecg
from skecg.metrics import prd

FS = 250
A, B, C = (
    add_noise(make_ecg(fs=FS, random_state=seed).data[0], "white", 25, random_state=seed)
    for seed in range(3)
)
LEADS = np.array([3 * A - 2 * B + 7, A, C, -5 * B, B, 2 * (A + B)])
JOINT, APART = WaveletCompressor(FS), WaveletCompressor(FS, cross_lead=False)


def by_hand(*frames):
    """Return format 2 for four float64 samples of some leads that have no gaps."""
    body = b"\x89ECG" + varints(2, 0, 4, len(frames), 4)
    body += b"".join(varints(0) + sized(frame) for frame in frames)
    return body + struct.pack("<I", zlib.crc32(body))


def predicted(sources, weights, level):
    head = varints(4, len(sources), *sources) + np.array(weights, "<f4").tobytes()
    return head + varints(0) + struct.pack("<d", level)


def test_the_format_is_as_the_manual_has_it():
    raw = varints(1) + struct.pack("<4d", 1, 2, 3, 5)
    data = by_hand(predicted([2, 1], [0.5, -2], 10), raw, predicted([1], [3], -1))
    assert decompress(data).tolist() == [[9, 8.5, 8, 7], [1, 2, 3, 5], [2, 5, 8, 14]]


@pytest.mark.parametrize("sources", [(1, 0), (0, 1), (2, 0)])
def test_a_lead_that_has_no_true_source_is_refused(sources):
    with pytest.raises(ValueError, match="damaged"):
        decompress(by_hand(*(predicted([k], [1], 0) for k in sources)))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_sums_cost_next_to_nothing_and_keep_their_bound(dtype):
    X = LEADS[None].astype(dtype)
    data = JOINT.compress(X)
    assert len(data) < 1.1 * len(APART.compress(X[:, [1, 2, 4]]))
    assert_array_equal(decompress(data), JOINT.transform(X), strict=True)
    assert prd(X, decompress(data), average=False).max() <= 5
    assert data[4] == 2


def test_what_nothing_predicts_is_the_first_format():
    for X in (A, LEADS, np.array([[A, B, C]])):  # the rows of 2-D input are records
        assert JOINT.compress(X) == APART.compress(X)
        assert JOINT.compress(X)[4] == 1


def test_gaps_in_a_source_or_in_a_sum():
    X = LEADS[None].copy()
    X[0, 1, 300:700] = X[0, 5, 1000:1010] = X[0, 3] = np.nan
    result = decompress(JOINT.compress(X))
    assert_array_equal(result, JOINT.transform(X))
    assert_array_equal(np.isnan(result), np.isnan(X))
    assert np.nanmax(prd(X, result, average=False)) <= 5
    assert len(JOINT.compress(X)) < len(APART.compress(X))


@pytest.mark.parametrize("factor", [-1e3, 1e-200, 1e200])
def test_the_unit_does_not_matter(factor):
    assert_allclose(
        JOINT.transform(factor * LEADS[None]) / factor,
        JOINT.transform(LEADS[None]),
        atol=1e-9,
    )


def test_many_leads_and_frames_are_read_in_any_stretches(monkeypatch):
    monkeypatch.setattr("skecg.compression._leads.LONGEST_FRAME", 900)
    monkeypatch.setattr("skecg.compression._container.LONG", 0)
    X = np.vstack([LEADS, 2 * LEADS, 3 * LEADS])[None]
    data, expected = JOINT.compress(X), JOINT.transform(X)[0]
    assert data == WaveletCompressor(FS, n_jobs=2).compress(X)
    lazy = unpack(data, lazily=True).signals
    for span in (slice(0, 2500), slice(10, 20), slice(20, 1700), slice(833, 1666)):
        assert_array_equal(lazy[:, span], expected[:, span])


def test_a_resting_ecg_takes_far_fewer_bytes(real):
    record, codec = real("chapman", "JS00001"), WaveletCompressor()
    data = codec.compress(record)
    assert prd(record.signal, decompress(data).signal, average=False).max() <= 5
    assert 1.5 * len(data) < len(codec.set_params(cross_lead=False).compress(record))

"""The layouts that clinical formats allow, beyond the usual one."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skecg.io import AmbiguousFileError, read_record

write = SimpleNamespace(**runpy.run_path(Path(__file__).with_name("writers.py")))
ONE, TWO = write.DIGITS
NAMES = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
TWELVE = np.random.default_rng(1).integers(-4, 5, (12, 1000)).cumsum(axis=1)
LIMBS = {"I": ONE, "II": TWO, "III": TWO - ONE}
LIMBS |= {"aVR": -(ONE + TWO) / 2, "aVL": ONE - TWO / 2, "aVF": TWO - ONE / 2}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a"


def steps(path, **options):
    return 200 * read_record(path, **options).signal


@pytest.mark.parametrize(
    ("kind", "padding"),
    [("<i2", 0), ("<i2", -32768), ("<i2", 9999), ("i1", -128), ("i1", 3)],
)
def test_dicom_padding_is_told_from_a_signal_that_passes_through_its_value(
    path, kind, padding
):
    x = np.resize([-2, -1, 0, 0, 1, 2, 3, 3, 4, 1, 0], 1000)
    x[300:340] = x[-100:] = padding
    x[[299, 340, -101]] = 1
    write.dicom(path, [write.dicom_group({"II": x}, kind, padding=padding)])
    expected = x.astype(float)
    expected[300:340] = expected[-100:] = np.nan
    assert_allclose(steps(path)[0], expected)


def test_dicom_padding_of_zero_leaves_a_flat_line_between_beats(path):
    x = np.resize(np.r_[np.arange(-20, 80), np.zeros(100, int)], 2600)
    x[2000:] = 0
    write.dicom(path, [write.dicom_group({"II": x}, padding=0)])
    with pytest.warns(UserWarning, match="kept as a flat line"):
        assert_array_equal(np.flatnonzero(np.isnan(steps(path))), np.arange(1900, 2600))


def test_dicom_padding_is_found_beside_clipping(path):
    x = np.r_[np.resize([-2, -1, 1, 2], 1000), [99] * 100, [0] * 250]
    write.dicom(path, [write.dicom_group({"II": x}, padding=0)])
    assert_array_equal(np.flatnonzero(np.isnan(steps(path))), np.arange(1100, 1350))


@pytest.mark.parametrize(
    ("names", "fs"), [(["Pacemaker"], 1000), (["I", "II", "III"], 250)]
)
def test_a_short_dicom_group_that_is_no_part_of_the_rhythm_is_left_out(path, names, fs):
    other = write.dicom_group(dict.fromkeys(names, ONE[:99]), SamplingFrequency=fs)
    write.dicom(path, [write.dicom_group({"I": ONE, "II": TWO}), other])
    with pytest.warns(UserWarning, match="is left out"):
        assert_allclose(steps(path), [ONE, TWO])


def test_one_sample_of_dicom_padding_outside_the_signal_is_missing(path):
    x = np.where(np.arange(500) == 7, 9999, ONE)
    write.dicom(path, [write.dicom_group({"II": x}, padding=9999)])
    assert np.flatnonzero(np.isnan(steps(path))).tolist() == [7]


@pytest.mark.parametrize(("has_times", "has_strip"), [(1, 1), (0, 1), (1, 0)])
def test_dicom_with_four_groups_of_three_leads(path, has_times, has_strip):
    groups, expected = [], np.full((12, 1000), np.nan)
    for k in range(4):
        part = np.s_[3 * k : 3 * k + 3, 250 * k : 250 * k + 250]
        rows, expected[part] = (
            dict(zip(NAMES[part[0]], TWELVE[part], strict=True)),
            TWELVE[part],
        )
        time = {"MultiplexGroupTimeOffset": 1000 * k} if has_times else {}
        groups.append(write.dicom_group(rows, **time))
    if has_strip:
        groups.append(write.dicom_group({"II": TWELVE[1]}))
        expected[1] = TWELVE[1]
    write.dicom(path, groups)
    assert read_record(path).leads == NAMES
    assert_allclose(steps(path), expected)


def test_dicom_groups_with_the_same_leads_are_recordings(path):
    median = write.dicom_group({"V6": ONE[:99]}, MultiplexGroupLabel="MEDIAN BEAT")
    write.dicom(path, [median, *(write.dicom_group({"II": x}) for x in (ONE, TWO))])
    with pytest.raises(AmbiguousFileError, match="2 recordings"):
        read_record(path)
    assert_allclose(steps(path, recording=1), [TWO])
    write.dicom(
        path, [median, write.dicom_group({"I": ONE}), write.dicom_group({"II": TWO})]
    )
    with pytest.warns(UserWarning, match="start together"):
        assert_allclose(steps(path), [ONE, TWO])


def test_the_limb_leads_follow_from_two_where_they_are_asked_for(path):
    rows = {"I": ONE, "II": TWO, "V1": TWO[::-1]}
    write.muse(path, rows=rows)
    assert read_record(path).leads == ("I", "II", "V1")
    assert read_record(path, leads="all").leads == NAMES[:7]
    assert_allclose(steps(path, leads="all"), [*LIMBS.values(), TWO[::-1]], atol=1e-9)
    for save in (
        lambda: None,
        lambda: write.cardiosoft(path, rows),
        lambda: write.scp(path, spans=(1, 500, 1, 1, 500, 2)),
    ):
        save()
        found = steps(path, leads=["avf", "III"])
        assert_allclose(found, [LIMBS["aVF"], LIMBS["III"]], atol=1e-9)


@pytest.mark.parametrize(
    ("length", "field", "value", "start"),
    [(500, "offsets", 500, 500), (300, "offsets", 200, 200), (500, "times", 2000, 500)],
)
def test_a_muse_lead_that_starts_later(path, length, field, value, start):
    write.muse(path, rows={"I": ONE, "V1": TWO[:length]}, **{field: {"V1": value}})
    expected = np.full((2, start + length), np.nan)
    expected[0, :500], expected[1, start:] = ONE, TWO[:length]
    assert_allclose(steps(path), expected)


def test_a_muse_lead_that_starts_with_bytes_of_no_signal(path):
    write.muse(path, offsets={"V1": 60})
    with pytest.warns(UserWarning, match="first 30 samples of V1"):
        assert_allclose(steps(path), [ONE, np.r_[[np.nan] * 30, TWO[30:]]])


@pytest.mark.parametrize("last", [499, 500])
@pytest.mark.parametrize("coding", [None, "default", "own"])
def test_scp_samples_that_are_numbered_from_zero(path, coding, last):
    write.scp(path, coding=coding, spans=(0, last, 1, 0, last, 3))
    assert_allclose(steps(path), write.DIGITS)


def test_scp_leads_in_turn_and_leads_that_are_cut_short(path):
    write.scp(path, spans=(1, 500, 1, 501, 1000, 3))
    assert_allclose(steps(path), [np.r_[ONE, ONE * np.nan], np.r_[TWO * np.nan, TWO]])
    write.scp(path, coding=None, spans=(1, 501, 1, 1, 501, 3))
    with pytest.raises(ValueError, match="end too soon"):
        read_record(path)


@pytest.mark.parametrize("as_residuals", [False, True])
def test_uncompressed_sierra_with_limb_leads(path, as_residuals):
    rows = {name: 4 * x for name, x in LIMBS.items()}
    residuals = dict.fromkeys(NAMES[2:6], np.zeros(500)) if as_residuals else {}
    write.sierra(path, rows | residuals)
    assert_allclose(steps(path), list(rows.values()), atol=1e-9)

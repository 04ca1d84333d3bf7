"""Files as devices and programs export them, each against its known values."""

import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skecg.cli import main
from skecg.io import read_record

DATA = Path(os.environ.get("SKECG_DATA", "absent"))
CASES = {
    table.with_name(name): expected
    for table in (DATA / folder / "expected.json" for folder in ("exports", "vendor"))
    if table.is_file()
    for name, expected in json.loads(table.read_text("utf-8")).items()
}


REPORTS = DATA / "reports/expected.json"
REPORTED = json.loads(REPORTS.read_text("utf-8")) if REPORTS.is_file() else {}


@pytest.mark.parametrize("name", REPORTED or [None])
def test_files_that_other_libraries_misread(name):
    if name is None:
        pytest.skip("needs the folder reports in SKECG_DATA")
    expected = REPORTED[name]
    record = read_record(REPORTS.with_name(name), **expected["args"])
    assert (list(record.leads), record.fs) == (expected["leads"], expected["fs"])
    assert set(record.units) == {expected["unit"]}
    assert record.signal.shape[1] == expected["n_samples"]
    assert np.isnan(record.signal).sum() == expected["n_missing"]
    first = [expected["first_mV"][lead] for lead in record.leads]
    assert_allclose(record.signal[:, :5], first, atol=expected["tolerance"])


@pytest.mark.parametrize(
    "path", CASES or [None], ids=lambda path: getattr(path, "name", "")
)
def test_it_is_read_right_and_can_be_cleaned(path, tmp_path):
    if path is None:
        pytest.skip("needs the folders exports and vendor in SKECG_DATA")
    expected = CASES[path]
    flags = [f"--{name}={value}" for name, value in expected["args"].items()]
    with warnings.catch_warnings(record=True, action="always") as caught:
        status = main(["denoise", str(path), "-o", f"{tmp_path}/", "-q", *flags])
        if not expected["leads"]:
            with pytest.raises(ValueError, match="is an ECG"):
                read_record(path)
            assert status == 1
            return
        record = read_record(path, **expected["args"])
    assert len(caught) == ("cut_off" in path.name)
    assert list(record.leads) == expected["leads"]
    assert record.fs == pytest.approx(
        expected["fs"], abs=expected.get("fs_tolerance", 1e-9)
    )
    assert record.signal.shape[1] == expected["n_samples"]
    for lead, index, value in expected["spots"]:
        found = record.signal[record.leads.index(lead), index]
        assert found == pytest.approx(value, abs=expected["tolerance"])
    for name in {"start_date", "start_time"} & set(expected):
        assert str(getattr(record, name)) == str(expected[name])
    assert set(expected.get("other_channels", ())) <= set(record.other_channels)
    n_beats = expected.get("n_annotated_beats", expected.get("n_beats", 0))
    assert sum(mark.symbol in "NR" for mark in record.annotations) == n_beats

    assert status == 0
    (output,) = (p for p in tmp_path.iterdir() if p.suffix not in (".dat", ".atr"))
    cleaned = read_record(output, unit="mV" if "unit" in expected["args"] else None)
    assert (cleaned.leads, cleaned.signal.shape) == (record.leads, record.signal.shape)

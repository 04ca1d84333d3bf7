"""A table of labels is read rightly, or else with a warning or an error."""

import warnings

import numpy as np
import pandas as pd
import pytest

from skecg.datasets import load_records
from skecg.io import Record, write_record


@pytest.fixture
def load(tmp_path):
    def load(rows, names="abc"):
        """Return the labels and the patients, each joined, and the warnings."""
        for name in names:
            write_record(tmp_path / "ecgs" / name, Record(np.ones((1, 200)), 100))
        (tmp_path / "labels.csv").write_text(rows.replace(" / ", "\n"))
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = load_records(tmp_path / "ecgs", labels=tmp_path / "labels.csv")
        said = " ".join(str(warning.message) for warning in caught)
        return "".join(found.target), "".join(found.groups), said

    return load


@pytest.mark.parametrize(
    "rows",
    [
        "record,label,patient / 001,x,3 / 002,y,1 / 003,z,2",
        "No.,record,label / 1,JS901,x / 2,JS902,y / 3,JS903,z",
        "Export,Verdict,Visit / JS901,x,1 / JS902,y,2 / JS903,z,3",
    ],
)
def test_other_numbers_are_not_taken_for_the_names_of_numbered_files(load, rows):
    with pytest.raises(ValueError, match="names none of the records"):
        load(rows, "123")


@pytest.mark.parametrize(
    ("rows", "labels", "patients"),
    [
        ("record,category_id,patient_pseudonym / a,0,p / b,1,p / c,0,q", "010", "ppq"),
        ("record,patient_pseudonym,Outcome no. / a,p,0 / b,p,1 / c,q,0", "010", "ppq"),
        ("record,group / a,x / b,y / c,x", "xyx", "abc"),
        ("zed,x / a,x / b,y / c,x", "xyx", "abc"),
        ("Verdict,Export / x,a / y,b / x,c", "xyx", "abc"),
    ],
)
def test_plain_tables_are_read_in_silence(load, rows, labels, patients):
    assert load(rows) == (labels, patients, "")


@pytest.mark.parametrize(
    ("rows", "labels", "warning"),
    [
        ("record,category_id,group / a,0,p / b,1,p / c,0,q", "010", "'category_id' alone"),
        ("record,target_id,Age / a,0,50 / b,1,60 / c,2,70", "012", "'target_id' alone"),
        ("12-lead,Study no.,Verdict / a,P,x / b,P,y / c,Q,x", "xyx", "'Verdict' alone"),
        (",Export,Verdict / 0,a,x / 1,b,y / 2,c,x", "xyx", "'Verdict' alone"),
        ("zed,No,old / a,Yes,old / b,No,young / c,No,old", "YesNoNo", "1 alone is taken"),
        ("record,label,Group / a,x,p / b,y,p / c,x,q", "xyx", "'Group' of labels is taken"),
        ("record,label,patient / a,x,p / b,y, / c,x,q", "xyx", "empty for 1 of the"),
        ("record,label,patient / a,x,p / b,y,P / c,x,q", "xyx", "as two patients"),
        ("record,label / a,x / b,y / c,X", "xyX", "'x' and 'X' count as two classes"),
        ("record,label / a,x / bb,y / c,z", "xz", "such as 'bb', match no file"),
    ],
)
def test_a_guess_or_a_slip_gets_a_warning(load, rows, labels, warning):
    found, _, said = load(rows)
    assert found == labels
    assert warning in said


def test_a_count_of_rows_beside_numbered_files_gets_a_warning(load):
    said = load("No.,Export,label / 1,3,x / 2,1,y / 3,2,z", "123")[2]
    assert "though 'Export' has them too" in said


def test_a_spreadsheet_is_read_whichever_column_names_it(tmp_path):
    lead = pd.DataFrame({"time": np.arange(500) / 250, "II": np.sin(np.arange(500) / 9)})
    for name in "ab":
        lead.to_csv(tmp_path / f"{name}.csv", index=False)
    lead.to_excel(tmp_path / "c.xlsx", index=False)
    labels = pd.DataFrame({"Verdict": list("xyz"), "Export": list("abc")})
    assert load_records(tmp_path, labels=labels).target.tolist() == list("xyz")


def test_a_row_without_a_name_is_passed_over(tmp_path):
    for name in "ab":
        write_record(tmp_path / name, Record(np.ones((1, 200)), 100))
    labels = pd.DataFrame({"record": ["a", None], "label": ["x", "y"]}, dtype="string")
    assert load_records(tmp_path, labels=labels).target.tolist() == ["x"]

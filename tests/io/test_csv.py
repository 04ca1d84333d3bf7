"""CSV as devices and spreadsheets save it."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skecg.datasets import make_ecg
from skecg.io import read_record

SIGNAL = make_ecg(fs=360, duration=3, n_leads=2, random_state=0).data[0].round(4)
MIDNIGHT = datetime.datetime(2024, 2, 29, 23, 59, 59)


def table(
    header="time (s),I (mV),II (mV)",
    time=lambda t: f"{t:.6f}",
    value="{:.4f}".format,
    fs=360,
):
    rows = [[time(i / fs)] if time else [] for i in range(SIGNAL.shape[1])]
    lines = [
        ",".join([*row, *map(value, values)])
        for row, values in zip(rows, SIGNAL.T, strict=True)
    ]
    return "\n".join([header] * bool(header) + lines) + "\n"


def clock(layout):
    return lambda t: (MIDNIGHT + datetime.timedelta(seconds=t)).strftime(layout)


def one_column(head, mark="."):
    return head + "".join(f"{1000 * v:.1f}\n".replace(".", mark) for v in SIGNAL[0])


def microvolts(value):
    return f"{1000 * value:.1f}"


def read(tmp_path, text, saved_as="utf-8", **options):
    (tmp_path / "a.csv").write_bytes(text.encode(saved_as))
    return read_record(tmp_path / "a.csv", **options)


PLAIN = table()
FORMS = {
    "plain": PLAIN,
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "doubled line ends": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN.rstrip(),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": '"'
    + PLAIN.replace(",", '","').replace("\n", '"\n"').replace(".", ",")[:-1],
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", "   "),
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "padded cells": PLAIN.replace(",", " , "),
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "excel's hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "titles": "Holter export\nPatient,42\n2024\nDate,2024-02-29,\n\n" + PLAIN,
    "comments": "# device 7, firmware 1.2\n# " + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n\n,,\n", 5) + ",,\n\n",
    "repeated header": PLAIN.replace("\n1.000000", "\ntime (s),I (mV),II (mV)\n1.000000"),
    "true minus signs": PLAIN.replace("-", "−"),
    "exponents": table(value="{:.4E}".format),
    "row of units": table("Time,I,II\ns,uV,uV", value=microvolts),
    "physionet's export": table(
        "'Elapsed time','I','II'\n'hh:mm:ss.mmm','mV','mV'", lambda t: f"'0:{t:06.3f}'"
    ),
    "units after the name": table("t_s,I_uV,II [µV]", value=microvolts),
    "volts": table("time,I/V,II in V", value=lambda v: f"{v / 1000:.7f}"),
    "no units": table("time,I,II"),
    "rounded milliseconds": table("time_ms,I,II", lambda t: f"{1000 * t:.0f}"),
    "unnamed milliseconds": table("Zeit,I,II", lambda t: f"{1000 * t:.2f}"),
    "epoch seconds": table("timestamp,I,II", lambda t: f"{1.7e9 + t:.4f}"),
    "epoch nanoseconds": table(
        "timestamp,I,II", lambda t: f"{17 * 10**17 + round(1e9 * t)}"
    ),
    "clock across midnight": table("time,I,II", clock("%H:%M:%S.%f")),
    "twelve-hour clock": table("time,I,II", clock("%I:%M:%S.%f %p")),
    "iso dates": table("when,I,II", clock("%Y-%m-%dT%H:%M:%S.%fZ")),
    "date and time columns": table("date,time,I,II", clock("%d.%m.%Y,%H:%M:%S.%f")),
    "index and time": table(",time,I,II", lambda t: f"{round(360 * t)},{t:.5f}"),
    "month names": table("when,I,II", clock("%d %b %Y %H:%M:%S.%f")),
    "wide brackets": table("time\uff08s\uff09,I\uff08mV\uff09,II\uff08mV\uff09"),
    "rule under the header": table("Sample\xa0rate: 360\nI,II\n-,-", None),
    "a time left out": PLAIN.replace("\n0.000000,", "\n,").replace("\n1.000000,", "\nNA,"),
    "two lines in a cell": table("note,time,I,II", lambda t: f'"a\nb",{t:.5f}'),
    "stated rate": table("Sampling rate: 360 Hz\nI,II", None),
    "stated rate and counts": table("fs=360\nsample,I,II", lambda t: f"{round(360 * t)}"),
    "other columns": table("time,marker,HR (bpm),I,II", lambda t: f"{t:.5f},ok,72"),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms(tmp_path, text):
    record = read(tmp_path, text)
    assert (record.fs, record.leads) == (360, ("I", "II"))
    assert_allclose(record.signal, SIGNAL, atol=1e-9)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"],
)
def test_encodings(tmp_path, encoding):
    assert_allclose(
        read(
            tmp_path, table("Müller\ntime,I (µV),II (µV)", value=microvolts), encoding
        ).signal,
        SIGNAL,
    )


def test_a_code_page_that_cannot_be_told_is_flagged(tmp_path):
    text = table("time,Отведение 1,Отведение 2")
    with pytest.warns(UserWarning, match="pass encoding"):
        read(tmp_path, text, "cp1251")
    assert read(tmp_path, text, "cp1251", encoding="cp1251").leads[0] == "Отведение 1"


@pytest.mark.parametrize(
    "text",
    [
        one_column(
            "Name,\nRecorded Date,2024-02-29 10:00:00 +0100\nSoftware Version,1.90\n"
            'Device,"Watch6,1"\nSample Rate,512 hertz\n\n\nLead,Lead I\nUnit,µV\n\n'
        ),
        one_column(
            'Name,\nMessrate,"512,000 Hertz"\n,\nAbleitung,Lead I\nEinheit,µV\n\n', ","
        ),
    ],
    ids=["english", "german"],
)
def test_smartwatch_exports(tmp_path, text):
    record = read(tmp_path, text)
    assert (record.fs, record.leads) == (512, ("Lead I",))
    assert_allclose(record.signal, SIGNAL[:1])


@pytest.mark.parametrize(
    ("header", "time"), [("", None), ("0,1", None), ("", lambda t: f"{t:.5f}")]
)
def test_tables_without_names(tmp_path, header, time):
    assert_allclose(read(tmp_path, table(header, time), fs=360).signal, SIGNAL)


@pytest.mark.parametrize("fs", [128, 249.89, 700, 900, 1000, 2000])
def test_rates_from_times_in_whole_milliseconds(tmp_path, fs):
    record = read(tmp_path, table("time (ms),I,II", lambda t: f"{1000 * t:.0f}", fs=fs))
    assert record.fs == pytest.approx(fs, rel=3e-4)
    assert_allclose(record.signal, SIGNAL)


def test_empty_cells_and_dropped_rows_are_gaps(tmp_path):
    lines, expected = PLAIN.splitlines(), SIGNAL.copy()
    for row, cell in ((0, ""), (7, "NaN"), (9, "#N/A")):
        lines[row + 1] = ",".join([*lines[row + 1].split(",")[:2], cell])
    del lines[701], lines[301:351]
    expected[1, [0, 7, 9]] = expected[:, 300:350] = expected[:, 700] = np.nan
    assert_allclose(read(tmp_path, "\n".join(lines)).signal, expected)


def test_without_a_time_column_an_empty_row_is_a_gap(tmp_path):
    assert_allclose(
        read(tmp_path, "II\nNaN\n0.1\n\n0.3\n0.2\n\n", fs=360).signal,
        [[np.nan, 0.1, np.nan, 0.3, 0.2]],
    )
    assert_allclose(
        read(tmp_path, "I,II\n0.5,1\n,\n0.3,2\n", fs=360).signal[1], [1, np.nan, 2]
    )


def test_a_footer_is_skipped_aloud(tmp_path):
    with pytest.warns(UserWarning, match="line 1082 on"):
        assert_allclose(read(tmp_path, PLAIN + "Total,1,2\nEnd of export\n").signal, SIGNAL)


@pytest.mark.parametrize(
    ("text", "message", "option"),
    [
        (table("I,II", None), "no sampling rate.*with fs", {"fs": 360}),
        (
            table("time,I,II", lambda t: f"{round(360 * t)}"),
            "milliseconds or samples.*with fs",
            {"fs": 360},
        ),
        (table(time=lambda t: f"{t + t * t:.5f}"), "not rise evenly.*with fs", {"fs": 360}),
        (table("time,I,II", value=microvolts), "no unit.*with unit", {"unit": "uV"}),
        (
            "time (ms);II (mV)\n0;1,234\n4;2,500\n8;1,100\n",
            "fraction or a thousand.*with decimal",
            {"decimal": ","},
        ),
        (
            "1,5\n2,25\n1,75\n",
            "one number or two.*with decimal",
            {"decimal": ",", "fs": 360},
        ),
    ],
    ids=["rate", "time unit", "uneven", "unit", "thousands", "columns"],
)
def test_an_ambiguity_names_the_option_that_settles_it(tmp_path, text, message, option):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)
    assert 0.5 < read(tmp_path, text, **option).signal.max() < 3


def test_points_between_thousands_are_not_taken_for_decimals(tmp_path):
    text = "I (uV);II (uV)\n12;1.204\n-7;980\n3;15\n"
    with pytest.raises(ValueError, match="fraction or a thousand"):
        read(tmp_path, text, fs=360)
    assert read(tmp_path, text, fs=360, decimal=",").signal[1, 0] == 1.204


def test_a_time_column_can_be_named(tmp_path):
    text = "II,clock\n" + "".join(f"{v},{i / 250}\n" for i, v in enumerate(SIGNAL[1]))
    assert read(tmp_path, text, time_column="clock").fs == 250


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("\n1.000000,", "\n1.000000,x"), "Line 362 has 'x"),
        (PLAIN.replace("\n0.000000,", "\n0.000000,x"), "Line 2 has 'x"),
        (PLAIN.replace("\n0.000000,", "\n#REF!,"), "Line 2 has '#REF"),
        (PLAIN.replace("\n1.000000,", "\n1.000000,1,"), "Line 362 has 4 cells"),
        (PLAIN.replace("\n1.000000,", "\noops\n1.000000,"), "Line 362 has 'oops"),
        ("Sample rate: 500 Hz\n" + PLAIN, "states 500 Hz, but its time column gives 360"),
        (PLAIN + "9999999,0,0\n", "jumps"),
    ],
    ids=[
        "cell",
        "first cell",
        "first time",
        "extra cell",
        "text row",
        "two rates",
        "absurd gap",
    ],
)
def test_damage_is_located(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)

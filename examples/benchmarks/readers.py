"""Time each reader on a usual file, and on one with ten times the rows, columns or marks.

The files are synthetic, so no data is needed. It takes the extra 'test', whose writers
make the formats that skecg only reads.
"""

import runpy
import tempfile
import time
import warnings
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pandas as pd
import soundfile
import xlwt
from common import print_table
from scipy.io import savemat

from skecg.datasets import make_ecg
from skecg.io import Annotation, Record, read_record, write_record

WRITERS = SimpleNamespace(
    **runpy.run_path(Path(__file__).parents[2] / "tests/io/writers.py")
)
FS = 250
LEAD = make_ecg(fs=FS, duration=60, random_state=0).data[0]


def counts(n_leads, n_times):
    return np.array([np.resize(np.roll(LEAD, k), n_times) for k in range(n_leads)]) // 0.005


def named(n_leads, n_times):
    return {f"ECG{k}": x.astype(int) for k, x in enumerate(counts(n_leads, n_times), 1)}


def table(n_leads, n_times):
    columns = {f"{name} (mV)": x / 200 for name, x in named(n_leads, n_times).items()}
    return pd.DataFrame({"time (s)": np.arange(n_times) / FS} | columns)


def stamped(path, n_leads, n_times):
    stamps = pd.Timestamp("2024-01-01") + pd.to_timedelta(4 * np.arange(n_times), "ms")
    table(n_leads, n_times).iloc[:, 1:].set_index(stamps.rename("time")).to_csv(path)


def own(path, n_leads, n_times, n_marks=0):
    marks = [Annotation(k * n_times // n_marks, "+", "(AFIB") for k in range(n_marks)]
    write_record(path, Record(counts(n_leads, n_times) / 200, FS, annotations=marks))


def wfdb(form):
    def write(path, n_leads, n_times):
        digits, lines = counts(n_leads, n_times).T, [f"a {n_leads} {FS} {n_times}"]
        if form == 8:
            np.diff(digits, axis=0, prepend=0).astype("i1").tofile(path.with_name("a0.dat"))
        for k in range(n_leads):  # FLAC has a file for each lead, as it holds eight at most
            if form == 516:
                file = path.with_name(f"a{k}.dat")
                soundfile.write(file, digits[:, k].astype("i2"), 96_000, format="FLAC")
            lines.append(f"a{k if form == 516 else 0}.dat {form} 200 16 0 0 0 0 ECG {k}")
        path.write_text("\n".join(lines))

    return write


def matlab(form):
    def write(path, n_leads, n_times):
        variables = {"ecg": counts(n_leads, n_times) / 200, "fs": np.array([[FS]])}
        if form != "7.3":
            return savemat(path, variables, format=form)
        with h5py.File(path, "w", userblock_size=512) as file:
            file.update(variables)
        with path.open("r+b") as file:
            return file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")

    return write


def across(path, *shape):
    np.savetxt(path, counts(*shape) / 200, "%g")


def dicom(path, *shape):
    WRITERS.dicom(path, [WRITERS.dicom_group(named(*shape), padding=20)])


def biopac(path, n_leads, n_times, n_marks):
    WRITERS.biopac(path, named(n_leads, n_times), [(k, "event") for k in range(n_marks)])


def old_excel(path, *shape):
    book, cells = xlwt.Workbook(), table(*shape)
    sheet = book.add_sheet("ECG")
    for i, row in enumerate([list(cells), *cells.to_numpy()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(path)


def vendor(name, **how):
    return lambda path, *shape: getattr(WRITERS, name)(path, rows=named(*shape), **how)


#: Each format's file, its writer, and its usual leads, samples and perhaps marks.
CASES = {
    "WFDB": ("a.hea", own, (2, 650_000, 3000)),
    "WFDB, FLAC": ("a.hea", wfdb(516), (2, 650_000)),
    "WFDB, differences": ("a.hea", wfdb(8), (2, 650_000)),
    "EDF": ("a.edf", own, (2, 650_000, 3000)),
    "BDF": ("a.bdf", vendor("bdf"), (2, 650_000)),
    "NumPy": ("a.npy", own, (2, 650_000)),
    "MATLAB 4": ("a.mat", matlab("4"), (2, 650_000)),
    "MATLAB 5": ("a.mat", matlab("5"), (2, 650_000)),
    "MATLAB 7.3": ("a.mat", matlab("7.3"), (2, 650_000)),
    "ISHNE": ("a.ecg", vendor("ishne"), (1, 650_000)),
    "BIOPAC": ("a.acq", biopac, (2, 650_000, 300)),
    "CSV": ("a.csv", own, (2, 31_000, 3000)),
    "CSV, time stamps": ("a.csv", stamped, (2, 31_000)),
    "text, a lead on a line": ("a.txt", across, (1, 20_000)),
    "Excel": ("a.xlsx", lambda p, *s: table(*s).to_excel(p, index=False), (2, 5000)),
    "Excel 97": ("a.xls", old_excel, (2, 5000)),
    "Parquet": ("a.parquet", lambda p, *s: table(*s).to_parquet(p), (2, 31_000)),
    "DICOM": ("a.dcm", dicom, (12, 5000)),
    "MUSE": ("a.xml", vendor("muse"), (8, 5000)),
    "CardioSoft": ("a.xml", vendor("cardiosoft"), (12, 5000)),
    "Sierra, uncompressed": ("a.xml", vendor("sierra"), (12, 5000)),
    "Sierra, XLI": ("a.xml", vendor("sierra", how='compression="XLI"'), (12, 5000)),
    "HL7 aECG": ("a.xml", vendor("aecg"), (12, 5000)),
    "SCP-ECG": ("a.scp", vendor("scp"), (8, 5000)),
}


def seconds(read, path):
    times = []
    while len(times) < 2 or (sum(times) < 1 and len(times) < 10):
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    return min(times)


def measure(name, write, shape, *readers):
    def read(path):
        assert read_record(path, FS).signal.shape == tuple(shape[:2])

    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, name), *shape)
        return [1000 * seconds(reader, path) for reader in (read, *readers)]


def main():
    rows = []
    for case, (name, write, shape) in CASES.items():
        (usual,), ratios = measure(name, write, shape), ["", "", ""]
        for column, axis in enumerate((1, 0, 2)[: len(shape)]):
            larger = [10 * n if k == axis else n for k, n in enumerate(shape)]
            ratios[column] = measure(name, write, larger)[0] / usual
        rows.append([case, " x ".join(f"{n:,}" for n in shape), usual, *ratios])
    header = ["format", "leads x samples x marks", "ms", "samples", "leads", "marks"]
    print_table("The time, and its factor for ten times as many", header, rows)
    ours, theirs = measure(*CASES["CSV, time stamps"], pd.read_csv)
    header = ["skecg, ms", "`pandas.read_csv`, ms", "ratio"]
    print_table("A CSV with time stamps", header, [[ours, theirs, ours / theirs]])


if __name__ == "__main__":
    warnings.simplefilter("error", UserWarning)
    main()

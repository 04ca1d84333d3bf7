"""The data, noise and peers that the benchmarks share.

Each script takes a folder that holds the databases that the manual lists, by default the
variable SKECG_DATA, and prints Markdown tables.
"""

import argparse
import os
import re
from pathlib import Path

import numpy as np
from scipy import signal

from skecg import NeuralDenoiser, Resampler, presets
from skecg.datasets import DS1, DS2, add_noise
from skecg.io import read_record

NOISES = ("white", "muscle", "ma", "em", "bw", "mix")
LEVELS = (0, 6, 12)
BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ?")
MITDB_FS, LUDB_FS = 360, 500
_QTDB_REPORTING = "sel(16773|16786|17152|17453|310|4[5-9]|5[0-2])"
NOISE_SPLIT = 325_000
EXCERPT = slice(300 * MITDB_FS, 360 * MITDB_FS)


class Data:
    """The reporting part of the databases, or the part on which defaults were chosen."""

    def __init__(self, folder, tuning=False):
        self.folder = Path(folder)
        self.mitdb = DS1 if tuning else DS2
        self.ludb = range(1, 31) if tuning else range(71, 101)
        self.tuning = tuning
        self.chapman = self._names("chapman", lambda name: name <= "JS00500")
        self.cinc2017 = self._names("cinc2017", lambda name: name <= "A05000")
        self.legemg = self._names("legemg", lambda name: re.match("[1-7][AN]", name))
        self.svdb = self._names("svdb", lambda name: name <= "868")
        self.vfdb = self._names("vfdb", lambda name: name <= "430")
        self.qtdb = self._names(
            "qtdb", lambda name: not re.fullmatch(_QTDB_REPORTING, name)
        )
        part = slice(NOISE_SPLIT) if tuning else slice(NOISE_SPLIT, None)
        self.noise = {
            kind: self.read("nstdb", kind, leads="all").signal[:, part]
            for kind in ("ma", "em", "bw")
        }
        self.noise["mix"] = list(self.noise.values())

    def _names(self, database, is_for_tuning):
        names = sorted(path.stem for path in self.folder.glob(f"{database}/*.hea"))
        return [name for name in names if bool(is_for_tuning(name)) == self.tuning]

    def read(self, database, name, **options):
        return read_record(self.folder / database / str(name), **options)

    def all_mitdb(self):
        """Yield the first lead of all 48 records."""
        for name in sorted([*DS1, *DS2, "102", "104", "107", "217"]):
            yield name, self.read("mitdb", name, leads=0)

    def references(self, database, fs=None):
        """Return high-passed references and their rate: 2-D for MIT-BIH, 3-D for LUDB."""
        if database == "MIT-BIH":
            X = [self.read("mitdb", name).signal[0, EXCERPT] for name in self.mitdb]
        else:
            X = [self.read("ludb", name).signal for name in self.ludb]
        own_fs = MITDB_FS if database == "MIT-BIH" else LUDB_FS
        X = Resampler(own_fs, fs or own_fs).transform(highpass(np.array(X), own_fs))
        return X, fs or own_fs

    def noisy(self, X, fs, kind, snr):
        """Add one of NOISES, the same for every method."""
        seed = 100 * NOISES.index(kind) + snr
        noise = self.noise.get(kind, kind)
        return add_noise(X, noise, snr, fs=fs, noise_fs=MITDB_FS, random_state=seed)


def command_line(description, *sections):
    """Run the sections that the user names, or all of them."""
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    by_name = {section.__name__: section for section in sections}
    parser.add_argument("data", nargs="?", default=os.environ.get("SKECG_DATA"))
    parser.add_argument("--only", nargs="+", choices=by_name, default=list(by_name))
    parser.add_argument("--tuning", action="store_true", help="use the tuning data")
    options = parser.parse_args()
    if options.data is None:
        parser.error("name the folder of the databases, or set SKECG_DATA")
    data = Data(options.data, options.tuning)
    for name in options.only:
        by_name[name](data)


def print_table(title, header, rows, digits=1):
    print(f"\n### {title}\n")
    print("| " + " | ".join(map(str, header)) + " |\n|" + " --- |" * len(header))
    for row in rows:
        cells = (f"{c:z.{digits}f}" if isinstance(c, float) else str(c) for c in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def highpass(X, fs):
    return signal.sosfiltfilt(signal.butter(4, 0.5, "highpass", fs=fs, output="sos"), X)


def annotated_beats(record, symbols=BEAT_SYMBOLS):
    return np.array([m.sample for m in record.annotations if m.symbol in symbols], int)


def timing_errors(truth, found, tolerance):
    """Pair each true mark with a found one, at most once, and return the differences."""
    errors, next_free = [], 0
    for mark in truth:
        first = max(np.searchsorted(found, mark - tolerance), next_free)
        near = found[first : np.searchsorted(found, mark + tolerance, "right")]
        if len(near):
            best = np.abs(near - mark).argmin()
            errors.append(near[best] - mark)
            next_free = first + best + 1
    return errors


def f1_with_interval(truth, predicted, labels, groups=None):
    """Return the mean F1 over labels, with a 95 % interval from redrawing the patients."""
    groups = np.arange(len(truth)) if groups is None else groups
    names = np.union1d(truth, predicted)
    patients = np.unique(groups, return_inverse=True)[1]
    counts = np.zeros((patients.max() + 1, len(names), len(names)))
    np.add.at(counts, (patients, *np.searchsorted(names, [truth, predicted])), 1)
    draws = np.random.default_rng(0).integers(len(counts), size=(2000, len(counts)))
    sums = np.array([counts.sum(axis=0), *(counts[rows].sum(axis=0) for rows in draws)])
    f1 = 2 * np.einsum("kii->ki", sums) / np.maximum(sums.sum(axis=1) + sums.sum(axis=2), 1)
    mean, *redrawn = f1[:, np.isin(names, labels)].mean(axis=1)
    return "{:.3f} ({:.2f}-{:.2f})".format(mean, *np.quantile(redrawn, [0.025, 0.975]))


def neurokit(X, fs):
    import neurokit2

    return np.apply_along_axis(neurokit2.ecg_clean, -1, X, sampling_rate=fs)


def butterworth(X, fs):
    return signal.sosfiltfilt(
        signal.butter(4, [0.5, 40], "bandpass", fs=fs, output="sos"), X
    )


def scikit_image(X, fs):
    from skimage.restoration import cycle_spin, denoise_wavelet

    def denoise(lead):
        options = {"wavelet": "sym4", "wavelet_levels": 5}
        return cycle_spin(lead, denoise_wavelet, 15, func_kw=options, workers=1)

    return np.apply_along_axis(denoise, -1, highpass(X, fs))


PEERS = {
    "NeuroKit2 `ecg_clean`": neurokit,
    "Butterworth, 0.5-40 Hz": butterworth,
    "High-pass, then scikit-image": scikit_image,
}


BEST = {"`presets.clean`": presets.clean, "`NeuralDenoiser`": NeuralDenoiser}


def method(make, **params):
    """Turn a function of fs that makes an estimator into a function like the peers."""
    return lambda X, fs: make(fs, **params).fit_transform(X)

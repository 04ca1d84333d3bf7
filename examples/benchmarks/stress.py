"""The noise stress test: gains in dB, averaged over noise at 0, 6 and 12 dB."""

import numpy as np
from common import BEST, LEVELS, NOISES, PEERS, command_line, method, print_table

import skecg
from skecg import presets
from skecg.datasets import add_noise
from skecg.metrics import snr

OURS = {name: method(make) for name, make in BEST.items()}
OTHERS = {
    f"`{make.__name__}`": method(make)
    for make in (
        skecg.AFSModified,
        skecg.RecursiveAFS,
        skecg.DWTShrink,
        skecg.SWTShrink,
        skecg.EMDDenoiser,
        skecg.WaveletWiener,
    )
} | {
    f"`presets.{make.__name__}`": method(make)
    for make in (presets.smital, presets.olarte, presets.zago)
}


def gains(data, function, X, fs, kinds=NOISES):
    return [
        np.mean(
            [
                snr(X, function(data.noisy(X, fs, kind, level), fs)) - level
                for level in LEVELS
            ]
        )
        for kind in kinds
    ]


def main(data):
    for database in ("MIT-BIH", "LUDB"):
        X, fs = data.references(database)
        methods = PEERS | OTHERS | OURS if database == "MIT-BIH" else PEERS | OURS
        rows = (
            [name, *(g := gains(data, f, X, fs)), np.mean(g)] for name, f in methods.items()
        )
        print_table(database, ["method", *NOISES, "mean"], rows, digits=2)


def rates(data):
    cases = [("MIT-BIH", fs) for fs in (128, 250, 1000)]
    references = [data.references(*case) for case in cases]
    rows = (
        [name, *(np.mean(gains(data, f, *reference)) for reference in references)]
        for name, f in (PEERS | OURS).items()
    )
    print_table("Other rates", ["method", *(f"{db} {fs} Hz" for db, fs in cases)], rows)


def baseline(data):
    references = [data.references(database) for database in ("MIT-BIH", "LUDB")]
    rows = (
        [
            name,
            *(
                gains(data, method(skecg.BaselineRemover, method=name), *r, ["bw"])[0]
                for r in references
            ),
        ]
        for name in ("highpass", "adaptive", "swt", "dwt", "median", "emd")
    )
    print_table("Baseline", ["method", "MIT-BIH", "LUDB"], rows)


def mains(data):
    rows = []
    for database in ("MIT-BIH", "LUDB"):
        X, fs = data.references(database)
        remover = skecg.PowerlineRemover(fs)
        noisy = (add_noise(X, "mains", 0, fs=fs, mains=f, random_state=f) for f in (50, 60))
        # A lead that comes back as it was has an infinite SNR, and counts as 60 dB.
        untouched = np.minimum(snr(X, remover.transform(X), average=False), 60)
        rows.append(
            [
                database,
                *(remover.score(x, X) for x in noisy),
                untouched.mean(),
                untouched.min(),
            ]
        )
    header = ["database", "gain, 50 Hz", "gain, 60 Hz", "SNR, none added", "its worst lead"]
    print_table("Mains", header, rows)


if __name__ == "__main__":
    command_line(__doc__, main, rates, baseline, mains)

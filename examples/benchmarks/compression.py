"""Compression ratios in real bytes, against 11 bits a sample for MIT-BIH."""

import time

import numpy as np
from common import command_line, print_table
from matplotlib import pyplot

from skecg import SMECompressor, WaveletCompressor
from skecg.compression import decompress
from skecg.metrics import prd

PICTURE = "compression.png"


def measure(codec, x):
    start = time.process_time()
    data = codec.compress(x)
    seconds = time.process_time() - start
    return len(x) * 11 / 8 / len(data), prd(x, decompress(data)), seconds


def ratios(data):
    leads = {name: record.signal[0] for name, record in data.all_mitdb()}
    WaveletCompressor(360).compress(leads["100"])  # compile
    rows = []
    for fs, limit in ((360, 5), (360, 9), (None, 5), (None, 9)):
        results = np.array(
            [measure(WaveletCompressor(fs, max_prd=limit), x) for x in leads.values()]
        )
        ratio, error, seconds = results.T
        rows.append(
            [
                limit,
                "yes" if fs else "no",
                ratio.mean(),
                1 / np.mean(1 / ratio),
                ratio.min(),
                f"{error.max():.3f}",
                f"{seconds.mean():.2f}",
                f"{seconds.max():.2f}",
            ]
        )
    header = [
        "`max_prd`",
        "`fs` given",
        "mean ratio",
        "ratio of all bytes",
        "least ratio",
        "largest PRD",
        "mean s a record",
        "most s",
    ]
    print_table("WaveletCompressor", header, rows)


def twelve_leads(data):
    """Set leads that predict each other beside leads on their own, against 16 bits."""
    rows = []
    for database, names in (("chapman", data.chapman), ("ludb", data.ludb)):
        X = [data.read(database, name).signal for name in names]
        codecs = (WaveletCompressor(500, cross_lead=value) for value in (False, True))
        apart, joint = ([codec.compress([x]) for x in X] for codec in codecs)
        ratios = np.array(
            [[2 * X[0].size / len(b) for b in part] for part in (apart, joint)]
        )
        decoded = [decompress(data)[0] for data in joint]
        worst = np.nanmax(prd(np.array(X), np.array(decoded), average=False))
        whole, gains = 1 / np.mean(1 / ratios, axis=1), ratios[1] / ratios[0]
        rows.append([database, len(X), *ratios.mean(axis=1), *whole, gains.min(), worst])
    header = ["database", "records", "mean ratio, apart", "together"]
    header += ["ratio of all bytes, apart", "together", "least gain", "largest PRD"]
    print_table("Twelve leads at 5 % PRD", header, rows, digits=2)


def curves(data):
    leads = [data.read("mitdb", name, leads=0).signal[0] for name in data.mitdb]
    bounded = {"n_bands": 1, "hold": "mean", "lines": True, "bits": 2}
    families = {
        "WaveletCompressor, max_prd 1 to 30": [
            WaveletCompressor(360, max_prd=p) for p in (1, 2, 3.5, 5, 9, 15, 30)
        ],
        "SMECompressor, one band, max_error 0.01 to 0.3 mV": [
            SMECompressor(360, max_error=e, **bounded) for e in (0.01, 0.02, 0.05, 0.1, 0.3)
        ],
        "SMECompressor as in the paper, beta 0.01 to 0.5": [
            SMECompressor(360, beta=b) for b in (0.01, 0.05, 0.2, 0.5)
        ],
    }
    figure, ax = pyplot.subplots(figsize=(8, 5.4), layout="constrained")
    for label, codecs in families.items():
        ratio, error, _ = np.mean(
            [[measure(c, x) for x in leads] for c in codecs], axis=1
        ).T
        ax.loglog(error, ratio, "o-", label=label)
    ax.set(xlabel="Mean-free PRD (%)", ylabel="Mean ratio", title="MIT-BIH DS2, first lead")
    ax.set_xticks([1, 2, 5, 10, 20, 50], ["1", "2", "5", "10", "20", "50"])
    ax.set_yticks([3, 10, 30, 100, 300], ["3", "10", "30", "100", "300"])
    ax.grid(alpha=0.3)
    figure.legend(loc="outside lower center", frameon=False)
    figure.savefig(PICTURE, dpi=100)
    print(f"\nSaved {PICTURE}")


if __name__ == "__main__":
    command_line(__doc__, ratios, twelve_leads, curves)

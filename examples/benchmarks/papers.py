"""Check the claims of the five papers."""

import numpy as np
from common import annotated_beats, command_line, print_table
from sklearn.pipeline import make_pipeline

import skecg
from skecg import presets
from skecg.beats import classify_noise
from skecg.datasets import add_noise
from skecg.metrics import mse, prd, residual_snr


def perin(data):
    X, _ = data.references("MIT-BIH", 1000)  # the paper's rate
    methods = {"modified": skecg.AFSModified, "recursive": skecg.RecursiveAFS}
    rows = [
        [name, *(residual_snr(X, make(level=level).transform(X)) for level in range(1, 9))]
        for name, make in methods.items()
    ]
    print_table("Perin, table 2", ["levels", *range(1, 9)], rows)
    filters = {name: make(level=8) for name, make in methods.items()}
    filters |= {
        f"classic {rule}": skecg.DWTShrink(level=8, rule=rule) for rule in ("hard", "soft")
    }
    noisy = {
        level: add_noise(X, "white", level, random_state=0)
        for level in (20, 25, 30, 35, 40)
    }
    rows = [
        [name, *(residual_snr(x, f.transform(x)) for x in noisy.values())]
        for name, f in filters.items()
    ]
    print_table("Perin, figure 6", ["dB in", *noisy], rows)


def smital(data):
    X, fs = data.references("LUDB")
    noisy = [data.noisy(X, fs, "muscle", level) for level in (10, 14)]

    def row(name, paper, estimator):
        return [
            name,
            paper[0],
            estimator.score(noisy[0], X),
            paper[1],
            estimator.score(noisy[1], X),
        ]

    def variant(**params):
        return presets.smital(fs).set_params(**params)

    rules = {"garrote": (19.3, 22.5), "hard": (18.4, 21.9), "soft": (15.6, 18.8)}
    banks = {
        "haar": (19.4, 22.5),
        "db3": (20.9, 24.1),
        "bior1.3": (20.6, 23.4),
        "db10": (18.0, 21.3),
        "bior3.9": (17.7, 22.0),
    }
    rows = [
        row("table 1: Haar, garrote", (18.3, ""), variant(wavelet="haar")),
        row("table 1: 40 Hz low-pass", (13.0, ""), skecg.BandpassFilter(fs, low=None)),
        *(
            row(f"table 2: {rule}", paper, variant(rule=rule))
            for rule, paper in rules.items()
        ),
        *(
            row(f"table 3: {name}", paper, variant(wavelet=name))
            for name, paper in banks.items()
        ),
    ]
    print_table(
        "Smital",
        ["filter", "paper, 10 dB in", "measured", "paper, 14 dB in", "measured"],
        rows,
    )


def olarte(data):
    X, fs = data.references("MIT-BIH")

    def error(noisy, **params):
        return (
            1000
            * mse(X, presets.olarte(fs)["denoise"].set_params(**params).transform(noisy))
            ** 0.5
        )

    noisy = add_noise(X, "white", 20, random_state=0)
    settings = {"wavelet": "bior3.5", "level": 4, "rule": "soft", "threshold": "sure"}
    rows = []
    for name, f in (
        ("DWT", skecg.DWTShrink(**settings)),
        ("SWT", presets.olarte(fs)["denoise"]),
    ):
        change = f.transform(noisy)[:, 1:] - f.transform(noisy[:, 1:])
        rows.append([name, 1000 * change[:, fs:-fs].std()])
    print_table(
        "Olarte, figure 3", ["transform", "RMS change under a shift (µV)"], rows, digits=3
    )
    scalings = ("one", "sln", "mln")
    rows = [
        [rule, *(error(noisy, threshold=rule, noise=noise) for noise in scalings)]
        for rule in ("universal", "sure", "heursure", "minimax")
    ]
    print_table("Olarte, figures 4 to 6", ["RMS error (µV)", *scalings], rows)
    noisy = {
        level: add_noise(X, "white", level, random_state=0)
        for level in (10, 20, 30, 40, 50, 70)
    }
    rows = [
        [name, *(error(x, wavelet=name) for x in noisy.values())]
        for name in ("db6", "sym6", "coif2", "bior3.5")
    ]
    print_table("Olarte, figure 8", ["RMS error (µV) at dB in", *noisy], rows, digits=2)


def zago(data):
    record = data.read("mitdb", "203", leads=0)
    x, fs = record.signal[0], record.fs
    by_emd, by_dwt = (skecg.BaselineRemover(fs, method=name) for name in ("emd", "dwt"))
    literal = skecg.EMDDenoiser(fs, rule="peak")
    methods = {
        "unprocessed": ([], (86, 428, 465, 257)),
        "EMD": ([by_emd, literal], (86, 366, 378, 189)),
        "wavelet": (
            [by_dwt, skecg.DWTShrink(fs, wavelet="db8", level=9, log_base="e")],
            (87, 0, 401, 240),
        ),
        "hybrid": ([by_dwt, literal], (89, 181, 355, 193)),
        "hybrid, default rule (`presets.zago`)": ([presets.zago(fs)], (89, 181, 355, 193)),
    }
    rows = []
    for name, (steps, paper) in methods.items():
        y = make_pipeline(*steps).fit_transform(x) if steps else x
        flags = classify_noise(y, fs, annotated_beats(record))
        own = (flags.gross, flags.baseline, flags.pq, flags.st)
        rows.append(
            [
                name,
                *(
                    f"{flagged.sum()} ({count})"
                    for flagged, count in zip(own, paper, strict=True)
                ),
            ]
        )
    print_table(
        "Zago, table I",
        ["beats flagged (paper's count)", "gross", "baseline", "PQ", "ST"],
        rows,
    )


def averaged_beats(data):
    """Return averages of 20 normal beats, 1 s long at 200 Hz, as in the paper."""
    averages = []
    for name in data.mitdb:
        record = data.read("mitdb", name, leads=0)
        marks = annotated_beats(record, "NLR")[2:202].reshape(-1, 20)
        averages += list(
            record.signal[0, marks[..., None] + np.arange(-144, 216)].mean(axis=1)
        )
    return skecg.Resampler(360, 200).transform(np.array(averages))


def pinheiro(data):
    X = averaged_beats(data)
    with_offset = X + 1024 / 200  # MIT-BIH's converter has its zero at 1024 steps

    def figures(**params):
        codec = skecg.SMECompressor(200, **params).fit(X)
        Y = codec.transform(X)
        n_plateaus = sum(len(codec.trace(x).starts) for x in X)
        offset_error = 100 * np.mean(
            np.linalg.norm(Y - X, axis=1) / np.linalg.norm(with_offset, axis=1)
        )
        in_bytes = [
            X.size * 9 / 8 / len(codec.compress(signals)) for signals in (X, X.ravel())
        ]
        return [X.size / n_plateaus, *in_bytes, offset_error, prd(X, Y)]

    header = [
        "samples a plateau",
        "ratio, each beat apart",
        "ratio, as one signal",
        "error with offset %",
        "mean-free error %",
    ]
    variants = {
        "method 1 (paper: 4.40, 6.0 %)": {},
        "method 2 (paper: 2.27, 4.1 %)": {"method": 2},
        'method 1, `hold="mean"`': {"hold": "mean"},
        "method 1, `lines`": {"lines": True},
        "method 1, `smooth`": {"smooth": True},
    }
    variants |= {f"method 1, alpha {a}": {"alpha": a} for a in (0.1, 0.9)}
    variants |= {f"method 1, beta {b}": {"beta": b} for b in (0.01, 0.2)}
    print_table(
        "Pinheiro",
        ["setting", *header],
        ([name, *figures(**p)] for name, p in variants.items()),
        digits=2,
    )


if __name__ == "__main__":
    command_line(__doc__, perin, smital, olarte, zago, pinheiro)

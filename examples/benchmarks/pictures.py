"""Draw the manual's pictures of real recordings into the current folder."""

import numpy as np
from common import MITDB_FS, command_line, highpass
from matplotlib import pyplot
from matplotlib.figure import Figure

from skecg import (
    BandpassFilter,
    BaselineRemover,
    EMDDenoiser,
    NeuralDenoiser,
    plot,
    presets,
)
from skecg.denoising._emd._isoelectric import find_cuts
from skecg.measure import as_table, read_beats

FS = MITDB_FS
CREDIT = "MIT-BIH databases, PhysioNet"


def excerpt(data, name, start):
    """Return 20 s of a reference, of which the middle is drawn."""
    x = highpass(data.read("mitdb", name).signal[0], FS)
    return x[(start - 7) * FS : (start + 13) * FS]


def draw(columns, path):
    """Draw a column of traces for each case, all on that case's scale."""
    n_rows = len(next(iter(columns.values())))
    figure, axes = pyplot.subplots(
        n_rows,
        len(columns),
        figsize=(12, 1.2 * n_rows + 0.7),
        sharex=True,
        sharey="col",
        layout="constrained",
    )
    times = np.arange(6 * FS) / FS
    for column, (title, traces) in zip(axes.T, columns.items(), strict=True):
        column[0].set_title(title, fontsize=11)
        column[-1].set_xlabel("Time (s)")
        for ax, x in zip(column, traces.values(), strict=True):
            ax.plot(
                times, traces["Reference"][7 * FS : 13 * FS], color="#e8a5a5", linewidth=1.4
            )
            ax.plot(times, x[7 * FS : 13 * FS], color="#14213d", linewidth=0.7)
    for ax, name in zip(axes[:, 0], traces, strict=True):
        ax.set_ylabel(f"{name}\n(mV)", fontsize=9)
    figure.supxlabel(f"The reference is in red behind each trace. {CREDIT}.", fontsize=9)
    figure.savefig(path, dpi=85)


def headline(data):
    noisy = data.noisy(excerpt(data, "233", 300), FS, "mix", 0)
    shown = slice(6 * FS, 14 * FS)
    ax = plot.before_after(noisy[shown], NeuralDenoiser(FS).transform(noisy)[shown], FS)
    ax.set_title(
        f"NeuralDenoiser on an unseen patient, with recorded noise at 0 dB ({CREDIT})"
    )
    ax.figure.savefig("headline.png", dpi=85)


def methods(data):
    x, columns = excerpt(data, "214", 320), {}
    filters = {
        "Band-pass": BandpassFilter(FS),
        "presets.clean": presets.clean(FS),
        "NeuralDenoiser": NeuralDenoiser(FS),
    }
    for kind, title in {
        "muscle": "Modelled muscle noise",
        "ma": "Recorded muscle noise",
        "em": "Electrode motion",
    }.items():
        noisy = data.noisy(x, FS, kind, 0)
        columns[f"{title}, 0 dB"] = {"Reference": x, "Noisy": noisy} | {
            name: f.transform(noisy) for name, f in filters.items()
        }
    draw(columns, "methods.png")


def failures(data):
    atrial, paced = excerpt(data, "222", 700), excerpt(data, "102", 300)
    spoilt = excerpt(data, "105", 1210)
    cases = {
        "222, motion at 0 dB: atrial waves flattened": (
            atrial,
            data.noisy(atrial, FS, "em", 0),
        ),
        "102, motion at 0 dB: paced beats reshaped": (
            paced,
            data.noisy(paced, FS, "em", 0),
        ),
        "105, its own artefact: taken for the heart": (spoilt, spoilt),
    }
    network = NeuralDenoiser(FS)
    draw(
        {
            title: {"Reference": x, "Noisy": y, "NeuralDenoiser": network.transform(y)}
            for title, (x, y) in cases.items()
        },
        "failures.png",
    )


def overview(data):
    figure = plot.overview(data.read("mitdb", "105"))
    figure.suptitle(f"Record 105 ({CREDIT})")
    figure.savefig("overview.png", dpi=85)


def cleaned(data):
    record = data.read("mitdb", "105")
    figure = plot.overview(record, presets.clean().transform(record))
    figure.suptitle(f"Record 105, before and after presets.clean ({CREDIT})")
    figure.savefig("cleaned.png", dpi=85)


def waves(data):
    record, figure = data.read("mitdb", 202), Figure()
    reading = read_beats(record.signal, record.fs)
    plot.draw_waves(figure, record, as_table(reading), reading.pauses, record.fs)
    figure.savefig("waves.png", dpi=85)


def seams(data):
    x = data.read("mitdb", "203").signal[0, 20_000:28_000]
    level = BaselineRemover(FS, method="emd").transform(x)
    ax = plot.before_after(x, EMDDenoiser(FS).transform(level), FS)
    for cut in find_cuts(level, FS)[1:-1]:
        ax.axvline(cut / FS, color="#0072b2", linestyle=":")
    ax.set_title(
        "Record 203 after EMD baseline removal and denoising; blocks meet at the "
        f"dots ({CREDIT})",
        fontsize=10,
    )
    ax.figure.savefig("seams.png", dpi=85)


if __name__ == "__main__":
    command_line(__doc__, headline, methods, failures, overview, cleaned, waves, seams)

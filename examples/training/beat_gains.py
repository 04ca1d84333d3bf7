"""Fit the tables of `skecg/denoising/_wiener/_beat_gains.py` on the tuning data.

Run it with the folder of the databases. It starts from a flat guess, and fits each factor
first as a power of the frequency, and then knot by knot. Every second patient is left out
of the fit, and scores both results beside the shipped table. It takes 80 minutes.
"""

import sys
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

from skecg import presets
from skecg.beats import beat_templates
from skecg.denoising._wiener import _beat_gains, _by_beats
from skecg.denoising._wiener._beat_gains import KNOTS_HZ, Factors
from skecg.metrics import snr

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
import field_noise
import harm
from common import LEVELS, NOISES, Data, print_table

FLAT_GUESS = np.log([10, 1, 1, 0.01, 0.05, 0.02])
OCTAVES = np.log2(KNOTS_HZ) - np.log2(KNOTS_HZ).mean()
# The dB of gain that a fit pays for doing more harm than the shipped table: for each dB of
# a clean ECG's SNR, and for each percent of the waves of fibrillation. It is by judgement.
COST_OF_HARM = 0.1
PULL_TO_THE_RULE = 0.002  # dB for a knot that leaves it by a factor of e
TEMPLATES = {}


class Case(NamedTuple):
    """Signals as they reach the Wiener filter, and how its result is scored."""

    figure: str
    signals: np.ndarray
    fs: float
    score: object


def case(figure, X, fs, score):
    return Case(figure, presets.clean(fs, version=2)[:-1].transform(X), fs, score)


def gain_case(X, noisy, fs):
    return case("gain", noisy, fs, lambda Y: snr(X, Y) - snr(X, noisy))


def stress_cases(data, X, fs):
    """Yield each noise once, with the levels taking turns among the records."""
    for k, kind in enumerate(NOISES):
        versions = [data.noisy(X, fs, kind, level) for level in LEVELS]
        noisy = [versions[(row + k) % len(LEVELS)][row] for row in range(len(X))]
        yield gain_case(X, np.array(noisy), fs)
    yield case("clean", X, fs, lambda Y: np.minimum(snr(X, Y, average=False), 45).mean())


def field_cases(data, X):
    for seed, kind in enumerate(field_noise.KINDS):
        levels = np.resize(LEVELS, X.shape[:-1])
        noisy = field_noise.spoil(X, field_noise.strips(data, kind), levels, seed)
        yield gain_case(X, noisy, field_noise.FS)


def few_leads(data, half):
    X, fs = data.references("MIT-BIH")
    yield from stress_cases(data, X[half::2], fs)
    X, patients = field_noise.references(data)
    yield from field_cases(data, X[patients % 2 == half][:40])

    waves = np.array_split(harm.ventricular_windows(data), 2)[half][::12]
    yield case("ventricular", waves, 250, lambda Y: percent_kept(waves, Y, 250, (2, 12)))
    leads, between = (np.array_split(a, 2)[half][:40] for a in harm.atrial_leads(data))

    def atrial(Y):
        lines = [np.array(list(map(harm.line_across, Z, between))) for Z in (leads, Y)]
        return percent_kept(*lines, 500, (3, 10), between)

    yield case("atrial", leads, 500, atrial)


def many_leads(data, half):
    X, fs = data.references("LUDB")
    yield from stress_cases(data, X[half::2][:8], fs)
    yield from field_cases(data, X[half::2][7:])


def percent_kept(*arguments):
    return 100 * harm.kept_share(*arguments).mean()


def remembered_templates(leads, fs, spare_odd):
    """Do as `beat_templates`, which takes much of the time and uses no factor."""
    if (key := leads.tobytes()) not in TEMPLATES:
        TEMPLATES[key] = beat_templates(leads, fs, spare_odd)
    return TEMPLATES[key]


def figures(name, table, cases):
    """Return the mean of each figure, with `table` in place of the one of that name."""
    found = {}
    with patch.object(_by_beats, name, table):
        _by_beats._plan.cache_clear()
        for figure, signals, fs, score in cases:
            # A stated pace spares the warning that ventricular flutter would get.
            result = presets.clean(fs, version=2, heart_rate=72)[-1].transform(signals)
            found.setdefault(figure, []).append(score(result))
    _by_beats._plan.cache_clear()
    return {figure: float(np.mean(scores)) for figure, scores in found.items()}


def merit(found, shipped):
    """Return the gain in dB, less the cost of the harm."""
    shortfalls = (max(shipped[name] - found[name], 0) for name in found if name != "gain")
    return found["gain"] - COST_OF_HARM * sum(shortfalls)


def as_table(logs):
    """Read the logarithms of the factors at the knots, and then of any pooling."""
    columns, pooling = np.split(np.exp(logs), [len(FLAT_GUESS) * len(KNOTS_HZ)])
    return Factors(
        *map(tuple, columns.reshape(len(FLAT_GUESS), -1)), tuple(pooling) or (0, 0)
    )


def on_the_rule(numbers):
    """Turn each factor's level and slope, and any pooling, into `as_table`'s input."""
    levels, slopes, pooling = np.split(numbers, [len(FLAT_GUESS), 2 * len(FLAT_GUESS)])
    return np.append(levels[:, None] + np.outer(slopes, OCTAVES) / 3, pooling)


def descend(loss, start, n_steps):
    # The filter works in float32, so a smaller difference would be rounding.
    options = {"maxiter": n_steps, "eps": 0.02}
    return minimize(loss, start, method="L-BFGS-B", options=options).x


def fit(name, cases, n_steps):
    """Return the best rule and the best table."""
    shipped = figures(name, getattr(_beat_gains, name), cases)

    def loss(logs):
        return -merit(figures(name, as_table(logs), cases), shipped)

    n_pooling = 2 if name == "FOR_MANY_LEADS" else 0
    start = np.append(FLAT_GUESS, np.zeros(len(FLAT_GUESS) + n_pooling))
    rule = on_the_rule(descend(lambda numbers: loss(on_the_rule(numbers)), start, n_steps))
    table = descend(
        lambda x: loss(x) + PULL_TO_THE_RULE * np.sum((x - rule) ** 2), rule, n_steps
    )
    return as_table(rule), as_table(table)


@patch.object(_by_beats, "beat_templates", remembered_templates)
def main(folder, n_steps=25):
    data = Data(folder, tuning=True)
    for name, cases_of in (("FOR_FEW_LEADS", few_leads), ("FOR_MANY_LEADS", many_leads)):
        rule, table = fit(name, list(cases_of(data, 0)), n_steps)
        tables = {"shipped": getattr(_beat_gains, name), "rule": rule, "table": table}
        left_out = list(cases_of(data, 1))
        found = {kind: figures(name, one, left_out) for kind, one in tables.items()}
        rows = ([kind, *own.values()] for kind, own in found.items())
        print_table(name, ["", *found["shipped"]], rows, digits=2)
        for kind in ("rule", "table"):
            print(f"\n{name} = Factors(  # the {kind}")
            for factor, column in tables[kind]._asdict().items():
                print(f"    {factor}=({', '.join(f'{value:.2g}' for value in column)}),")
            print(")", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Speed beside the peers, on the same arrays in one process, after a warm-up."""

import hashlib
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import emd
import neurokit2
import numpy as np
import pywt
import sleepecg
from common import command_line, neurokit, print_table
from PyEMD import EMD
from threadpoolctl import threadpool_limits

import skecg
from skecg import presets
from skecg.beats import detect_beats
from skecg.measure import beat_table
from skecg.quality import signal_quality


def seconds(*works, clock=time.process_time, fewest=3):
    """Return the least time of each, taking turns so that a busy moment hits all alike."""
    rounds = []
    while len(rounds) < fewest or (len(rounds) < 40 and np.sum(rounds) < 20):
        rounds.append([])
        for work in works:
            start = clock()
            work()
            rounds[-1].append(clock() - start)
    return np.min(rounds[1:], axis=0)  # the first round warms up


def recipe(X):
    """Denoise as one would with PyWavelets alone."""
    n_times = X.shape[-1]
    padded = np.pad(X, [(0, 0)] * (X.ndim - 1) + [(0, -n_times % 16)], "symmetric")
    approximation, *details = pywt.swt(padded, "db3", 4, trim_approx=True)
    sigmas = [np.median(np.abs(d), axis=-1, keepdims=True) / 0.6745 for d in details]
    with np.errstate(invalid="ignore"):
        details = [
            pywt.threshold(d, 3 * s, "garrote")
            for d, s in zip(details, sigmas, strict=True)
        ]
    return pywt.iswt([approximation, *details], "db3")[..., :n_times]


def template_match(X):
    for x in neurokit(X, 360):
        with suppress(ValueError, IndexError):  # it fails where it finds too few beats
            neurokit2.ecg_quality(x, sampling_rate=360, method="templatematch")


def processed(X):
    for x in X:
        with (
            warnings.catch_warnings(action="ignore"),
            suppress(ValueError),
        ):  # too few beats
            neurokit2.ecg_process(x, 500)


def signals(data):
    """Return a half-hour lead, and 1000 strips from all the records."""
    leads = [record.signal[0] for _, record in data.all_mitdb()]
    return leads[0], np.concatenate([x[:105_000] for x in leads]).reshape(-1, 5000)[:1000]


def resting(data):
    """Return 100 of Chapman's 12-lead records, as recorded."""
    return np.array([data.read("chapman", name).signal for name in data.chapman[:100]])


def peers(data):
    x, X = signals(data)
    twelve = resting(data)
    blocks = x[:40_000].reshape(-1, 2000)
    swt, neural = skecg.SWTShrink(360), skecg.NeuralDenoiser(360)
    clean, by_emd = presets.clean(360), skecg.EMDDenoiser(360)
    cases = [
        (
            "`SWTShrink`, 1000 x 5000",
            lambda: swt.transform(X),
            "the recipe",
            lambda: recipe(X),
        ),
        ("`SWTShrink`, 650,000", lambda: swt.transform(x), "the recipe", lambda: recipe(x)),
        (
            "`presets.clean`, 1000 x 5000",
            lambda: clean.transform(X),
            "`ecg_clean` in a loop",
            lambda: neurokit(X, 360),
        ),
        (
            "`presets.clean`, 100 x 12 x 5000",
            lambda: presets.clean(500).transform(twelve),
            "the same",
            lambda: neurokit(twelve, 500),
        ),
        (
            "`NeuralDenoiser`, 100 x 12 x 5000",
            lambda: skecg.NeuralDenoiser(500).transform(twelve),
            "the same",
            lambda: neurokit(twelve, 500),
        ),
        (
            "`signal_quality`, 1000 x 5000",
            lambda: signal_quality(X, 360),
            "`ecg_clean` and `ecg_quality`",
            lambda: template_match(X),
        ),
        (
            "`EMDDenoiser`, 40,000",
            lambda: by_emd.transform(blocks.ravel()),
            "PyEMD, in blocks",
            lambda: [EMD()(b) for b in blocks],
        ),
        (
            "the same",
            lambda: by_emd.transform(blocks.ravel()),
            "`emd.sift.sift`, in blocks",
            lambda: [emd.sift.sift(b) for b in blocks],
        ),
        (
            "`detect_beats`, 650,000",
            lambda: detect_beats(x, 360),
            "sleepecg",
            lambda: sleepecg.detect_heartbeats(x, 360),
        ),
        (
            "`beat_table`, 100 x 5000",
            lambda: [beat_table(strip, 500) for strip in twelve[:, 1]],
            "`ecg_process`",
            lambda: processed(twelve[:, 1]),
        ),
        (
            "`NeuralDenoiser`, 650,000",
            lambda: neural.transform(x),
            "the recipe",
            lambda: recipe(x),
        ),
    ]

    def row(name, own, peer_name, peer):
        mine, theirs = seconds(own, peer)
        verdict = (
            f"{theirs / mine:.1f} times as fast"
            if mine < theirs
            else f"{mine / theirs:.1f} times as slow"
        )
        return [name, 1000 * mine, peer_name, 1000 * theirs, verdict]

    with threadpool_limits(1):
        print_table(
            "Peers",
            ["work", "ms", "against", "ms", "ratio"],
            (row(*case) for case in cases),
        )


def hash_twice(n_threads, block=bytes(2**26)):
    """Do two jobs that share nothing, to show what the second core is worth just now."""
    with ThreadPoolExecutor(n_threads) as pool:
        list(pool.map(hashlib.sha256, [block, block]))


def threads(data):
    (x, X), pair = signals(data), data.read("mitdb", "100").signal
    cases = [
        ("`SWTShrink`, 1000 x 5000", skecg.SWTShrink, X),
        ("`SWTShrink`, 24 hours", skecg.SWTShrink, np.tile(x, 48)),
        ("`presets.clean`, 1000 x 5000", presets.clean, X),
        ("`presets.clean`, 4 hours", presets.clean, np.tile(x, 8)),
        ("`presets.clean`, 4 hours of two leads", presets.clean, np.tile(pair, 8)[None]),
        ("`EMDDenoiser`, 1000 x 5000", skecg.EMDDenoiser, X),
        ("`NeuralDenoiser`, 650,000", skecg.NeuralDenoiser, x),
    ]

    def row(name, make, signal):
        works = (partial(make(360, n_jobs=n).transform, signal) for n in (1, 2))
        hashes = (partial(hash_twice, n) for n in (1, 2))
        one, two, *plain = seconds(*works, *hashes, clock=time.perf_counter, fewest=6)
        return [
            name,
            1000 * one,
            1000 * two,
            f"{one / two:.2f}",
            f"{plain[0] / plain[1]:.2f}",
        ]

    with threadpool_limits(1):
        print_table(
            "Threads",
            ["work", "ms, `n_jobs=1`", "ms, `n_jobs=2`", "ratio", "the machine's own"],
            (row(*case) for case in cases),
        )


def throughput(data):
    X = resting(data).astype(np.float32)

    def row(name, make):
        rate = len(X) / seconds(lambda: make(500).transform(X))[0]
        return [name, rate, f"{1e6 / rate / 3600:.2f}"]

    methods = {
        "`SWTShrink`": skecg.SWTShrink,
        "`presets.clean`": presets.clean,
        "`NeuralDenoiser`": skecg.NeuralDenoiser,
    }
    with threadpool_limits(1):
        print_table(
            "Throughput",
            ["method", "ECGs a second on a core", "core-hours for a million"],
            (row(*m) for m in methods.items()),
            digits=0,
        )


if __name__ == "__main__":
    command_line(__doc__, peers, threads, throughput)

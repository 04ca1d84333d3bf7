"""What a live stream loses against the whole record, and how many leads a core follows."""

import time

import field_noise
import numpy as np
from common import command_line, print_table
from threadpoolctl import threadpool_limits

from skecg import NeuralDenoiser, Resampler, Stream, presets
from skecg.metrics import snr

DELAYS = (0.25, 0.5, 1.0, 2.0)
METHODS = {"`presets.clean`": presets.clean, "`NeuralDenoiser`": NeuralDenoiser}


def streamed(model, x, delay, n_chunks=1):
    live = Stream(model, delay)
    return np.concatenate([*map(live.push, np.array_split(x, n_chunks)), live.flush()])


def loss(data):
    X, fs = data.references("MIT-BIH")
    X = X[::2]
    strips = Resampler(field_noise.FS, fs).transform(field_noise.strips(data, "both"))
    # A strip and its mirror image, in turns, make a minute without a step.
    field = field_noise.spoil(X, np.hstack([strips, strips[:, ::-1]] * 3), 6, seed=0)
    noisy = {"`mix`": data.noisy(X, fs, "mix", 6), "field, both": field}

    def row(name, noise):
        model = METHODS[name](fs)
        whole = snr(X, model.transform(noisy[noise]))
        live = (np.array([streamed(model, x, d) for x in noisy[noise]]) for d in DELAYS)
        return [name, noise, whole, *(whole - snr(X, result) for result in live)]

    header = ["method", "noise", "dB, whole", *(f"lost at {d:g} s" for d in DELAYS)]
    print_table("Loss", header, (row(m, n) for m in METHODS for n in noisy), digits=2)


def leads(data):
    X, fs = data.references("MIT-BIH")
    x = data.noisy(X, fs, "mix", 6)[0].astype(np.float32)

    def row(name, make):
        times = []
        for _ in range(3):
            start = time.process_time()
            streamed(make(fs), x, 2.0, n_chunks=240)
            times.append(time.process_time() - start)
        return [name, len(x) / fs / min(times)]

    with threadpool_limits(1):
        rows = (row(*method) for method in METHODS.items())
        print_table("Real time", ["method", "single leads for a core"], rows, digits=0)


if __name__ == "__main__":
    command_line(__doc__, loss, leads)

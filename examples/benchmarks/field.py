"""The field noise test: gains in dB, averaged over noise at 0, 6 and 12 dB."""

import field_noise
import numpy as np
from common import BEST, LEVELS, PEERS, command_line, method, print_table
from field_noise import FS, KINDS

from skecg import NeuralDenoiser, presets
from skecg.metrics import snr

METHODS = PEERS | {
    "`presets.clean`, version 1": method(presets.clean, version=1),
    "`NeuralDenoiser`, version 1": method(NeuralDenoiser, version=1),
}
METHODS |= {name: method(make) for name, make in BEST.items()}


def gain(data, function, kind):
    X, noise = field_noise.references(data)[0][:224], field_noise.strips(data, kind)
    noisy = {level: field_noise.spoil(X, noise, level, seed=level) for level in LEVELS}
    return np.mean([snr(X, function(x, FS)) - level for level, x in noisy.items()])


def main(data):
    rows = ([name, *(gain(data, f, kind) for kind in KINDS)] for name, f in METHODS.items())
    print_table("Field noise", ["method", *KINDS], rows, digits=2)


if __name__ == "__main__":
    command_line(__doc__, main)

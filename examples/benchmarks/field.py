"""The field noise test: gains in dB, averaged over noise at 0, 6 and 12 dB."""

import field_noise
import numpy as np
from common import BEST, LEVELS, PEERS, command_line, method, print_table
from field_noise import FS, KINDS

from skecg.metrics import snr


def gain(data, function, kind):
    X, noise = field_noise.references(data)[0][:224], field_noise.strips(data, kind)
    noisy = {level: field_noise.spoil(X, noise, level, seed=level) for level in LEVELS}
    return np.mean([snr(X, function(x, FS)) - level for level, x in noisy.items()])


def table(data, title, methods):
    rows = ([name, *(gain(data, f, kind) for kind in KINDS)] for name, f in methods.items())
    print_table(title, ["method", *KINDS], rows, digits=2)


def main(data):
    table(data, "Field noise", PEERS | {name: method(make) for name, make in BEST.items()})


def earlier_versions(data):
    methods = {
        f"{name}, version {version}": method(make, version=version)
        for name, make in BEST.items()
        for version in (1, 2)
    }
    table(data, "Earlier versions", methods)


if __name__ == "__main__":
    command_line(__doc__, main, earlier_versions)

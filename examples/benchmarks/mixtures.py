"""Gains in dB under light and mixed noise, beside those of a plain pipeline."""

import field_noise
import numpy as np
from common import BEST, command_line, method, print_table
from field_noise import FS
from mixed_noise import MIXTURES, spoil
from sklearn.pipeline import make_pipeline

from skecg import BaselineRemover, SWTShrink
from skecg.metrics import snr

LEVELS = (6, 12, 18)
METHODS = {
    "plain": method(lambda fs: make_pipeline(BaselineRemover(fs), SWTShrink(fs)))
} | {name: method(make) for name, make in BEST.items()}


def gains(data):
    """Return the gains, shape (n_mixtures, n_levels, n_methods)."""
    X = field_noise.references(data)[0][:224]
    found = np.empty((len(MIXTURES), len(LEVELS), len(METHODS)))
    for row, column in np.ndindex(found.shape[:2]):
        level = LEVELS[column]
        noisy = spoil(data, X, FS, MIXTURES[row], level, seed=100 * row + level)
        found[row, column] = [snr(X, f(noisy, FS)) - level for f in METHODS.values()]
    return found


def main(data):
    found = gains(data)
    rows = (
        [mixture, *(", ".join(f"{gain:z.1f}" for gain in own) for own in cells.T)]
        for mixture, cells in zip(MIXTURES, found, strict=True)
    )
    print_table("Mixed noise at 6, 12 and 18 dB", ["noise", *METHODS], rows)

    def worst(name, column):
        leads = found[..., column] - found[..., 0]
        row, level = np.unravel_index(leads.argmin(), leads.shape)
        return [name, leads.mean(), leads.min(), f"{MIXTURES[row]}, {LEVELS[level]} dB"]

    rows = (worst(name, column) for column, name in enumerate(METHODS) if column)
    print_table(
        "Lead over plain", ["method", "mean lead over plain", "worst", "where"], rows
    )


if __name__ == "__main__":
    command_line(__doc__, main)

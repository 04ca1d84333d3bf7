"""Tell normal beats from ectopic ones."""

import numpy as np


def labels_of(chances: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """Return "N", "S" or "V" for each beat."""
    return np.select(chances > 0.5, ["V", "S"], "N")

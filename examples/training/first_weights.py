"""The weights from which a new network starts."""

import numpy as np


def first_weights(shapes: dict, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Return random layers by their shapes. Those that end a branch start small."""
    weights = {"format_version": np.array(1)}
    for name, shape in shapes.items():
        size = 0.1 if name.endswith(("second", "merge", "head")) else 1.7
        weights[f"{name}.weight"] = rng.uniform(-size, size, shape) / np.sqrt(shape[1])
        weights[f"{name}.bias"] = np.zeros(shape[0])
    return weights

"""The labels network: a few convolutions along the beats, over cues of shape and timing."""

from functools import cache
from typing import Any

import numpy as np

from .._dsp import one_blas_thread
from .files import read_arrays, shipped
from .layers import Layers, Network

BLOCKS = 3  # each looks two beats further to either side


def label_odds(layers: Layers, cues: Any) -> Any:
    """Return the log odds of V and of S against N, shape (n_records, n_beats, 2)."""
    x = layers.conv("stem", cues)
    for block in range(BLOCKS):
        x = layers.residual(f"body.{block}", x)
    return layers.conv("head", x)


@cache
def _network() -> Network:
    return Network(read_arrays(shipped("labels", 1)))


@one_blas_thread()
def ectopic_chances(cues: np.ndarray) -> np.ndarray:
    """Return the chances of V and of S in two rows, for cues of shape (n_beats, n_cues)."""
    odds = np.exp(
        label_odds(_network(), cues[None].astype(np.float32, order="C"))[0].T.clip(max=30)
    )
    return odds / (1.0 + odds.sum(axis=0))

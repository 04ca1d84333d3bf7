"""How far a judge without a reference may overrate a candidate."""

from typing import Any, NamedTuple

import numpy as np

from ..base._steps import steps_of
from ..denoising._neural import NeuralDenoiser


class Margins(NamedTuple):
    """The dB that a candidate must gain, by how it differs from the estimator as given."""

    same_method: float
    other_method: float
    network: float  #: if it brings in the network, whose mistakes are in the references

    def of(self, estimator: Any, candidate: Any) -> float:
        """Return the margin of one candidate."""
        given, tried = (list(map(type, steps_of(one))) for one in (estimator, candidate))
        if NeuralDenoiser in tried and NeuralDenoiser not in given:
            return self.network
        return self.same_method if tried == given else self.other_method


# All are in dB, and were chosen on the tuning benchmark's tuning data. There, smaller gains
# were at times true losses.
USUAL = Margins(0.25, 0.5, 0.75)
WITHOUT_QUIET = USUAL._replace(network=2.5)
#: Every opinion must show the margin, and the score itself so much more.
SCORE_ABOVE_MARGIN = 0.25
#: Larger gains by SURE came from hum, under which its estimate of the error breaks down.
LARGEST_CREDIBLE_BY_SURE = 15.0
_UNSEEN_BY_SURE = 8.0


def with_unseen_noise(scores: np.ndarray) -> np.ndarray:
    """Return SURE's SNRs as they would be if strong noise that it cannot see were left."""
    return -10 * np.log10(10 ** (-scores / 10) + 10 ** (-_UNSEEN_BY_SURE / 10))

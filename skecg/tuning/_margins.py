"""How far a judge without a reference may overrate a candidate."""

from typing import Any, NamedTuple

from ..denoising._neural import NeuralDenoiser
from ..metrics._steps import steps_of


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


# On the tuning benchmark's tuning data, smaller gains were at times true losses.
REMIX = Margins(0.5, 0.75, 0.75)
REMIX_WITHOUT_QUIET = REMIX._replace(network=2.5)
SURE = Margins(1.0, 1.0, 1.0)  # a guess, as SURE is blind to whole kinds of noise

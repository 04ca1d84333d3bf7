"""Take recordings apart into ECG and noise, with the best denoisers that there are."""

import numpy as np

from .._noise import Harvest
from ..base import SignalTransformer, apply_steps
from ._powerline._remover import LOWEST_FS
from ._recommended import recommended_chain


def harvest(records: list[np.ndarray], network: SignalTransformer) -> Harvest:
    """Take apart records of shape (n_leads, n_times), at the network's rate and pace."""
    assert network.fs is not None
    chain = recommended_chain(network.fs, network.heart_rate)
    hum_removal = [chain["mains"]]
    if network.fs < LOWEST_FS:
        chain, hum_removal = chain.set_params(mains="passthrough"), []

    def both(noisy: np.ndarray) -> np.ndarray:
        # Each removes what the other misses. Under heavy noise on the tuning data, this
        # order was the best (measured with the second version of each).
        return apply_steps([*hum_removal, network, chain], noisy)

    return Harvest.of(records, network._fs, both, chain.transform)

"""Keep a recording's faults from spreading through a filter."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from .._dsp.faults import find_faults, lift_spikes

#: Maps records, which it may overwrite, and the mask of their gaps to their results.
Filter = Callable[[np.ndarray, np.ndarray | None], np.ndarray]


def filter_around_faults(
    function: Filter, records: np.ndarray, missing: np.ndarray | None, fs: float
) -> np.ndarray:
    """Filter each side of a jump on its own, and pass pacing spikes by untouched."""
    n_leads, n_times = records.shape[1:]
    leads = records.reshape(-1, n_times)
    cuts, spikes = find_faults(leads, fs)
    if not cuts and not len(spikes):
        return function(records, missing)
    places, lifted = lift_spikes(leads, spikes, fs)
    apart = {row: leads[row].copy() for row in cuts}
    leads[list(cuts)] = 0  # a flat lead is kept from the others
    result = function(records, missing).reshape(leads.shape)
    for row, lead in apart.items():
        for start, stop in pairwise([0, *cuts[row], n_times]):
            gaps = (
                None
                if missing is None
                else missing[divmod(row, n_leads)][None, None, start:stop]
            )
            if stop > start:
                result[row, start:stop] = function(lead[None, None, start:stop], gaps)
    result[places] += lifted
    return result.reshape(records.shape)

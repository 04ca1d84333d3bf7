"""Change an ECG's heart rate as a heart does, with its complexes as wide as before."""

import numpy as np
from corpus import highpass
from pairs import sample_at
from scipy import ndimage

from skecg._networks import NETWORK_FS as FS
from skecg.beats._qrs import find_qrs

_QRS_REACH = 0.05  # s
_EFFORTS = np.geomspace(0.01, 10, 40)[:, None]


def at_heart_rate(x: np.ndarray, rate: float) -> np.ndarray:
    """Return as many samples of an ECG, at about so many beats a minute."""
    beats = find_qrs(x.astype(np.float64), FS)
    if len(beats) < 5:
        return x
    factor = 60 * FS / rate / np.median(np.diff(beats))
    distance = np.abs(np.arange(len(x))[:, None] - beats).min(axis=1) / FS
    # The rest between a T and the next P wave gives or takes the most.
    give = ndimage.uniform_filter1d(1.0 * (distance > _QRS_REACH), 10) * (0.1 + distance)
    spans = (1 + 10 * _EFFORTS * give) ** np.sign(factor - 1)
    times = np.cumsum(spans[np.abs(spans.mean(axis=1) - factor).argmin()])
    once = sample_at(x, np.interp(np.arange(times[-1]), times, np.arange(len(x))))
    first, last = times[beats[[1, -2]]].astype(int)  # whole beats, so that they repeat
    return highpass(np.resize(once[first:last], 2 * len(x)))[len(x) // 2 :][: len(x)]

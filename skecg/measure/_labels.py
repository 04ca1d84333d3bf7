"""Tell normal beats from ectopic ones.

The waves network sees ten seconds, and times them roughly. So its verdict is one cue,
beside each beat's exact timing and its likeness to the usual beats of the minutes around.
"""

import numpy as np
from scipy import ndimage

from .._dsp import row_medians, running_median
from ..beats import PAUSE
from ..quality import THRESHOLD

# In seconds from a peak: where the P wave and the complex are compared.
_P_WAVE, _COMPLEX = np.arange(-0.26, -0.065, 0.013), np.arange(-0.07, 0.125, 0.008)
#: The beats on either side that say what is usual, by judgement: seconds, and minutes.
NEAR, FAR = 8, 150
_LEAST_SCATTER = 0.01  # of a complex's size; a made-up ECG has no scatter at all
# These were chosen on Holter records that neither network had seen: the chance from which a
# beat is ectopic, and the share of the interval before a run under which that run goes on.
_LEAST_ECTOPIC, _IN_RUN = 0.35, 0.8
_BEFORE_RUN = 8  # beats
_TACHYCARDIA = 0.6  # s, by its definition; a slower run may be the end of a 2:1 block


def unlikeness(
    leads: np.ndarray, beats: np.ndarray, quality: np.ndarray, fs: float
) -> np.ndarray:
    """Return in two rows how unlike the usual ones each beat's complex and P wave are.

    Each is the logarithm of a distance over the usual distance, in the usable leads.
    """
    found = np.zeros((2, len(beats)))
    if len(beats):
        weights, size = (quality >= THRESHOLD) + 1e-6, None
        for row, seconds in zip(found, (_COMPLEX, _P_WAVE), strict=True):
            x = leads.take(
                beats[:, None] + np.round(seconds * fs).astype(int), 1, mode="clip"
            )
            x -= x.mean(axis=2, keepdims=True)
            usual = row_medians(x.swapaxes(1, 2))[:, None]
            size = usual.std(axis=2) if size is None else size
            distances = (x - usual).std(axis=2) + _LEAST_SCATTER * size + 1e-300
            ratios = np.log(distances) - np.log(row_medians(distances))[:, None]
            row[:] = (weights * ratios.clip(-5, 5)).sum(axis=0) / weights.sum(axis=0)
    return found


def running_usual(values: np.ndarray, reach: int) -> np.ndarray:
    """Return the running median of the values that are known, or 0 if none is."""
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        return np.zeros(len(values))
    medians = running_median(values[known], reach)
    return np.interp(np.arange(len(values)), known, medians)


def cues_of(
    rr: np.ndarray,
    bounds: np.ndarray,
    odds: np.ndarray,
    unlike: np.ndarray,
    quality: np.ndarray,
) -> np.ndarray:
    """Return what the labels network reads, shape (n_beats, n_cues), at about unit size.

    `rr` and `bounds` are in seconds, and `odds` are the waves network's. The weights
    were learnt from just these cues, so a change to any, or to their order, needs training.
    """
    log_rr, pr, width = np.log(rr + 1e-3), bounds[2] - bounds[0], bounds[3] - bounds[2]
    # An early beat and its pause make up two usual intervals, even in bigeminy.
    pairs = (rr + np.concatenate([rr[1:], rr[:1]])) / 2
    pairs = np.log(np.where(pairs > PAUSE, np.nan, pairs) + 1e-3)  # a standstill is no pace
    changes, has_p = np.diff(log_rr, prepend=np.nan), ~np.isnan(pr)
    scatter = running_usual(np.abs(changes), NEAR) + 0.01
    early = log_rr - (pace := running_usual(pairs, NEAR))
    cues = {
        "ventricular": odds[0] / 4,
        "supraventricular": odds[1] / 4,
        "more ventricular": (odds[0] - running_usual(odds[0], FAR)) / 4,
        "more supraventricular": (odds[1] - running_usual(odds[1], FAR)) / 4,
        "unlike complex": unlike[0],
        "unlike P wave": unlike[1],
        "later than the pace": np.arcsinh(8 * early),
        "later than the last": np.arcsinh(8 * changes),
        "later than the minutes around": np.arcsinh(
            8 * (log_rr - running_usual(pairs, FAR))
        ),
        "later than the scatter": np.arcsinh(early / scatter) / 2,
        "scatter": np.log(scatter / 0.03),
        "pace": 2 * pace,
        "no interval": np.isnan(rr),
        "P wave": has_p,
        "P waves around": ndimage.uniform_filter1d(has_p.astype(float), 2 * NEAR + 1),
        "longer PR": np.arcsinh(50 * (pr - running_usual(pr, FAR))) / 2,
        "wider": np.arcsinh(50 * (width - running_usual(width, FAR))),
        "noise": 3 * (1 - quality),
    }
    return np.nan_to_num(np.array([*cues.values()], np.float32).T).clip(-4, 4)


def labels_of(chances: np.ndarray, rr: np.ndarray) -> np.ndarray:
    """Return "N", "S" or "V" for each beat, given its chances of V and S in two rows.

    Amid an atrial tachycardia no beat is early, so a run lasts until the rate falls back.
    `rr` is in seconds.
    """
    is_ectopic = chances.sum(axis=0) > _LEAST_ECTOPIC
    labels = np.where(is_ectopic, np.where(chances[0] > chances[1], "V", "S"), "N")
    end = 0
    for start in np.flatnonzero(labels == "S").tolist():
        before = rr[max(start - _BEFORE_RUN, 0) : start]
        if start >= end and len(before := np.sort(before[~np.isnan(before)])) > 2:
            # The shorter ones, as the pauses after early beats would make any beat early.
            end, longest = start, min(_IN_RUN * before[len(before) // 3], _TACHYCARDIA)
            while end < len(rr) and rr[end] < longest:
                end += 1
            labels[start:end][~is_ectopic[start:end]] = "S"
    return labels

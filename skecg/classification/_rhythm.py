"""Features of a record's RR intervals."""

from itertools import pairwise

import numpy as np

Features = dict[str, float]
_QUANTILES = (0, 10, 25, 75, 90, 100)
_EARLY, _LATE = 0.85, 1.15  # of the intervals around; the usual limits of prematurity
_CELL = 0.04  # s; of the Lorenz plot, as in Sarkar, Ritscher and Mehra (2008)


def _correlation(x: np.ndarray, lag: int) -> float:
    centred = x - x.mean()
    return float(centred[lag:] @ centred[:-lag] / (centred @ centred + 1e-9))


def _entropy(rr: np.ndarray, tolerance: float) -> float:
    """Return the coefficient of sample entropy (Lake and Moorman, 2011)."""
    rr = rr[:600]  # enough, and the table of pairs stays small
    is_near = np.abs(rr[:, None] - rr) <= tolerance
    singles, pairs = is_near[:-1, :-1], is_near[:-1, :-1] & is_near[1:, 1:]
    counts = [table.sum() - len(table) + 1 for table in (singles, pairs)]
    return float(np.log(counts[0] / counts[1] * 2 * tolerance / rr.mean()))


def _spread(rr: np.ndarray) -> Features:
    usual, changes = np.median(rr), np.abs(np.diff(rr))
    cells = np.round(np.diff(rr) / _CELL)
    occupied = {pair for pair in pairwise(cells) if any(pair)}
    return {
        "cv": rr.std() / rr.mean(),
        "rmssd": (rmssd := np.sqrt(np.mean(changes**2))),
        "rmssd_ratio": rmssd / usual,
        "change_median": np.median(changes) / usual,
        "change_q25": np.quantile(changes, 0.25) / usual,
        "change_max": changes.max() / usual,
        "pnn50": np.mean(changes > 0.05),
        "entropy": _entropy(rr, 0.03),
        "lorenz": len(occupied) / len(changes),
    }


def rhythm_features(rr: np.ndarray, is_sound: np.ndarray, is_alike: np.ndarray) -> Features:
    """Describe four intervals or more, in seconds.

    `is_sound` marks those of good quality, and `is_alike` those between usual beats.
    """
    usual, changes = np.median(rr), np.diff(rr)
    around = np.median(
        rr.take(np.arange(len(rr))[:, None] + np.arange(-3, 4), mode="wrap"), 1
    )
    is_early, is_late = rr < _EARLY * around, rr > _LATE * around
    trusted = rr[is_sound] if is_sound.sum() > 3 else rr
    features = {
        "heart_rate": 60 / rr.mean(),
        "heart_rate_median": 60 / np.median(trusted),
        **{f"rr_q{q}": np.percentile(rr, q) / usual for q in _QUANTILES},
        "rr_skew": np.mean((rr - rr.mean()) ** 3) / (rr.std() ** 3 + 1e-9),
        "rr_turns": np.mean(changes[1:] * changes[:-1] < 0),
        "rr_steady": np.mean(np.abs(rr / usual - 1) < 0.05),
        "rr_alternation": np.median(np.abs(rr[2:] - rr[:-2])) / usual,
        **{f"rr_lag{lag}": _correlation(rr, lag) for lag in (1, 2, 3)},
        "rr_early": is_early.mean(),
        "rr_late": is_late.mean(),
        **{f"rr_{name}": value for name, value in _spread(rr).items()},
        **{f"sound_rr_{name}": value for name, value in _spread(trusted).items()},
        "sound_rr_shortest": trusted.min(),
        "sound_rr_longest": trusted.max(),
    }
    # An ectopic beat comes early and a pause follows, unlike a false or a missed one.
    is_pair = is_sound[:-1] & is_sound[1:]
    jumps = np.minimum(rr[1:] / rr[:-1], around[:-1] / rr[:-1] * 1.3)
    splits = np.abs((rr[1:] + rr[:-1]) / around[:-1] - 1) < 0.12
    ectopic = is_early[:-1] & (rr[1:] > around[:-1]) & is_pair
    return features | {
        "premature_alike": np.sum(ectopic & is_alike[:-1]),
        "premature_unlike": np.sum(ectopic & ~is_alike[:-1]),
        "premature_jump": jumps[is_pair & ~splits].max(initial=1),
        "premature_alike_ratio": (rr / around)[is_sound & is_alike].min(initial=1),
        "rr_split": splits.mean(),
        "rr_doubled": np.mean(np.abs(rr / around - 2) < 0.15),
    }

"""Tune without a reference, and set the search's claim beside the truth.

The true gain is the SNR of the search's result less that of the untuned estimator, against
references that the search never saw. The possible gain is that of a search that has them.
"""

import numpy as np
from common import command_line, print_table
from joblib import Parallel, delayed
from tuning_cases import AS_RECORDED, ESTIMATORS, LEVELS, cases

from skecg import OptunaSearch

REPEATS = 4  # 80 cases


def outcome(name, noisy, clean, groups, fs):
    """Return the claimed, the true and the possible gain in dB."""
    estimator, space = ESTIMATORS[name](fs)
    blind, informed = (
        OptunaSearch(estimator, space, random_state=0).fit(noisy, y, groups=groups)
        for y in (None, clean)
    )
    untuned = estimator.score(noisy, clean)
    true, possible = (search.score(noisy, clean) - untuned for search in (blind, informed))
    return blind.report_.claim, true, possible


def _level(level):
    return "as recorded" if level == AS_RECORDED else f"{level} dB"


def _summary(name, outcomes):
    claim, true, possible = outcomes.T
    share = f"{100 * true.sum() / possible.sum():.0f} %"
    excess = claim - 1.5 * true
    return [name, len(true), true.mean(), possible.mean(), share, true.min(), excess.max()]


def gains(data):
    chosen = cases(REPEATS)
    jobs = (delayed(outcome)(case.estimator, *case.signals(data)) for case in chosen)
    outcomes = np.array(Parallel(-1)(jobs))
    header = [
        "patients",
        "strips",
        "estimator",
        "noise",
        "level",
        "claim",
        "true",
        "possible",
    ]
    rows = ([*c[:4], _level(c.level), *o] for c, o in zip(chosen, outcomes, strict=True))
    print_table("Each case, in dB", header, rows, digits=2)

    parts = {name: [c.estimator == name for c in chosen] for name in ESTIMATORS}
    parts |= {_level(level): [c.level == level for c in chosen] for level in LEVELS}
    rows = [_summary(name, outcomes[part]) for name, part in parts.items()]
    header = ["cases", "number", "true gain", "possible gain", "share", "worst true gain"]
    header.append("worst claim, less 1.5 times the true gain")
    print_table("Summary, in dB", header, [_summary("all", outcomes), *rows], digits=2)


if __name__ == "__main__":
    command_line(__doc__, gains)

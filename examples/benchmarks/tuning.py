"""Tune without a reference, and set the search's claim beside the truth.

The true gain is the SNR of the search's result less that of the untuned estimator, against
references that the search never saw. The possible gain is that of a search that has them.
"""

import numpy as np
from common import command_line, print_table
from joblib import Parallel, delayed
from tuning_cases import AS_RECORDED, ESTIMATORS, LEVELS, WITHOUT_REMIXING, cases

from skecg import OptunaSearch
from skecg.metrics import snr

# The judge's constants were chosen with other seeds, on the tuning data.
REPEATS, SEED = 4, 7  # 80 cases
SHORT = 2.8  # s; too little to remix


def outcome(estimator, space, noisy, clean, groups):
    """Return the claimed, the true and the possible gain in dB.

    Last comes the error of the report's gain over no cleaning.
    """
    blind, informed = (
        OptunaSearch(estimator, space, random_state=0).fit(noisy, y, groups=groups)
        for y in (None, clean)
    )
    untuned = estimator.score(noisy, clean)
    true, possible = (search.score(noisy, clean) - untuned for search in (blind, informed))
    rough, over_nothing = blind.report_.over_nothing, untuned + true - snr(clean, noisy)
    error = rough.mean - over_nothing if rough else np.nan
    return blind.report_.claim, true, possible, error


def _level(level):
    return "as recorded" if level == AS_RECORDED else f"{level} dB"


def _summary(name, outcomes):
    claim, true, possible, _ = outcomes.T
    share = f"{100 * true.sum() / possible.sum():.0f} %"
    excess = claim - 1.5 * true
    means = claim.mean(), true.mean(), possible.mean()
    return [name, len(true), *means, share, true.min(), excess.max()]


def _run(data, estimators, seconds=None):
    def job(case):
        noisy, clean, groups, fs = case.signals(data)
        part = slice(seconds and round(seconds * fs))
        estimator, space = estimators[case.estimator](fs)
        return delayed(outcome)(
            estimator, space, noisy[..., part], clean[..., part], groups
        )

    chosen = cases(REPEATS, SEED, estimators)
    outcomes = np.array(Parallel(-1)(map(job, chosen)))
    header = ["patients", "strips", "estimator", "noise", "level"]
    header += ["claim", "true", "possible", "error of the gain over no cleaning"]
    rows = ([*c[:4], _level(c.level), *o] for c, o in zip(chosen, outcomes, strict=True))
    print_table("Each case, in dB", header, rows, digits=2)

    parts = {name: [c.estimator == name for c in chosen] for name in estimators}
    parts |= {_level(level): [c.level == level for c in chosen] for level in LEVELS}
    rows = [_summary(name, outcomes[part]) for name, part in parts.items()]
    header = ["cases", "number", "claim", "true gain", "possible gain", "share"]
    header += ["worst true gain", "worst claim, less 1.5 times the true gain"]
    print_table("Summary, in dB", header, [_summary("all", outcomes), *rows], digits=2)
    return outcomes


def gains(data):
    errors = np.abs(_run(data, ESTIMATORS)[:, 3])
    row = [np.nanmedian(errors), np.nanmax(errors), np.sum(errors > 3)]
    header = ["median", "worst", "cases over 3 dB"]
    print_table("The error of the gain over no cleaning, in dB", header, [row])


def by_sure(data):
    """Tune on records that are too short to remix, so that SURE judges."""
    _run(data, WITHOUT_REMIXING, SHORT)


if __name__ == "__main__":
    command_line(__doc__, gains, by_sure)

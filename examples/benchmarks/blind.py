"""Compare a search without a reference to one with it."""

from common import NOISES, command_line, print_table
from sklearn.pipeline import make_pipeline

from skecg import BaselineRemover, OptunaSearch, SWTShrink


def true_snrs(estimator, space, noisy, clean):
    """Return the SNR untuned, after a blind search, and after one with the reference."""
    searches = [
        OptunaSearch(estimator, space, n_trials=40, random_state=0).fit(noisy, y)
        for y in (None, clean)
    ]
    return [model.score(noisy, clean) for model in (estimator, *searches)]


def rows(data):
    for database in ("MIT-BIH", "LUDB"):
        X, fs = data.references(database)
        alone = SWTShrink(fs)
        behind = make_pipeline(BaselineRemover(fs), alone)
        same_space = {f"swtshrink__{name}": d for name, d in alone.search_space().items()}
        for kind in NOISES:
            for level in (0, 12):
                noisy, row = data.noisy(X, fs, kind, level), [database, kind, level]
                for estimator, space in ((alone, None), (behind, same_space)):
                    untuned, blind, informed = true_snrs(estimator, space, noisy, X)
                    row += [untuned, blind, informed - blind]
                yield row


def main(data):
    columns = [
        f"{where}: {what}"
        for where in ("alone", "behind")
        for what in ("untuned", "blind", "shortfall")
    ]
    print_table("Blind search", ["data", "noise", "dB in", *columns], rows(data), digits=2)


if __name__ == "__main__":
    command_line(__doc__, main)

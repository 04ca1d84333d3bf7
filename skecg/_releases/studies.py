"""How each release named and stored a study, where that differs from today's way."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np

#: The generation that each release wrote into its studies. The first wrote none.
GENERATIONS = {"0.1": None, "0.2": 2, "0.3": 4}
#: What a class is called in a study's name, if the same code once gave another class.
#: The presets' own pipeline differs from a plain one only for Records.
FORMER_NAMES = {"RecordPipeline": "Pipeline"}
#: Likewise for the modules of public objects, which a user's own scorer or step may name.
FORMER_MODULES = {
    "skecg._params": "skecg.base._params",
    "skecg._records.record": "skecg.io._record",
}
#: The version of the network that judged without a reference, which was part of the name.
REMIX_NETWORK_OF_0_2 = 2
# The fields that `load_beats` did not have in 0.1. They follow from the same recording as
# the others, so no name needs them.
_NEWER_BEAT_FIELDS = {"run", "rested"}


def remix_scorer_of_0_2(scorer: Any, human_fs: float) -> dict[str, Any]:
    """Return the fields that a `RemixScorer` had, by which it named its studies."""
    return {
        "fs": human_fs,
        "body": scorer.body,
        "has_leads": scorer.has_leads,
        "pairs": None,
    }


def without_newer_fields(X: Any) -> Any:
    """Return beats as 0.1 loaded them, and any other input as it is."""
    fields = (X.dtype.names or ()) if isinstance(X, np.ndarray) else ()
    if not _NEWER_BEAT_FIELDS.issubset(fields):
        return X
    names = [name for name in fields if name not in _NEWER_BEAT_FIELDS]
    return np.array(X[names], [(name, X.dtype[name]) for name in names])


def recover_database(name: str, path: Path) -> None:
    """Copy to a new `path` the studies that 0.1 stored elsewhere under that name.

    It took "~" for a folder's name, and cut a name at a question mark.
    """
    misplaced = Path(name.partition("?")[0])
    if not path.exists() and misplaced.is_file():
        with misplaced.open("rb") as file:
            if file.read(6) == b"SQLite":
                shutil.copyfile(misplaced, path)

"""One file's work, and what came of it."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..io import Record
from ..io._atomic import check_target
from ..io._errors import UncalibratedError
from ..io._files import open_record
from ..io._source import Request
from ._report import EXPECTED_ERRORS

#: A row of the table of a run.
Outcome = dict[str, Any]
_READ_OPTIONS = (
    "fs",
    "unit",
    "gain",
    "zero",
    "recording",
    "time_column",
    "decimal",
    "encoding",
)


def _ignore(*_: Any) -> None:
    pass


@dataclass
class Job:
    """One file to convert."""

    source: Path
    target: Path = Path()
    protected: Collection[Path] = ()  #: the command's inputs that its outputs might replace
    n_threads: int = 1
    #: Its output is there already, so that only the facts of its source are wanted.
    is_done: bool = False
    show: Callable[[str], None] = _ignore  #: names the stage beside the progress bar
    advance: Callable[[float], None] = _ignore  #: moves that bar by a share of this file
    notes: list[str] = field(default_factory=list)  #: for the user to read
    facts: Outcome = field(default_factory=dict)

    def read(self, options: Namespace, dtype: Any) -> Record:
        """Open the source, as `Lazy` if it is long, and say what is left out."""
        self.show("reading")
        leads = options.leads
        if isinstance(leads, str) and leads != "all":
            leads = [int(name) if name.isdecimal() else name for name in leads.split(",")]
        settings = {name: getattr(options, name) for name in _READ_OPTIONS}
        request = Request(leads=leads, annotators="all", dtype=dtype, **settings)
        try:
            record = open_record(self.source, request)
        except UncalibratedError:
            self.notes.append(f"{self.source}: kept in counts; --gain and --zero give mV.")
            record = open_record(self.source, replace(request, unit="counts"))
        if record.other_channels and options.leads is None:
            others = ", ".join(record.other_channels)
            self.notes.append(f"{self.source}: left out, as not ECG: {others}.")
        self.facts |= {
            "leads": len(record.leads),
            "seconds": record.signal.shape[1] / record.fs,
        }
        return record

    def scratch(self) -> Path | None:
        """Return a folder for a long signal's blocks; the system's may be in memory."""
        return next((folder for folder in self.target.parents if folder.is_dir()), None)

    def run(
        self, convert: Callable[["Job", Namespace], None], options: Namespace
    ) -> Outcome:
        """Convert the file, and return its row. A bad file raises nothing."""
        row = {"source": str(self.source), "output": str(self.target), "outcome": "done"}
        try:
            if options.output and not self.is_done:
                check_target(self.target, options.overwrite, self.protected)
            convert(self, options)
        except EXPECTED_ERRORS as error:
            named = str(error).startswith(str(self.source))
            self.notes.append(str(error) if named else f"{self.source}: {error}")
            row |= {"output": "", "outcome": "failed"}
        return row | self.facts | {"notes": self.notes}


def run_remotely(
    convert: Callable[[Job, Namespace], None], jobs: list[Job], options: Namespace
) -> list[Outcome]:
    """Run jobs on a cluster's worker, which may take them over from one that died."""
    rows = []
    for job in jobs:
        job.is_done |= (
            job.target.is_file()
            and job.target.stat().st_mtime_ns != options.stamps.get(job.target)
        )
        with warnings.catch_warnings(
            record=True, action="always", category=UserWarning
        ) as caught:
            row = job.run(convert, options)
        rows.append(
            row | {"notes": [*row["notes"], *(str(w.message) for w in caught or ())]}
        )
    return rows

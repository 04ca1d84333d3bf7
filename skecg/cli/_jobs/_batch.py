"""Find the recordings that a command names, and pair each with its output."""

import os
import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from unicodedata import normalize

from ...io import (
    COMPRESSED_SUFFIX,
    FORMATS,
    RECORD_SUFFIXES,
    SHEET_SUFFIXES,
    files_of,
    is_same_file,
    list_records,
    wfdb_base,
)
from .._report import EXPECTED_ERRORS
from ._job import Job, Outcome
from ._table import is_table

_NOT_DATA = re.compile(r"(?i)readme|licen[sc]e|sha\d+sums")


def _may_be_recording(path: Path) -> bool:
    return not (_NOT_DATA.match(path.name) or (path.suffix == ".csv" and is_table(path)))


def _sources(
    path: Path, suffixes: Collection[str], output: Path | None
) -> list[tuple[Path, Path]]:
    """Return the recordings that an input names, each with its folder below that input."""
    if not path.is_dir() or wfdb_base(path):
        return [(path, Path())]
    found = []
    for folder, below, _ in os.walk(path):
        below[:] = sorted(
            name
            for name in below
            if name[0] != "." and not (output and is_same_file(Path(folder, name), output))
        )
        listed = list_records(Path(folder), suffixes)
        inside = filter(_may_be_recording, listed)
        found += [(file, Path(folder).relative_to(path)) for file in inside]
    if not found:
        raise ValueError(f"{path} holds no {', '.join(suffixes)} files.")
    return found


def _target(
    source: Path,
    output: Path,
    options: Namespace,
    is_folder: bool,
    default_suffix: str | None,
) -> Path:
    base = wfdb_base(source)
    own_suffix = (
        ".hea" if base else source.suffix if source.suffix.lower() in FORMATS else ".csv"
    )
    wanted = getattr(options, "format", None)
    suffix = {None: default_suffix or own_suffix, "wfdb": ".hea"}.get(wanted, f".{wanted}")
    if is_folder:
        return output / ((base.name if base else source.stem) + suffix)
    if wanted and output.suffix and output.suffix.lower() != suffix:
        raise ValueError(f"--format is {wanted}, but the output ends in {output.suffix}.")
    return output if output.suffix else output.with_suffix(suffix)


def gather(
    inputs: list[Path],
    suffixes: Collection[str],
    output: Path | None,
    table: Path | None = None,
) -> tuple[dict[Path, Path], set[Path], dict[Path, str]]:
    """Return each recording with its folder, all their files, and the bad inputs."""
    sources: dict[Path, Path] = {}
    protected, failures = set(), {}
    for path in inputs:
        try:
            sources |= {
                wfdb_base(source) or source: below
                for source, below in _sources(path, suffixes, output)
                if not (table and is_same_file(source, table))
            }
        except EXPECTED_ERRORS as error:
            failures[path] = str(error)
    for source in sources:
        protected |= {source.resolve(), Path(f"{source}.hea").resolve()}
        with suppress(*EXPECTED_ERRORS):  # it is reported when its turn comes
            protected |= {file.resolve() for file in files_of(source)}
    return sources, protected, failures


class _AtRisk:
    """Finds the few inputs that an output might be, so that no job must try them all."""

    def __init__(self, inputs: Collection[Path]) -> None:
        self._inputs: dict[str | int, set[Path]] = defaultdict(set)
        for path in inputs:
            for key in self._keys(path):
                self._inputs[key].add(path)

    @staticmethod
    def _keys(path: Path) -> list[str | int]:
        """Return what a file shares with its companions, or with itself under any name."""
        places = path, path.resolve()
        stems = [str(p.parent.resolve() / p.name.partition(".")[0]) for p in places]
        keys: list[str | int] = [normalize("NFC", stem).casefold() for stem in stems]
        with suppress(OSError):
            keys += filter(None, [path.stat().st_ino])  # 0 where a disk has no such numbers
        return keys

    def near(self, target: Path) -> set[Path]:
        return set().union(*(self._inputs.get(key, ()) for key in self._keys(target)))


def _folds_case(path: Path) -> bool:
    """Say whether names that differ in case are one file there, as on macOS and Windows."""
    path = path.absolute()
    cased = (p for p in (path, *path.parents) if p.exists() and p.name != p.name.swapcase())
    found = next(cased, None)
    return found is not None and is_same_file(found, found.with_name(found.name.swapcase()))


def _check_table(table: Path, jobs: list[Job], spelling: Callable[[str], str]) -> None:
    """Refuse a table of the run that is also one of its outputs."""
    name, place = spelling(table.name), spelling(str(table.resolve()))
    for job in jobs:
        has_name = spelling(job.target.name) == name
        if has_name and spelling(str(job.target.resolve())) == place:
            raise ValueError(f"The table {table} is also the output of {job.source}.")


def _one_for_each_output(
    jobs: list[Job], options: Namespace, spelling: Callable[[str], str]
) -> tuple[list[Job], list[Outcome]]:
    """Return the jobs that keep their output, and the rows of those that lose it."""
    owners: dict[str, Job] = {}
    rows = []
    # A sheet of notes must not take the output from the recording that it is named after.
    for job in sorted(jobs, key=lambda job: job.may_be_other):
        key = spelling(str(job.target if options.output or options.plot else job.source))
        if (owner := owners.setdefault(key, job)) is not job:
            note = f"{job.source}: its output {job.target} is also that of {owner.source}."
            is_beside = job.may_be_other and not owner.may_be_other
            rows.append(job.row("skipped" if is_beside else "failed", [note]))
    kept = {job.source for job in owners.values()}
    return [job for job in jobs if job.source in kept], rows


def make_jobs(
    options: Namespace, suffixes: Collection[str], default_suffix: str | None
) -> tuple[list[Job], list[Outcome], set[Path]]:
    """Return the jobs, the rows of the inputs that cannot be run, and all input files."""
    table, inputs = Path(options.table or ""), [Path(name) for name in options.inputs]
    output = Path(options.output or table.parent)
    is_folder = len(inputs) > 1 or (inputs[0].is_dir() and not wfdb_base(inputs[0]))
    is_folder |= not options.output or output.is_dir()
    is_folder |= str(options.output).endswith(("/", os.sep))
    names_a_file = output.suffix.lower() in (*RECORD_SUFFIXES, COMPRESSED_SUFFIX)
    if is_folder and not output.is_dir() and (output.exists() or names_a_file):
        raise ValueError(f"With several inputs the output must be a folder; got {output}.")
    own_table = table if is_table(table) else None
    results = output if options.output else None  # a table's folder may hold inputs
    sources, protected, problems = gather(inputs, suffixes, results, own_table)
    at_risk, named, jobs = _AtRisk(protected), set(inputs), []
    for source, below in sources.items():
        folder = output / below if is_folder else output
        target = _target(source, folder, options, is_folder, default_suffix)
        may_be_other = source.suffix.lower() in SHEET_SUFFIXES and source not in named
        jobs.append(Job(source, target, at_risk.near(target), may_be_other=may_be_other))
    spelling = str.casefold if _folds_case(output) else str
    if options.table and options.output:
        _check_table(table, jobs, spelling)
    jobs, outbid = _one_for_each_output(jobs, options, spelling)
    refused = [Job(path).row("failed", [text]) for path, text in problems.items()]
    return jobs, refused + outbid, protected

"""Find the recordings that a command names, and pair each with its output."""

import os
import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from ..io._files import FORMATS, RECORD_SUFFIXES, files_of, list_records, wfdb_base
from ._job import Job, Outcome
from ._report import EXPECTED_ERRORS

COMPRESSED_SUFFIX = ".skecg"
_NOT_DATA = re.compile(r"(?i)readme|licen[sc]e|sha\d+sums")


def _sources(
    path: Path, suffixes: Collection[str], output: Path
) -> list[tuple[Path, Path]]:
    """Return the recordings that an input names, each with its folder below that input."""
    if not path.is_dir() or wfdb_base(path):
        return [(path, Path())]
    found = []
    for folder, below, _ in os.walk(path):
        below[:] = sorted(
            name
            for name in below
            if name[0] != "." and Path(folder, name).resolve() != output.resolve()
        )
        inside = [
            file
            for file in list_records(Path(folder), suffixes)
            if not _NOT_DATA.match(file.name)
        ]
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
    inputs: list[Path], suffixes: Collection[str], output: Path
) -> tuple[dict[Path, Path], set[Path], dict[Path, str]]:
    """Return each recording with its folder, all their files, and the bad inputs."""
    sources: dict[Path, Path] = {}
    protected, failures = set(), {}
    for path in inputs:
        try:
            sources |= {
                wfdb_base(source) or source: below
                for source, below in _sources(path, suffixes, output)
            }
        except EXPECTED_ERRORS as error:
            failures[path] = str(error)
    for source in sources:
        protected |= {source.resolve(), Path(f"{source}.hea").resolve()}
        with suppress(*EXPECTED_ERRORS):  # it is reported when its turn comes
            protected |= {file.resolve() for file in files_of(source)}
    return sources, protected, failures


def make_jobs(
    options: Namespace, suffixes: Collection[str], default_suffix: str | None
) -> tuple[list[Job], list[Outcome], set[Path]]:
    """Return the jobs, the rows of the inputs that cannot be run, and all input files."""
    output, inputs = Path(options.output or "."), [Path(name) for name in options.inputs]
    is_folder = len(inputs) > 1 or (inputs[0].is_dir() and not wfdb_base(inputs[0]))
    is_folder = is_folder or output.is_dir() or str(options.output).endswith(("/", os.sep))
    names_a_file = output.suffix.lower() in (*RECORD_SUFFIXES, COMPRESSED_SUFFIX)
    if is_folder and not output.is_dir() and (output.exists() or names_a_file):
        raise ValueError(f"With several inputs the output must be a folder; got {output}.")
    if options.scheduler:  # its workers have folders of their own
        output, inputs = output.absolute(), [path.absolute() for path in inputs]
    sources, protected, problems = gather(inputs, suffixes, output)
    sources.pop(Path(options.table or ""), None)
    by_stem = defaultdict(set)
    for path in protected:
        by_stem[path.name.partition(".")[0]].add(path)
    jobs: dict[Path, Job] = {}
    for source, below in sources.items():
        target = _target(
            source,
            output / below if is_folder else output,
            options,
            is_folder,
            default_suffix,
        )
        key = target if options.output or options.plot else source
        if key in jobs:
            problems[source] = (
                f"{source}: its output {target} is also that of {jobs[key].source}."
            )
        else:
            near = {name.partition(".")[0] for name in (target.name, target.resolve().name)}
            jobs[key] = Job(source, target, set().union(*(by_stem[stem] for stem in near)))
    refused = [
        {"source": str(path), "outcome": "failed", "notes": [text]}
        for path, text in problems.items()
    ]
    return list(jobs.values()), refused, protected

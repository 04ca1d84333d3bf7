"""Pair inputs with outputs, and convert them one by one."""

import os
import re
from argparse import Namespace
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed
from tqdm import tqdm

from ..io import Record, read_record
from ..io._atomic import check_target
from ..io._files import FORMATS, RECORD_SUFFIXES, files_of, list_records, wfdb_base
from ._report import EXPECTED_ERRORS, report

COMPRESSED_SUFFIX = ".skecg"
_NOT_DATA = re.compile(r"(?i)readme|licen[sc]e|sha\d+sums")


@dataclass(frozen=True)
class Job:
    """One file to convert."""

    source: Path
    target: Path
    protected: Collection[Path]  #: every input of the command
    n_threads: int
    show: Callable[[str], None]  #: names the stage beside the progress bar

    def read(self, options: Namespace, dtype: Any) -> Record:
        """Read the source as a recording, and say what is left out of it."""
        self.show("reading")
        leads = options.leads and [
            int(name) if name.isdecimal() else name for name in options.leads.split(",")
        ]
        record = read_record(
            self.source,
            options.fs,
            leads="all" if options.leads == "all" else leads,
            unit=options.unit,
            annotators="all",
            dtype=dtype,
            time_column=options.time_column,
            decimal=options.decimal,
            encoding=options.encoding,
        )
        if record.other_channels and not options.leads:
            report(
                f"{self.source}: left out, as not ECG: {', '.join(record.other_channels)}."
            )
        return record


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
    below: Path,
    options: Namespace,
    is_folder: bool,
    default_suffix: str | None,
) -> Path:
    base, output = wfdb_base(source), Path(options.output or ".")
    own_suffix = (
        ".hea" if base else source.suffix if source.suffix.lower() in FORMATS else ".csv"
    )
    wanted = getattr(options, "format", None)
    suffix = {None: default_suffix or own_suffix, "wfdb": ".hea"}.get(wanted, f".{wanted}")
    if is_folder:
        return output / below / ((base.name if base else source.stem) + suffix)
    if wanted and output.suffix and output.suffix.lower() != suffix:
        raise ValueError(f"--format is {wanted}, but the output ends in {output.suffix}.")
    return output if output.suffix else output.with_suffix(suffix)


def gather(
    inputs: list[Path], suffixes: Collection[str], output: Path
) -> tuple[dict[Path, Path], set[Path], list[Path]]:
    """Return each recording with its folder, all their files, and the bad inputs."""
    sources: dict[Path, Path] = {}
    protected, failures = set(), []
    for path in inputs:
        try:
            sources |= {
                wfdb_base(source) or source: below
                for source, below in _sources(path, suffixes, output)
            }
        except EXPECTED_ERRORS as error:
            failures.append(path)
            report(error)
    for source in sources:
        protected |= {source.resolve(), Path(f"{source}.hea").resolve()}
        with suppress(*EXPECTED_ERRORS):  # it is reported when its turn comes
            protected |= {file.resolve() for file in files_of(source)}
    return sources, protected, failures


def convert_all(
    convert: Callable[[Job, Namespace], None],
    options: Namespace,
    suffixes: Collection[str] = RECORD_SUFFIXES,
    default_suffix: str | None = None,
) -> int:
    """Convert every input, report those that fail, and return the exit status."""
    output, inputs = Path(options.output or "."), [Path(name) for name in options.inputs]
    is_folder = len(inputs) > 1 or (inputs[0].is_dir() and not wfdb_base(inputs[0]))
    is_folder = is_folder or output.is_dir() or str(options.output).endswith(("/", os.sep))
    names_a_file = output.suffix.lower() in (*RECORD_SUFFIXES, COMPRESSED_SUFFIX)
    if is_folder and not output.is_dir() and (output.exists() or names_a_file):
        raise ValueError(f"With several inputs the output must be a folder; got {output}.")
    sources, protected, failures = gather(inputs, suffixes, output)
    targets = {
        source: _target(source, below, options, is_folder, default_suffix)
        for source, below in sources.items()
    }
    owners = {target: source for source, target in reversed(targets.items())}
    bar = tqdm(total=len(targets), unit="file", disable=options.quiet)

    def run(source: Path, target: Path) -> None:
        try:
            if (options.output or options.plot) and owners[target] != source:
                raise ValueError(f"its output {target} is also that of {owners[target]}.")
            if options.output:
                check_target(target, options.overwrite, protected)
            n_threads = options.jobs if len(targets) == 1 else 1
            convert(Job(source, target, protected, n_threads, bar.set_postfix_str), options)
        except EXPECTED_ERRORS as error:
            failures.append(source)
            report(error if str(error).startswith(str(source)) else f"{source}: {error}")
        bar.update()

    with bar:
        Parallel(options.jobs, require="sharedmem")(
            delayed(run)(*pair) for pair in targets.items()
        )
        bar.set_postfix_str(f"{len(failures)} failed" if failures else "done")
    return 1 if failures else 0

"""The commands and their options."""

import argparse
from functools import partial
from typing import Any, NoReturn

from .. import __version__
from .._params import HEART_RATE, N_JOBS, NONE, POSITIVE, integer, number
from ..io import FORMATS
from . import _demo, _denoise
from ._jobs import request_of

_FORMATS = ("wfdb", *(suffix[1:] for suffix in FORMATS))
_ALLOWED = {
    "jobs": N_JOBS,
    "fs": POSITIVE | NONE,
    "trials": integer(1),
    "steps": integer(1),
    "heart_rate": HEART_RATE,
    "threshold": number(0, 1, above=True),
    "seed": integer(0, 2**32 - 1),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skecg: {message}. See '{self.prog} --help'.\n")


def _option(to: Any, flags: str, summary: str, **settings: Any) -> None:
    to.add_argument(*flags.split(), help=summary, **settings)


def _switch(to: Any, flags: str, summary: str) -> None:
    _option(to, flags, summary, action="store_true")


def _number(to: Any, flag: str, default: float, summary: str) -> None:
    _option(
        to, flag, f"{summary} (default: {default})", type=type(default), default=default
    )


def _add_files(
    to: _Parser, output: str | None = "a file for one input, or else a folder"
) -> None:
    _option(to, "inputs", "files, or folders to search", nargs="+", metavar="INPUT")
    if output:
        _option(to, "-o --output", output, required=True)
    _option(to, "--fs", "sampling rate in Hz, if a file lacks an exact one", type=float)
    _option(to, "-j --jobs", "number of threads; -1 for all cores", type=int, default=1)


def _add_reading(to: _Parser) -> None:
    add = partial(_option, to)
    add("--leads", "names or positions with commas between, or 'all' (default: the ECG)")
    add("--unit", "V, mV, uV or counts, for files that do not state it")
    add("--gain", "counts in a millivolt, for files of counts", type=float)
    add("--zero", "the count that stands for 0 mV", type=float)
    add("--recording", "which to read, from 0, of several, such as sheets", type=int)
    add("--time-column", "name or position of a text file's time column")
    add("--decimal", "a text file's decimal mark", choices=(".", ","), metavar="MARK")
    add("--encoding", "a text file's encoding, such as cp1251")


def parser() -> argparse.ArgumentParser:
    """Return the parser of the command line."""
    whole = _Parser(
        prog="skecg", description="Clean, measure and compress electrocardiograms."
    )
    whole.add_argument("--version", action="version", version=f"skecg {__version__}")
    whole.set_defaults(resume=False, table=None, scheduler=None, estimator=None)
    commands = whole.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> _Parser:
        added = commands.add_parser(name, help=summary, description=summary)
        _switch(added, "--overwrite", "replace files, but never an input")
        _switch(added, "-q --quiet", "show no progress, nor the report of tune")
        return added

    demo = command("demo", "Tune a denoiser, and score it on patients that it never saw.")
    _option(
        demo, "folder", "real records (default: synthetic)", nargs="?", metavar="FOLDER"
    )
    _option(
        demo, "-o --output", "the picture (default: %(default)s)", default=_demo.PICTURE
    )
    _number(demo, "--trials", 40, "trials in each search")
    _number(demo, "--seed", 0, "seed of the data and the search")

    denoise = command("denoise", "Clean recordings.")
    _add_files(denoise)
    how = denoise.add_mutually_exclusive_group()
    _option(
        how, "--method", "default: %(default)s", choices=_denoise.METHODS, default="clean"
    )
    _option(how, "--model", "instead, a file that 'skecg tune' wrote")
    _switch(denoise, "--plot", "save a picture beside each output")

    tune = command("tune", "Choose and tune a denoiser on recordings, with no reference.")
    _add_files(tune, "the model's file")
    _option(
        tune, "--method", "tune this one, in place of choosing", choices=_denoise.METHODS
    )
    _switch(tune, "--adapt", "also train the network; needs PyTorch")
    _number(tune, "--steps", 500, "of that training")
    _number(tune, "--trials", 25, "of the search")
    _number(tune, "--seed", 0, "seed of the search and the training")
    _switch(tune, "--plot", "save a picture beside the model")

    quality = command(
        "quality", "Say which stretches of recordings can be trusted, and why."
    )
    _add_files(quality, output=None)
    _option(quality, "-o --output", "for the table of bad stretches: a file, or a folder")
    _switch(quality, "--annotations", "write it as WFDB annotations, not CSV")
    _switch(quality, "--plot", "save a picture beside it, or in this folder")
    _number(quality, "--threshold", 0.5, "the lowest usable score, from 0 to 1")

    measure = command("measure", "Measure rate, intervals, ST levels and variability.")
    _add_files(measure, output=None)
    _option(measure, "-o --output", "a CSV file or a folder (default: print the table)")
    each = measure.add_mutually_exclusive_group()
    _switch(each, "--beats", "write a table for each file, with a row for each beat")
    _switch(each, "--annotations", "write each file's waves as WFDB annotations")
    _switch(measure, "--plot", "save a picture of each file's beats, beside the output")

    compress = command("compress", "Compress recordings to a limit on the error.")
    _add_files(compress)
    limit = compress.add_mutually_exclusive_group()
    _number(limit, "--max-prd", 5.0, "in percent")
    _option(
        limit, "--max-error", "instead, the most that a sample is off, in mV", type=float
    )

    decompress = command(
        "decompress", "Write compressed recordings out, by default as WFDB."
    )
    _add_files(decompress)

    summary = "Compile every method now, for an image or a cluster."
    compiling = commands.add_parser("compile", help=summary, description=summary)
    _switch(compiling, "-q --quiet", "show no progress")

    for one in (denoise, tune, quality, measure):
        summary = "typical beats a minute, if not a human adult's"
        _option(one, "--heart-rate", summary, type=float)
    for one in (denoise, tune, quality, measure, compress):
        _add_reading(one)
    for one in (denoise, decompress):
        _option(
            one, "--format", "of the output, if its name does not say", choices=_FORMATS
        )
    for one in (denoise, measure, compress):
        _switch(one, "--resume", "skip the files whose output is there")
        _option(one, "--table", "a CSV file for each file's outcome and figures")
        _option(one, "--scheduler", "address of a Dask cluster that sees the same files")
    return whole


def check(options: argparse.Namespace) -> None:
    """Refuse bad values, and add what follows from the others."""
    for name, allowed in _ALLOWED.items():
        if name in options:
            allowed.check(f"--{name.replace('_', '-')}", getattr(options, name))
    if "leads" in options:
        request_of(options).check()
    options.wants_facts = bool(options.table)

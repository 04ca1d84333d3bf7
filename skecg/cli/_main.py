"""Run a command."""

import argparse
import gc
import signal
import warnings
from collections.abc import Sequence

import numpy as np

from .. import presets
from .._dsp import NOTICE
from ..io import COMPRESSED_SUFFIX
from . import _compile, _compress, _demo, _denoise, _measure, _quality, _tune
from ._jobs import convert_all
from ._options import check, parser
from ._report import EXPECTED_ERRORS, report


def _run(options: argparse.Namespace) -> int:
    check(options)
    if options.command == "demo":
        return _demo.demo(options)
    if options.command == "compile":
        return _compile.compile_all(options)
    if options.command == "tune":
        return _tune.tune(options)
    if options.command == "quality":
        suffix = _quality.suffix(options)
        rows = convert_all(_quality.quality, options, default_suffix=suffix)
    elif options.command == "measure":
        rows = _measure.measure_all(options)
    elif options.command == "denoise":
        if options.model:  # so that a bad file is reported only once
            presets.from_file(options.model)
        rows = convert_all(_denoise.denoise, options)
    elif options.command == "compress":
        _compress.make_compressor(options)  # likewise a bad limit
        rows = convert_all(_compress.compress, options, default_suffix=COMPRESSED_SUFFIX)
    else:
        rows = convert_all(_compress.decompress, options, [COMPRESSED_SUFFIX], ".hea")
    return int(any(row["outcome"] == "failed" for row in rows))


def _take_over_the_process(is_quiet: bool) -> None:
    # glibc keeps twice as much free memory as the largest block freed so far, if that was
    # under 32 MiB. Without this it hands back each block's arrays, to fault them in anew.
    np.empty(31 * 2**20, np.uint8)
    # Compiling makes many objects, and each collection would go over all that is imported.
    gc.freeze()
    gc.set_threshold(20_000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up, as after Ctrl-C
    NOTICE.is_wanted = not is_quiet


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments. By default those of the process.

    Returns
    -------
    int
        The exit status: 0 if all went well, 1 if any file failed, 2 if nothing could be
        started, and 130 after an interrupt.

    Examples
    --------
    >>> from skecg.cli import main
    >>> main(["denoise", "absent.csv", "-o", "clean.csv", "--quiet"])
    1
    """
    options = parser().parse_args(argv)
    if argv is None:  # the process is the command's own
        _take_over_the_process(options.quiet)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: report(message)
        try:
            return _run(options)
        except EXPECTED_ERRORS as error:
            report(error)
            return 2
        except KeyboardInterrupt:
            report("interrupted.")
            return 130

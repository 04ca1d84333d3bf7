"""Read annotation files, on which the wfdb package can hang."""

import glob
import re
from pathlib import Path

import numpy as np

from ....base._record import Annotation
from ..marks import COMMENT

NOT_ANNOTATIONS = {"hea", "dat", "mat", "xyz", "edf", "npy", "csv", "txt", "png", "skecg"}
_SYMBOLS = dict(enumerate(' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'))
_SKIP, _NUM, _SUBTYPE, _CHAN, _NOTE = range(59, 64)


def annotators_present(base: Path, own: list[Path]) -> list[str]:
    """Return the extensions of a record's annotation files, given its `own` other files."""
    found = []
    for path in sorted(base.parent.glob(f"{glob.escape(base.name)}.*")):
        extension = path.name[len(base.name) + 1 :]
        if (
            path in own
            or extension in NOT_ANNOTATIONS
            or not re.fullmatch(r"\w+", extension)
        ):
            continue
        if path.is_file() and path.stat().st_size >= 2:
            with path.open("rb") as file:
                file.seek(-2, 2)
                if file.read() == b"\0\0":  # the mark that ends every annotation file
                    found.append(extension)
    return found


def _entries(data: bytes) -> list[list]:
    """Return the time, code, note, subtype, chan and num of each mark in MIT's format."""
    words = np.frombuffer(data, "<u2", len(data) // 2).tolist()
    entries: list[list] = []
    place = time = chan = num = 0
    while word := words[place]:
        code, value, place = word >> 10, word & 1023, place + 1
        signed = (value & 255 ^ 128) - 128
        if code == _SKIP:
            time += ((words[place] << 16 | words[place + 1]) ^ 2**31) - 2**31
            place += 2
        elif code == _NOTE:
            entries[-1][2] = data[2 * place :][:value].decode("latin-1").rstrip("\0")
            place += (value + 1) // 2
        elif code == _SUBTYPE:
            entries[-1][3] = signed
        elif code == _CHAN:
            entries[-1][4] = chan = value & 255
        elif code == _NUM:
            entries[-1][5] = num = signed
        else:
            time += value
            entries.append([time, code, "", 0, chan, num])
    return entries


def read_annotations(path: Path, frame_rate: float, fs: float) -> list[Annotation]:
    """Return the marks of a file, at the samples of signals of rate `fs`."""
    try:
        entries = _entries(path.read_bytes() or b"\0\0")
    except IndexError as error:
        raise ValueError(f"The annotations in {path.name} are damaged.") from error
    symbols, marks, is_defining = dict(_SYMBOLS), [], False
    for time, code, note, *numbers in entries:
        # Comments at time 0 may give the file's own resolution, and codes of its own.
        if time == 0 and symbols.get(code) == COMMENT:
            if match := re.fullmatch(r"## time resolution: *(\d+\.?\d*)", note):
                frame_rate = float(match[1]) or frame_rate
            elif note in ("## annotation type definitions", "## end of definitions"):
                is_defining = "end" not in note
            elif is_defining and (match := re.match(r"(\d+) (\S+)", note)):
                symbols[int(match[1])] = match[2]
            else:
                marks.append(Annotation(0, COMMENT, note, path.suffix[1:], *numbers))
        elif code:
            symbol = symbols.get(code, "").strip()
            note = note if symbol else f"Code {code} {note}".strip()
            sample = round(time * fs / frame_rate)
            marks.append(
                Annotation(sample, symbol or COMMENT, note, path.suffix[1:], *numbers)
            )
    return marks

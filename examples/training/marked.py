"""Gather strips whose waves are marked, from the tuning part of the public databases.

Cardiologists marked the waves of LUDB and the QT Database, and the beats of the Holter
records. The other waves are model-labelled by a teacher, or unknown if there is none.
"""

import csv
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from corpus import (
    TUNING_VFDB,
    at_rate,
    has_atrial_arrhythmia,
    holter_paths,
    twelve_lead_paths,
)
from scipy import ndimage, signal, special

from skecg._dsp import runs
from skecg._networks import NETWORK_FS as FS
from skecg._networks import Network
from skecg._networks.waves import OUTPUTS, QRS, VENTRICULAR, P, T, wave_odds
from skecg.beats import detect_beats
from skecg.io import Record, read_record

UNKNOWN = -1
_REPORTING = {"sel16773", "sel16786", "sel17152", "sel17453", "sel310"}
_REPORTING |= {f"sel{number}" for number in range(45, 53)}
_LENGTH = 14 * FS  # longer than a window, so that a strip can be played faster
_STRIPS_OF_A_RECORD = 36  # of each kind, lest a few patients stand for all
# Whether each kind of beat is ventricular, and whether it is supraventricular.
KINDS = dict.fromkeys("NLRBej", (0, 0)) | dict.fromkeys("AaJSn", (0, 1))
KINDS |= dict.fromkeys("VEr!", (1, 0)) | dict.fromkeys("FQ?/f", (UNKNOWN, UNKNOWN))
# SNOMED's early beats, trigeminy and bigeminy; the same in PTB-XL's table, and pacing.
_ECTOPY = (
    "17338001",
    "284470004",
    "251180001",
    "251173003",
    "PVC",
    "PAC",
    "BIGU",
    "TRIGU",
    "PACE",
)
_SURE, _UNSURE = (
    0.8,
    0.25,
)  # a teacher's wave is a label above one, and none below the other


class Strip(NamedTuple):
    """A lead at the networks' rate, and for each output and sample 1, 0 or `UNKNOWN`."""

    signal: np.ndarray
    labels: np.ndarray


def _span(start: float, stop: float) -> slice:
    return slice(max(round(start), 0), max(round(stop), 0))


def _waves_of(record: Record) -> list[tuple[str, float, float, float]]:
    """Return the symbol, onset, peak and end of each wave; a bound may be NaN."""
    marks = [(m.symbol, m.sample * FS / record.fs + 0.5) for m in record.annotations]
    padded = [("", np.nan), *marks, ("", np.nan)]
    return [
        (symbol, onset if left == "(" else np.nan, peak, end if right == ")" else np.nan)
        for (left, onset), (symbol, peak), (right, end) in zip(
            padded, marks, padded[2:], strict=False
        )
        if symbol not in "()"
    ]


def _by_cardiologists(record: Record, n_times: int, beats: np.ndarray) -> np.ndarray:
    """Return the labels of a record's marks. Not all of its `beats` may have any."""
    waves, labels = _waves_of(record), np.full((len(OUTPUTS), n_times), UNKNOWN, np.int8)
    for one, following in pairwise(waves):
        first, last = np.nanmax(one[1:]), np.nanmin(following[1:])
        if not ((beats > first + 0.05 * FS) & (beats < last - 0.05 * FS)).any():
            labels[: T + 1, _span(first, last)] = 0
    for _, *points in waves:
        labels[: T + 1, _span(np.nanmin(points), np.nanmax(points))] = 0
    for symbol, onset, peak, end in waves:
        if symbol != "u":
            row = {"p": P, "t": T}.get(symbol, QRS)
            reach = (0.25 if row == T else 0.1) * FS
            bounds = np.where(
                np.isnan([onset, end]), [peak - reach, peak + reach], [onset, end]
            )
            labels[row, _span(*bounds)] = UNKNOWN
            labels[row, _span(np.fmin(onset, peak - 0.1 * reach), np.fmax(end, peak))] = 1
    symbols = {wave[0] for wave in waves}
    if "t" not in symbols:  # they were too hard to mark, not absent
        labels[T] = UNKNOWN
    if "p" not in symbols and "Sinus" in "".join(record.comments):
        labels[P] = UNKNOWN
    return labels


def _cut(leads: np.ndarray, labels: np.ndarray, starts) -> Iterator[Strip]:
    for start in starts:
        for x, own in zip(leads, labels, strict=True):
            if (part := x[start : start + _LENGTH]).std() > 1e-3:  # mV; less is a dead lead
                yield Strip(part.astype(np.float32), own[:, start : start + _LENGTH].copy())


def _delineated(folder: Path) -> Iterator[tuple[str, str, Iterator[Strip]]]:
    for number in range(1, 71):
        path = folder / "ludb" / str(number)
        beats = detect_beats(at_rate(whole := read_record(path)), FS, method="fast")
        for lead in whole.leads:
            record = read_record(path, leads=lead, annotators=lead)
            x = at_rate(record)
            labels = _by_cardiologists(record, x.shape[1], beats)
            if not any(
                word in "".join(record.comments) for word in ("xtrasystol", "pacing")
            ):
                labels[VENTRICULAR:, labels[QRS] == 1] = 0
            yield "ludb", path.name, _cut(x, labels[None], [0])
    for path in sorted(folder.glob("qtdb/*.hea")):
        if path.stem not in _REPORTING:
            record = read_record(path, leads="all", annotators="q1c")
            x = at_rate(record)
            labels = _by_cardiologists(
                record, x.shape[1], detect_beats(x, FS, method="fast")
            )
            starts = np.arange(0, x.shape[1] - _LENGTH, 3 * FS)
            known = [(labels[QRS, k : k + _LENGTH] != UNKNOWN).mean() for k in starts]
            yield "qtdb", path.stem, _cut(x, [labels] * 2, starts[np.argsort(known)[-6:]])


def _taught(own: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """Return one kind of wave's labels, from its chances in a lead and in all leads."""
    labels = np.zeros(len(own), np.int8)
    for start, stop in runs(np.maximum(own, shared) > _UNSURE):
        sure = [p[start:stop] for p in (own, shared) if p[start:stop].max() > _SURE]
        is_whole = sure and len(runs(sure[0] > 0.5)) == 1
        labels[start:stop] = sure[0] > 0.5 if is_whole else UNKNOWN
    return labels


def _by_beats(
    leads: np.ndarray, beats: np.ndarray, kinds: list, teacher: Network | None
) -> np.ndarray:
    """Return labels for each lead, given where the beats are and of what kind."""
    labels = np.full((len(leads), len(OUTPUTS), leads.shape[1]), UNKNOWN, np.int8)
    if teacher:
        odds, places = wave_odds(leads, FS, teacher)
        times = np.arange(leads.shape[1])
        chances = special.expit([[np.interp(times, places, y) for y in x] for x in odds])
        for own, found in zip(labels, chances, strict=True):
            own[: T + 1] = list(map(_taught, found[: T + 1], chances.mean(axis=0)))
    for own in labels:
        complexes = runs(own[QRS] == 1)
        own[QRS] = 0
        for beat, kind in zip(beats, kinds, strict=True):
            holds = (complexes[:, 0] - 0.02 * FS <= beat) & (beat < complexes[:, 1])
            if holds.sum() == 1 and 0.05 < np.ptp(complexes[holds]) / FS < 0.25:
                start, stop = complexes[holds][0]
            else:
                own[: T + 1, _span(beat - 0.13 * FS, beat + 0.15 * FS)] = UNKNOWN
                start, stop = beat - 0.015 * FS, beat + 0.015 * FS
            own[:, _span(start, stop)] = np.array([0, 1, 0, *kind])[:, None]
            if not (own[T, _span(stop, stop + 0.3 * FS)] == 1).any():  # each beat has one
                own[T, _span(stop, stop + 0.5 * FS)] = UNKNOWN
    labels[..., : FS // 5] = labels[..., -FS // 5 :] = UNKNOWN  # a beat may be cut there
    return labels


def _rhythms(record: Record, n_times: int) -> np.ndarray:
    """Return the name of the annotated rhythm at each sample."""
    marks = [m for m in record.annotations if m.note.startswith("(")]
    changes = [m.sample * FS / record.fs for m in marks]
    names = np.array(["", *(m.note for m in marks)])
    return names[np.searchsorted(changes, np.arange(n_times))]


def _holters(folder: Path, teacher: Network | None) -> Iterator[tuple[str, str, Iterator]]:
    for path in holter_paths(folder):
        leads = at_rate(record := read_record(path))
        marks = [m for m in record.annotations if m.symbol in KINDS]
        beats = np.array([m.sample * FS / record.fs for m in marks])
        kinds = [KINDS[m.symbol] for m in marks]
        labels = _by_beats(leads, beats, kinds, teacher)
        labels[:, P, np.isin(_rhythms(record, leads.shape[1]), ["(AFIB", "(AFL"])] = 0
        n_strips = leads.shape[1] // _LENGTH
        groups = {"holter": np.arange(n_strips)}
        for name, kind in {"ventricular": (1, 0), "early": (0, 1)}.items():
            found = np.unique(beats[[own == kind for own in kinds]] // _LENGTH).astype(int)
            groups[name] = found[found < n_strips]
        for name, found in groups.items():
            starts = found[:: len(found) // _STRIPS_OF_A_RECORD + 1] * _LENGTH
            yield name, path.stem, _cut(leads, labels, starts)


def _cycles(x: np.ndarray) -> np.ndarray:
    """Return labels of complexes for a tachycardia, on the more pointed side of its waves.

    They are unknown wherever its cycles are uneven.
    """
    waves = signal.sosfiltfilt(
        signal.butter(2, [1.5, 25], "bandpass", fs=FS, output="sos"), x
    )
    hertz, power = signal.periodogram(waves, FS, "hann")
    rate = hertz[np.argmax(power * (hertz > 1.8) * (hertz < 5.5))]
    smooth = signal.sosfiltfilt(signal.butter(2, 1.8 * rate, fs=FS, output="sos"), waves)
    upright = np.sign(np.sum(waves**3)) * smooth
    peaks = signal.find_peaks(
        upright, distance=0.65 * FS / rate, prominence=smooth.std() / 2
    )[0]
    labels = np.full(len(x), UNKNOWN, np.int8)
    is_even = np.abs(np.diff(peaks) * rate / FS - 1) < 0.2
    for k in np.flatnonzero(ndimage.minimum_filter1d(is_even, 5)):
        from_peak = 0.5 - np.abs(np.linspace(-0.5, 0.5, peaks[k + 1] - peaks[k]))
        labels[peaks[k] : peaks[k + 1]] = np.select(
            [from_peak < 0.2, from_peak > 0.3], [1, 0], UNKNOWN
        )
    return labels


def _tachyarrhythmias(folder: Path) -> Iterator[tuple[str, str, Iterator[Strip]]]:
    """Yield ventricular ones, in which each wave is a beat, except in fibrillation."""
    for number in TUNING_VFDB:
        leads = at_rate(record := read_record(folder / "vfdb" / str(number)))
        rhythms = _rhythms(record, leads.shape[1])
        for kind, names in {
            "tachycardia": ["(VT", "(VFL"],
            "chaos": ["(VF", "(VFIB"],
        }.items():
            labels = np.full((len(leads), len(OUTPUTS), leads.shape[1]), UNKNOWN, np.int8)
            is_in = np.isin(rhythms, names)
            for start, stop in runs(is_in):
                for part in np.array_split(
                    np.arange(start, stop), (stop - start) // (5 * FS) + 1
                ):
                    for own, x in zip(labels, leads[:, part], strict=True):
                        own[:, part] = np.array([0, 0, UNKNOWN, 1, 0])[:, None]
                        if kind == "tachycardia":
                            own[QRS, part] = _cycles(x) if len(x) > 2 * FS else UNKNOWN
            starts = np.arange(0, len(is_in) - _LENGTH, 3 * FS)
            known = [(labels[:, QRS, k : k + _LENGTH] != UNKNOWN).mean() for k in starts]
            starts = starts[np.array(known) > 0.25]
            yield (
                kind,
                str(number),
                _cut(leads, labels, starts[:: len(starts) // _STRIPS_OF_A_RECORD + 1]),
            )


def _resting(folder: Path, teacher: Network | None) -> Iterator[tuple[str, str, Iterator]]:
    with (folder / "ptbxl/ptbxl_database.csv").open(encoding="utf-8") as file:
        notes = {
            Path(row["filename_hr"]).name: row["scp_codes"]
            + "PAC" * bool(row["extra_beats"])
            for row in csv.DictReader(file)
        }
    for database, path in twelve_lead_paths(folder):
        if database in ("chapman", "ptbxl"):
            leads = at_rate(record := read_record(path))
            note = notes.get(path.stem, "".join(record.comments))
            has_no_p = has_atrial_arrhythmia(record) or "AFIB" in note or "AFLT" in note
            beats = detect_beats(leads, FS, method="fast")
            kind = KINDS["Q" if any(code in note for code in _ECTOPY) else "N"]
            if has_no_p or teacher:
                labels = _by_beats(leads, beats, [kind] * len(beats), teacher)
                labels[:, P] *= not has_no_p
                yield (
                    "atrial" if has_no_p else "resting",
                    path.stem,
                    _cut(leads, labels, [0]),
                )


def _handheld(folder: Path, teacher: Network | None) -> Iterator[tuple[str, str, Iterator]]:
    with (folder / "cinc2017/REFERENCE.csv").open() as file:
        rhythms = {name: label for name, label in csv.reader(file) if name <= "A05000"}
    for name, rhythm in rhythms.items() if teacher else ():
        lead = at_rate(read_record(folder / "cinc2017" / name))[:, -_LENGTH - FS : -FS]
        if rhythm != "~" and lead.shape[1] == _LENGTH:
            beats = detect_beats(lead, FS, method="fast")
            kind = KINDS["N" if rhythm == "N" else "Q"]
            labels = _by_beats(lead, beats, [kind] * len(beats), teacher)
            odds = wave_odds(lead, FS, teacher)[0][0, QRS]
            # Nobody marked these beats, so the detector and the teacher must agree.
            if len(runs(odds > 0)) == len(beats) and (labels[0, QRS] < 0).mean() < 0.04:
                labels[:, P] *= rhythm != "A"
                kind_of_strip = "handheld atrial" if rhythm == "A" else "handheld"
                yield kind_of_strip, name, _cut(lead, labels, [0])


def gather(folder: Path, teacher: Network | None) -> dict[str, dict[str, list[Strip]]]:
    """Return strips by their kind and their record."""
    found: dict = defaultdict(lambda: defaultdict(list))
    sources = [_delineated(folder), _tachyarrhythmias(folder)]
    sources += [source(folder, teacher) for source in (_holters, _resting, _handheld)]
    for source in sources:
        for kind, name, strips in source:
            found[kind][name].extend(strips)
    return {kind: {k: v for k, v in own.items() if v} for kind, own in found.items()}

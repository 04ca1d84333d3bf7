"""Gather clean ECGs and real noise from the tuning part of the public databases."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from skecg._dsp.gaps import bridge_by_lines
from skecg._dsp.resampling import resample
from skecg._networks import NETWORK_FS as FS
from skecg._noise.regularity import is_regular
from skecg.beats._qrs import find_qrs
from skecg.datasets import DS1
from skecg.io import Record, read_record

#: Strips of ten seconds and unit variance, shape (n_strips, STRIP), by their kind.
Corpus = dict[str, np.ndarray]

STRIP = 10 * FS
TUNING_VFDB = range(418, 431)
# The share of each database's strips that is quiet enough to be a target. What noise
# the targets hold, the network learns to keep.
_QUIET_SHARES = {
    "mitdb": 0.65, "svdb": 0.4, "ludb": 0.85, "chapman": 0.6, "ptbxl": 0.6,
    "cinc2017": 0.2, "vfdb": 0.3, "ectopic": 0.6, "atrial": 0.7, "ventricular": 0.9,
}  # fmt: skip
# The next so many are kept too, as "fair" ones. Their faint noise is any real ECG's.
_FAIR_SHARE = 0.3
_ATRIAL_CODES = ("164889003", "164890007")  # SNOMED's fibrillation and flutter
_VENTRICULAR_RHYTHMS = ("(VT", "(VF", "(VFL", "(VFIB")
_LEAST_NOISE = 0.5  # of the median beat; fainter noise is mixed with the heart's own change
_BEFORE = 0.35  # of an interval; a beat starts there, between the T and the P wave
# A complex changes from beat to beat by more than most noise, so none of it is kept.
_QRS_REACH = 0.05  # s
_HIGHPASS = signal.butter(4, 0.5, "highpass", fs=FS, output="sos")


def holter_paths(folder: Path) -> list[Path]:
    """Return the Holter records whose beats are labelled."""
    svdb = [path for path in sorted(folder.glob("svdb/*.hea")) if path.stem <= "868"]
    return [folder / "mitdb" / name for name in DS1] + svdb


def twelve_lead_paths(folder: Path) -> list[tuple[str, Path]]:
    """Return the resting records, each with the name of its database."""
    paths = [folder / "ludb" / str(number) for number in range(1, 71)]
    paths += [p for p in sorted(folder.glob("chapman/JS*.hea")) if p.stem <= "JS00500"]
    with (folder / "ptbxl/ptbxl_database.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if int(row["strat_fold"]) <= 8]
    paths += [folder / "ptbxl" / row["filename_hr"] for row in rows[:500]]
    paths += sorted(folder.glob("cinc2011/*.hea"))[:300]
    return [(path.relative_to(folder).parts[0], path) for path in paths]


def has_atrial_arrhythmia(record: Record) -> bool:
    """Say whether a record's header has the code of atrial fibrillation or flutter."""
    return any(code in "".join(record.comments) for code in _ATRIAL_CODES)


def at_rate(record: Record) -> np.ndarray:
    """Return a record's leads without gaps, at the networks' rate."""
    return resample(np.array(list(map(bridge_by_lines, record.signal))), record.fs, FS)


def _strips(leads: np.ndarray, step: int = STRIP) -> np.ndarray:
    """Cut leads into strips, shape (n_leads, n_strips, STRIP)."""
    if leads.shape[1] < STRIP:
        return np.empty((len(leads), 0, STRIP), np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(leads, STRIP, axis=1)
    return windows[:, ::step].astype(np.float32)


def highpass(leads: np.ndarray) -> np.ndarray:
    """Return leads without their wander, as every target is."""
    return signal.sosfiltfilt(_HIGHPASS, leads)


def _references(leads: np.ndarray, step: int = STRIP) -> np.ndarray:
    return _strips(highpass(leads), step)


def _quiet_and_fair(strips: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    # A wide median ignores the beats and follows the baseline.
    slow = np.array([ndimage.median_filter(x[::8], 45).std() for x in strips])
    fast = np.quantile(np.abs(np.diff(strips, 2)), 0.6, axis=1)
    badness = np.maximum(slow / np.median(slow), fast / np.median(fast))
    quiet, fair = np.quantile(badness, [share, min(share + _FAIR_SHARE, 1)])
    return strips[badness <= quiet], strips[(badness > quiet) & (badness <= fair)]


def _less_median_beat(x: np.ndarray, beats: np.ndarray) -> tuple[np.ndarray, float]:
    """Return a regular strip without its median beat, and that beat's standard deviation.

    Only the part from the first of `beats` to the last is sound.
    """
    usual = np.median(np.diff(beats))
    before, length = round(_BEFORE * usual), round(usual)
    windows = x.take(beats[:, None] + np.arange(length) - before, mode="clip")
    beat = np.median(windows - np.median(windows, axis=1, keepdims=True), axis=0)
    beat -= np.linspace(beat[0], beat[-1], length)  # so that beats join without a step
    rest, reach = x.astype(np.float64), round(_QRS_REACH * FS)
    for mark in beats:
        first = max(mark - before, 0)
        part = rest[first : mark - before + length]
        part -= beat[first - mark + before :][: len(part)]
        rest[max(mark - reach, 0) : mark + reach + 1] = np.nan
    return bridge_by_lines(rest), float(beat.std())


def _noise_in(leads: np.ndarray) -> Iterator[np.ndarray]:
    """Yield what is left of the regular, noisy strips of leads that share their beats."""
    for strips in _strips(leads, STRIP // 2).swapaxes(0, 1).astype(np.float64):
        marks = (find_qrs(x, FS) for x in strips)
        beats = next((found for found in marks if is_regular(found, STRIP)), None)
        if beats is None:
            continue
        for x in strips:
            rest, size = _less_median_beat(x, beats)
            inside = rest[beats[0] : beats[-1]]
            if inside.std() > _LEAST_NOISE * size > 0:
                yield np.pad(inside, (beats[0], STRIP - beats[-1]), "reflect")


def _holters(folder: Path) -> Iterator[tuple[str, np.ndarray]]:
    for path in holter_paths(folder):
        database, record = path.parent.name, read_record(path)
        strips = _references(at_rate(record))
        marks = [m.sample * FS / record.fs for m in record.annotations if m.symbol in "VFE"]
        # So many strips a record at most, lest a few patients stand for all.
        ectopic = np.unique(np.array(marks, int) // STRIP)
        ectopic = ectopic[ectopic < strips.shape[1]][:: len(ectopic) // 40 + 1]
        yield "ectopic", strips[:, ectopic]
        yield database, strips[0]
        yield database, strips[1, ::2]
    for number in TUNING_VFDB:
        record = read_record(folder / "vfdb" / str(number))
        strips = _references(at_rate(record), STRIP // 2)
        starts = np.arange(strips.shape[1]) * 5 * record.fs
        changes = [mark.sample for mark in record.annotations]
        rhythms = np.array(["(NOISE", *(mark.note for mark in record.annotations)])
        seen = rhythms[
            np.searchsorted(changes, starts[:, None] + np.arange(11) * record.fs)
        ]
        is_sound = ~np.isin(seen, ["(NOISE", "(ASYS"]).any(axis=1)
        is_ventricular = np.isin(seen, _VENTRICULAR_RHYTHMS).mean(axis=1) > 0.2
        yield "ventricular", strips[:, is_sound & is_ventricular]
        yield "vfdb", strips[:, is_sound & ~is_ventricular][:, ::2]


def _twelve_leads(folder: Path) -> Iterator[tuple[str, np.ndarray]]:
    for database, path in twelve_lead_paths(folder):
        record = read_record(path)
        leads = at_rate(record)
        yield "twelve_lead", np.array(list(_noise_in(leads[[1, 0, *range(6, 12)]])))
        if has_atrial_arrhythmia(record):
            yield "atrial", _references(leads[[1, 1, 2, 5, 6, 6, 7]])
        if database != "cinc2011":
            yield database, _references(leads)


def _others(folder: Path) -> Iterator[tuple[str, np.ndarray]]:
    for number in range(1, 5001):
        leads = at_rate(read_record(folder / "cinc2017" / f"A{number:05d}"))
        yield "cinc2017", _references(leads)[:, 1:2]
        yield "handheld", np.array(list(_noise_in(leads)))
    for path in sorted(folder.glob("legemg/[1-7][AN]*.hea")):
        yield "leg", _strips(at_rate(read_record(path, leads="all")), FS)
    for kind in ("ma", "em", "bw"):
        record = read_record(folder / "nstdb" / kind, leads="all")
        yield kind, _strips(record.signal[:, :325_000], FS // 2)


def gather(folder: Path) -> Corpus:
    """Read the databases in a folder, and return their strips of ECG and of noise."""
    found = defaultdict(list)
    for source in (_holters, _twelve_leads, _others):
        for kind, strips in source(folder):
            found[kind].append(strips.reshape(-1, STRIP).astype(np.float32))
    corpus = {}
    for kind, parts in found.items():
        strips = np.concatenate(parts)
        strips = strips[strips.std(axis=1) > 1e-4]  # mV; less is a dead lead
        strips -= strips.mean(axis=1, keepdims=True)
        strips /= strips.std(axis=1, keepdims=True)
        if share := _QUIET_SHARES.get(kind):
            strips, corpus[f"fair {kind}"] = _quiet_and_fair(strips, share)
        corpus[kind] = strips
    return corpus


def cached_corpus(data: Path, folder: Path) -> Corpus:
    """Return the corpus of the databases in `data`, which is kept in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "corpus.npz"
    if not path.is_file():
        np.savez(path.with_suffix(".part.npz"), **gather(data))
        path.with_suffix(".part.npz").replace(path)
    with np.load(path) as file:
        return dict(file)

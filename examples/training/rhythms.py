"""Compose rhythms that the marked records lack, from the waves that they have.

The ranges of rates and intervals are wide ones from textbooks, not fitted to anything.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from marked import UNKNOWN, Strip
from numpy.random import Generator
from scipy import ndimage
from wave_sizes import log_uniform

from skecg._dsp import runs
from skecg._networks import NETWORK_FS as FS
from skecg._networks.waves import OUTPUTS, QRS, SUPRAVENTRICULAR, VENTRICULAR, P, T
from skecg._noise.varied import random_curve

RHYTHM_SHARES = {
    "early beats": 0.18, "long PR": 0.06, "dropped beats": 0.1, "complete block": 0.1,
    "standstill": 0.12, "arrest": 0.05, "junctional": 0.07, "fibrillation": 0.1,
    "flutter": 0.04, "fast": 0.05, "ventricular": 0.05, "paced": 0.06,
    "ventricular flutter": 0.02,
}  # fmt: skip
_LEAD_IN = 3.0  # s; so that a strip starts anywhere in its rhythm


class Wave(NamedTuple):
    """A P wave or a complex with its T wave, which starts and ends at 0.

    `bounds` are the onset and the end of each of its one or two parts, in samples.
    """

    signal: np.ndarray
    bounds: np.ndarray


def _lifted(x: np.ndarray, bounds: np.ndarray, before: int, after: int) -> Wave:
    part = x[bounds[0] - before : bounds[-1] + after + 1].astype(np.float64)
    return Wave(
        part - np.linspace(part[0], part[-1], len(part)), bounds - bounds[0] + before
    )


def beats_in(strip: Strip) -> list[tuple[Wave | None, Wave, bool]]:
    """Return each beat's P wave, if any, its complex, and whether it is ventricular."""
    x, labels = strip
    p_waves, complexes, t_waves = (runs(labels[row] == 1) for row in (P, QRS, T))
    starts, beats = np.sort([*p_waves[:, 0], *complexes[:, 0], len(x) - 1]), []
    for onset, end in complexes[
        (complexes[:, 0] > FS // 2) & (complexes[:, 1] < len(x) - FS)
    ]:
        t = t_waves[(t_waves[:, 0] >= end) & (t_waves[:, 0] < end + 0.3 * FS)][:1].ravel()
        p = p_waves[(p_waves[:, 1] <= onset) & (p_waves[:, 0] > onset - 0.3 * FS)][
            -1:
        ].ravel()
        room = starts[np.searchsorted(starts, end)] - t[-1] if len(t) else 0
        if room > 0 and (labels[QRS : T + 1, onset - 1 : t[-1] + 1] != UNKNOWN).all():
            beat = _lifted(x, np.array([onset, end, *t]), 3, min(room, FS // 6))
            atrial = _lifted(x, p, 14, min(onset - p[1], 14)) if len(p) else None
            beats.append((atrial, beat, labels[VENTRICULAR, onset] == 1))
    return beats


def _stretched(wave: Wave, factors: list[float]) -> Wave:
    """Stretch the first part of a wave by one factor, and what follows by the other."""
    knots = np.array([0, *wave.bounds, len(wave.signal)])
    moved = np.append(
        0, np.cumsum(np.diff(knots) * np.repeat(factors, [2, len(knots) - 3]))
    )
    times = np.interp(np.arange(moved[-1]), moved, knots)
    return Wave(np.interp(times, np.arange(len(wave.signal)), wave.signal), moved[1:-1])


def _widened(beat: Wave, rng: Generator) -> Wave:
    """Make a complex that spreads through muscle: slow, and with its T wave against it."""
    width = rng.uniform(0.12, 0.2) * FS / (beat.bounds[1] - beat.bounds[0])
    x, bounds = _stretched(beat, [width, rng.uniform(0.8, 1.1)])
    x, end = ndimage.gaussian_filter1d(x, rng.uniform(1, 4)), round(bounds[1])
    phase = ((np.arange(len(x)) - end) / (bounds[3] - end)).clip(0, 1)
    against = -np.sign(x[:end].sum()) * np.ptp(x[:end]) * rng.uniform(0.1, 0.5)
    x[end:] *= np.maximum(1 - 3 * phase[end:], 0.2)
    return Wave(x + against * np.sin(np.pi * phase ** rng.uniform(1, 1.7)) ** 1.5, bounds)


class _Composer:
    """Places one patient's waves, and a stranger's for ectopic beats, on a blank strip."""

    def __init__(self, n_times: int, draw: Callable, rng: Generator) -> None:
        self.rng, self.seconds = rng, n_times / FS + _LEAD_IN
        self.x = np.zeros(n_times + round((_LEAD_IN + 6) * FS))
        self.labels = np.zeros((len(OUTPUTS), len(self.x)), np.int8)
        self.labels[VENTRICULAR:] = UNKNOWN
        self.p, self.beat = draw("sinus")
        self.size = np.ptp(self.beat.signal)
        self.p = self._sized(self.p, np.ptp(self.p.signal) * log_uniform(rng, 0.8, 2.5))
        self.other_p = self._sized(
            draw("sinus")[0], rng.choice([-1, 1]) * np.ptp(self.p[0])
        )
        wide = draw("ventricular") if rng.random() < 0.6 else None
        wide = wide[1] if wide else _widened(draw("sinus")[1], rng)
        self.wide = self._sized(
            wide, rng.choice([-1, 1]) * log_uniform(rng, 0.5, 3.5) * self.size
        )
        self.recovered = 0.0  # when the ventricles can beat again
        self.cycle = log_uniform(rng, 0.45, 1.4)
        self.pr = np.ptp(self.p.bounds) / FS + rng.uniform(0.015, 0.1)

    @staticmethod
    def _sized(wave: Wave, size: float) -> Wave:
        return Wave(wave.signal * size / (np.ptp(wave.signal) + 1e-9), wave.bounds)

    def _place(self, wave: Wave, onset: float, rows: list[int]) -> slice:
        first = round(onset * FS + FS - wave.bounds[0])
        part = self.x[first : first + len(wave.signal)]
        part += wave.signal[: len(part)] * np.exp(self.rng.normal(0, 0.05))
        spans = [
            slice(*np.round(first + pair).astype(int))
            for pair in wave.bounds.reshape(-1, 2)
        ]
        for row, span in zip(rows, spans, strict=True):
            self.labels[row, span] = 1
        return spans[0]

    def atrial(self, onset: float, is_ectopic: bool = False) -> None:
        self._place(self.other_p if is_ectopic else self.p, onset, [P])

    def complex(
        self, onset: float, cycle: float, kind: str = "N", wide: bool = False
    ) -> None:
        wave = self.wide if wide or kind == "V" else self.beat
        # Repolarisation follows the rate, and is over by the next beat.
        room = (0.9 * cycle * FS - np.ptp(wave.bounds[:2])) / np.ptp(wave.bounds[1:])
        wave = _stretched(wave, [1, np.clip(min((cycle / 0.9) ** 0.4, room), 0.3, 1.25)])
        span = self._place(wave, onset, [QRS, T])
        self.recovered = onset + 0.92 * np.ptp(wave.bounds) / FS
        self.labels[VENTRICULAR, span] = UNKNOWN if kind == "?" else kind == "V"
        self.labels[SUPRAVENTRICULAR, span] = UNKNOWN if kind == "?" else kind == "S"

    def times(self, cycle: float, sway: float = 0.0, scatter: float = 0.01) -> np.ndarray:
        """Return the onsets of a rhythm that sways with breathing, and scatters."""
        rng, beats = self.rng, np.arange(int(2 * self.seconds / cycle) + 3)
        breathing = np.sin(2 * np.pi * (beats * cycle / rng.uniform(3, 8) + rng.random()))
        cycles = cycle * np.exp(sway * breathing + rng.normal(0, scatter, len(beats)))
        times = np.cumsum(cycles.clip(0.25)) - cycles[0] * rng.random()
        return times[(times > 0) & (times < self.seconds)]

    def sinus_times(self) -> np.ndarray:
        return self.times(self.cycle, 0.25 * self.rng.random() ** 3)

    def early_beats(self) -> None:
        rng, now = self.rng, self.rng.random()
        chance, kinds = rng.choice([0.12, 0.4, 1.0]), rng.choice(["S", "V", "SV"])
        coupling, length = rng.uniform(0.5, 0.82), rng.choice([1, 1, 1, 1, 2, 4])
        for cycle in np.diff(self.sinus_times()):
            if now > self.seconds:
                break
            self.atrial(now)
            self.complex(now + self.pr, self.cycle)
            last, due = now, now + cycle
            kind = rng.choice(list(kinds))
            for _ in range(length if rng.random() < chance else 0):
                last += (coupling + rng.normal(0, 0.02)) * self.cycle
                last = max(last, self.recovered - self.pr + 0.06 * (kind == "S"))
                if kind == "S":  # it resets the sinus node
                    self.atrial(last, is_ectopic=True)
                    due = last + cycle * rng.uniform(1, 1.25)
                self.complex(last + self.pr, 0.8 * self.cycle, kind)
            while due < self.recovered - 0.05:  # these find the ventricles busy
                self.atrial(due)
                due += cycle
            now = due

    def conducted(self, rhythm: str) -> None:
        """Add a sinus rhythm that reaches the ventricles late, at times, or not at all."""
        rng, times = self.rng, self.sinus_times()
        delays, has_p = np.full(len(times), self.pr), np.ones(len(times), bool)
        if rhythm == "long PR":
            delays[:] = min(rng.uniform(0.2, 0.42), max(0.45 * self.cycle, self.pr))
        elif rhythm == "dropped beats":
            period = rng.integers(2, 7)
            turn = np.arange(len(times)) % period
            delays += rng.choice([0, 0.08]) * np.sqrt(turn)  # Mobitz II, or Wenckebach
            delays[
                turn > 0 if period < 4 and rng.random() < 0.4 else turn == period - 1
            ] = np.nan
        elif rhythm == "junctional":
            # Throughout, from some time on or until then, or in single beats.
            turn, draws = rng.uniform(_LEAD_IN, self.seconds), rng.random(len(times))
            has_p = [draws < 0, times < turn, times > turn, draws < 0.8][rng.integers(4)]
        else:
            start = rng.uniform(-3, self.seconds - 3)
            is_silent = (times > start) & (times < start + log_uniform(rng, 2.5, 25))
            delays[is_silent], has_p = np.nan, ~is_silent | (rhythm == "standstill")
        for time, delay, is_seen in zip(times, delays, has_p, strict=True):
            if is_seen:
                self.atrial(time)
            if delay > 0:
                self.complex(time + delay, self.cycle)

    def dissociated(self, rhythm: str) -> None:
        """Add atria and ventricles that each keep their own pace."""
        rng, is_fast = self.rng, rhythm == "ventricular"
        for time in self.sinus_times():
            self.atrial(time)
        cycle = rng.uniform(0.26, 0.55) if is_fast else rng.uniform(1.1, 2.6)
        kind = "V" if is_fast else rng.choice(["N", "?"])
        for time in self.times(cycle):
            self.complex(time, cycle, kind, wide=kind == "?")
        if is_fast:
            self.labels[P, self.labels[P] == 1] = UNKNOWN

    def atrial_arrhythmia(self, rhythm: str) -> None:
        rng, size = self.rng, np.ptp(self.p.signal)
        if rhythm == "flutter":
            period = rng.uniform(0.18, 0.27)
            ratios = rng.choice(rng.choice([2, 2, 3, 4, 4], rng.integers(1, 3)), 60)
            times, waver = (np.cumsum(ratios) + rng.random()) * period, 0.0
        else:
            period, waver = 1 / rng.uniform(4.5, 9), rng.uniform(0.1, 0.3)
            times = self.times(log_uniform(rng, 0.38, 1.3), scatter=rng.uniform(0.12, 0.3))
            size *= log_uniform(rng, 0.1, 1)
        curves = [waver * random_curve(len(self.x), FS, s, rng) for s in (0.25, 0.4)]
        turns = np.cumsum(np.exp(curves[0])) / FS / period
        teeth = sum(
            np.sin(2 * np.pi * (k * turns + rng.random())) / k**1.7 for k in (1, 2, 3)
        )
        self.x += size / 2 * teeth * np.exp(2 * curves[1])
        cycle = np.quantile(np.diff(times), 0.3)
        for time in times[times < self.seconds]:
            if time > self.recovered:
                self.complex(time, cycle, "V" if rng.random() < 0.05 else "N")

    def fast(self) -> None:
        cycle = self.rng.uniform(0.25, 0.45)
        for time in self.times(cycle):
            if cycle > 0.36:  # a sinus tachycardia, with the P wave on the T wave's end
                self.atrial(time)
            self.complex(time + min(self.pr, 0.14), cycle - 0.1 * (cycle > 0.36))
        if cycle <= 0.36:
            self.labels[SUPRAVENTRICULAR] = UNKNOWN

    def ventricular_flutter(self) -> None:
        """Add waves with no rest between them, whose more pointed side is the beat."""
        rng, times = self.rng, FS * (1 + self.times(self.rng.uniform(0.21, 0.4), 0.02))
        turns = 2 * np.pi * np.interp(np.arange(len(self.x)), times, np.arange(len(times)))
        leaning = turns + rng.uniform(-0.4, 0.4) * (1 - np.cos(turns))
        wave = np.exp(rng.uniform(0.3, 3) * np.cos(leaning))
        self.x += self.size * wave / np.ptp(wave)
        self.labels[QRS], self.labels[T] = np.cos(turns) > 0.1, UNKNOWN
        self.labels[VENTRICULAR], self.labels[SUPRAVENTRICULAR] = 1, 0

    def paced(self) -> None:
        rng, mode = self.rng, self.rng.choice(["atrial", "ventricular", "sensed", "both"])
        spike = np.array([1, rng.random(), -0.4 * rng.random()])
        spike *= rng.choice([-1, 1]) * self.size * log_uniform(rng, 0.15, 5)
        cycle, steadiness = rng.uniform(0.6, 1.1), rng.uniform(0.2, 1)
        for time in self.times(cycle, scatter=0.002):
            if mode != "ventricular":
                self.atrial(time)
            self.complex(time + self.pr, cycle, wide=mode != "atrial")
            for delay in {"atrial": [0], "both": [0, self.pr]}.get(mode, [self.pr]):
                place = round((time + delay + 0.99) * FS)
                self.x[place : place + 3] += rng.uniform(steadiness, 1) * spike


def composed(n_times: int, draw: Callable, rng: Generator, rhythm: str = "") -> Strip:
    """Return a strip of one of `RHYTHM_SHARES`, by default a random one.

    ``draw(kind)`` returns the P wave and the complex of a "sinus" or a "ventricular" beat,
    or None if it has none of the latter.
    """
    rhythm = rhythm or rng.choice(list(RHYTHM_SHARES), p=list(RHYTHM_SHARES.values()))
    composer = _Composer(n_times, draw, rng)
    if rhythm in ("early beats", "fast", "paced", "ventricular flutter"):
        getattr(composer, rhythm.replace(" ", "_"))()
    elif rhythm in ("complete block", "ventricular"):
        composer.dissociated(rhythm)
    elif rhythm in ("fibrillation", "flutter"):
        composer.atrial_arrhythmia(rhythm)
    else:
        composer.conducted(rhythm)
    labels, kept = composer.labels, np.s_[round(_LEAD_IN * FS) :]
    for start, stop in runs(labels[P] == 1):
        if labels[QRS, start:stop].mean() > 0.2:  # a complex hides it
            labels[P, start:stop] = UNKNOWN
    hiss = composer.size * log_uniform(rng, 0.001, 0.01) * rng.standard_normal(n_times)
    return Strip(composer.x[kept][:n_times] + hiss, labels[:, kept][:, :n_times])

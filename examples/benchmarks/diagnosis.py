"""Does the diagnosis survive noise and cleaning, for networks that read raw samples?

The judges learn from the tuning data as recorded, and share nothing with any denoiser's
training. This needs PyTorch.
"""

from typing import NamedTuple

import numpy as np
import torch
from common import BEAT_SYMBOLS, BEST, Data, annotated_beats, command_line, print_table
from records import CLEANERS, with_field_noise
from sklearn.metrics import average_precision_score
from torch import nn

_HALF_WINDOW = 216  # 0.6 s of MIT-BIH
# Chapman's SNOMED codes.
_FINDINGS = {
    "atrial fibrillation": {"164889003"},
    "T-wave changes": {"164934002", "59931005"},
    "ST changes": {"428750005", "429622005", "164930006", "164931005"},
    "right bundle-branch block": {"59118001", "713427006"},
}
_MEMBERS, _STEPS, _DRAWS = 3, 600, 500


class Cases(NamedTuple):
    """Leads, the places of the windows in each, and every window's labels."""

    leads: list[np.ndarray]
    fs: float
    places: list[np.ndarray]
    labels: np.ndarray

    def windows(self, leads):
        cut = np.concatenate([x[at] for x, at in zip(leads, self.places, strict=True)])
        return torch.from_numpy(cut - np.median(cut, axis=1, keepdims=True)).float()[
            :, None
        ]

    @property
    def patients(self):
        return np.repeat(np.arange(len(self.leads)), list(map(len, self.places)))


def beat_cases(data):
    leads, places, labels = [], [], []
    for record in (data.read("mitdb", name, leads=0) for name in data.mitdb):
        x, beats = record.signal[0], annotated_beats(record, BEAT_SYMBOLS)
        beats = beats[(beats >= _HALF_WINDOW) & (beats < len(x) - _HALF_WINDOW)]
        leads.append(x)
        places.append(beats[:, None] + np.arange(-_HALF_WINDOW, _HALF_WINDOW))
        labels.append(np.isin(beats, annotated_beats(record, "VEr")))
    return Cases(leads, 360, places, np.concatenate(labels)[:, None])


def record_cases(data):
    records = [data.read("chapman", name, leads="II") for name in data.chapman]
    labels = [
        [any(code in "".join(r.comments) for code in own) for own in _FINDINGS.values()]
        for r in records
    ]
    places = [np.arange(5000)[None]] * len(records)
    return Cases([r.signal[0] for r in records], 500, places, np.array(labels))


def _network(n_labels, is_for_beats):
    """Return convolutions. A beat's are read in place, and a record's are averaged."""
    layers, widths = (
        [],
        (1, 16, 24, 32, 32) if is_for_beats else (1, 16, 24, 32, 32, 32, 32),
    )
    for k in range(len(widths) - 1):
        convolution = nn.Conv1d(widths[k], widths[k + 1], 9, 4 if k == 0 else 2, 4)
        layers += [convolution, nn.BatchNorm1d(widths[k + 1]), nn.ReLU()]
    pooling = nn.Identity() if is_for_beats else nn.AdaptiveAvgPool1d(1)
    return nn.Sequential(*layers, pooling, nn.Flatten(), nn.LazyLinear(n_labels))


def judge_of(windows, labels):
    """Train a few networks, and return the function that adds up their log odds."""
    members, wanted = [], torch.from_numpy(labels).float()
    is_for_beats = windows.shape[2] == 2 * _HALF_WINDOW
    for seed in range(_MEMBERS):
        torch.manual_seed(seed)
        network = _network(labels.shape[1], is_for_beats)
        network(windows[:2])  # sets the size of the last layer
        optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, _STEPS)
        for _ in range(_STEPS):
            rows = torch.randint(len(windows), (128 if is_for_beats else 32,))
            x = windows[rows] * torch.randn(len(rows), 1, 1).mul(0.2).exp()
            if not is_for_beats:  # records are few, so each is met from many starts
                x = x[..., (start := int(torch.randint(2000, ()))) : start + 3000]
            optimiser.zero_grad()
            nn.functional.binary_cross_entropy_with_logits(
                network(x), wanted[rows]
            ).backward()
            optimiser.step()
            schedule.step()
        members.append(network.eval())

    @torch.no_grad()
    def judge(windows):
        return torch.cat([sum(m(x) for m in members) for x in windows.split(512)]).numpy()

    return judge


def precisions(cases, odds):
    """Return the mean average precision, and then that of each draw of the patients."""
    rng, count = np.random.default_rng(0), len(cases.leads)
    draws = [np.ones(count), *rng.multinomial(count, np.full(count, 1 / count), _DRAWS)]
    patients = cases.patients
    return np.array(
        [
            average_precision_score(cases.labels, odds, sample_weight=w[patients])
            for w in draws
        ]
    )


def _with_interval(values, digits=2):
    low, high = np.quantile(values[1:], [0.025, 0.975])
    return f"{values[0]:.{digits}f} ({low:z.{digits}f} to {high:z.{digits}f})"


def table(title, data, cases_of):
    tuning = Data(data.folder, tuning=True)
    train, test = cases_of(tuning), cases_of(data)
    judge = judge_of(train.windows(train.leads), train.labels)
    noisy = with_field_noise(data, test.leads, test.fs, snr=0)

    def scores(judge, clean=list):
        return [
            precisions(test, judge(test.windows(clean(X)))) for X in (test.leads, noisy)
        ]

    def row(name, found):
        regained = 100 * (found[1] - spoilt) / (recorded - spoilt)
        return [name, *map(_with_interval, found), _with_interval(regained, 0)]

    def rows():
        yield ["none", *map(_with_interval, (recorded, spoilt)), ""]
        for name, make in (CLEANERS | BEST).items():
            if name != "none":
                yield row(name, scores(judge, make(test.fs).transform))
        versions = train.leads, with_field_noise(tuning, train.leads, train.fs, snr=0)
        windows = torch.cat(list(map(train.windows, versions)))
        hardened = judge_of(windows, np.vstack([train.labels] * 2))
        yield row("none, but trained with noise too", scores(hardened))

    recorded, spoilt = scores(judge)
    print_table(title, ["cleaning", "as recorded", "with noise", "regained (%)"], rows())


def beats(data):
    table("Ventricular beats, average precision", data, beat_cases)


def findings(data):
    table("Four findings of Chapman, mean average precision", data, record_cases)


if __name__ == "__main__":
    command_line(__doc__, beats, findings)

"""
Feed a PyTorch model
====================

A skecg pipeline turns raw records into the float32 batch that ``Conv1d`` takes, and a small
network learns to tell records with ectopic beats from those without. With real data, take
``data`` and ``target`` from ``load_records``. This needs the extra ``train``.
"""

import numpy as np
import torch
from sklearn.pipeline import make_pipeline
from torch import nn

from skecg import Resampler, presets
from skecg.datasets import add_noise, make_ecg

fs = 250
ecg = make_ecg(160, fs=fs, duration=6, ectopic_rate=0.12, random_state=0)
raw = add_noise(ecg.data, ["muscle", "respiration"], 6, fs=fs, random_state=0)
y = torch.tensor([float("V" in labels) for labels in ecg.labels])

prepare = make_pipeline(presets.clean(fs), Resampler(fs, target_fs=50))
X = torch.from_numpy(prepare.fit_transform(raw[:, None].astype(np.float32)))
X /= X.std(dim=-1, keepdim=True)

torch.manual_seed(0)
network = nn.Sequential(
    nn.Conv1d(1, 16, 9, stride=2),
    nn.ReLU(),
    nn.Conv1d(16, 16, 9),
    nn.AdaptiveMaxPool1d(1),
    nn.Flatten(),
    nn.Linear(16, 1),
    nn.Flatten(0),
)
optimizer = torch.optim.Adam(network.parameters(), 0.01)
for _ in range(80):
    optimizer.zero_grad()
    nn.functional.binary_cross_entropy_with_logits(network(X[:120]), y[:120]).backward()
    optimizer.step()

accuracy = ((network(X[120:]) > 0) == y[120:]).float().mean().item()
print(f"Accuracy on other patients: {accuracy:.0%}")

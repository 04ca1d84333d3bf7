"""
Clean a 12-lead batch for a deep network
========================================

Databases such as PTB-XL come as (n_records, n_times, n_leads). Say so with ``axis``, and
the result has the same layout. float32 stays float32.
"""

import numpy as np
from matplotlib import pyplot
from sklearn.pipeline import make_pipeline

from skecg import Resampler, plot, presets
from skecg.datasets import add_noise, make_ecg

ecg = make_ecg(16, fs=500, n_leads=12, random_state=0)
noisy = add_noise(ecg.data, ["muscle", "mains", "respiration"], 3, fs=500, random_state=0)
as_stored = noisy.astype(np.float32).transpose(0, 2, 1)

prepare = make_pipeline(presets.clean(500, axis=1), Resampler(500, target_fs=250, axis=1))
batch = prepare.fit_transform(as_stored)
print(batch.shape, batch.dtype)

plot.leads(batch[0].T, 250, ecg.leads)
pyplot.show()

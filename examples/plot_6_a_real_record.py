"""
Tune on a real, noisy recording
===============================

Record 104 of MIT-BIH (Moody and Mark, PhysioNet) has paced beats and bursts of muscle
noise, and no clean version of it exists. The search makes its own references from the
record's quiet stretches. The record is downloaded once.
"""

from matplotlib import pyplot
from sklearn.pipeline import Pipeline

from skecg import BandpassFilter, NeuralDenoiser, OptunaSearch, plot, presets
from skecg.datasets import fetch_mitdb
from skecg.io import read_record

record = read_record(fetch_mitdb(["104"])[0], leads=0, stop=900)
x, fs = record.signal[0], record.fs

start = Pipeline([("method", BandpassFilter(fs))])
methods = {"method": [BandpassFilter(fs), presets.clean(fs), NeuralDenoiser(fs)]}
search = OptunaSearch(start, methods, n_trials=10, random_state=0).fit(x)
print(search.report_)
print(search.best_estimator_["method"])

plot.tuning(search, x)
pyplot.show()

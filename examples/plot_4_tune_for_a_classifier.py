"""
Tune the denoiser by a classifier's score
=========================================

The best SNR need not give the best classifier. Here macro F1 chooses, in folds by
patient. With real data, pass ``fetch_mitdb(DS1)`` to ``load_beats``.
"""

import tempfile

from matplotlib import pyplot

from skecg import OptunaSearch, SWTShrink, presets
from skecg.datasets import add_noise, load_beats, make_ecg
from skecg.io import Annotation, Record, write_record

fs = 250
ecg = make_ecg(12, fs=fs, duration=60, ectopic_rate=0.15, random_state=0)
noisy = add_noise(ecg.data, "white", snr=-8, random_state=0)
with tempfile.TemporaryDirectory() as folder:
    for patient, signal in enumerate(noisy):
        marks = list(map(Annotation, ecg.beats[patient], ecg.labels[patient]))
        write_record(f"{folder}/{patient}", Record(signal, fs, annotations=marks))
    beats = load_beats(folder)

model = presets.beat_classifier(fs, denoiser=SWTShrink(fs, threshold=0.7))
search = OptunaSearch(model, scoring="f1_macro", cv=3, n_trials=12, random_state=0)
search.fit(beats.data, beats.target, groups=beats.groups)
print(search.best_estimator_["denoise"])

_, ax = pyplot.subplots(figsize=(7, 3.5), layout="constrained")
ax.plot(search.cv_results_["mean_test_score"], "o")
ax.set(xlabel="Trial (0 is untuned)", ylabel="Macro F1 in cross-validation")
pyplot.show()

"""
Choose and tune a denoiser without a reference
==============================================

One search answers "which denoiser suits my data?". The clean ECGs serve only to check
its answer afterwards.
"""

from matplotlib import pyplot
from sklearn.pipeline import Pipeline

from skecg import BaselineRemover, DWTShrink, OptunaSearch, SWTShrink, WaveletWiener, plot
from skecg.datasets import add_noise, make_ecg

fs = 360
ecg = make_ecg(12, fs=fs, random_state=0)
noisy = add_noise(ecg.data, ["muscle", "respiration"], snr=3, fs=fs, random_state=0)

pipe = Pipeline([("baseline", BaselineRemover(fs)), ("denoise", DWTShrink(fs))])
methods = {"denoise": [DWTShrink(fs), SWTShrink(fs), WaveletWiener(fs)]}
search = OptunaSearch(pipe, methods, n_trials=30, random_state=0)
search.fit(noisy, groups=ecg.groups)

print(search.best_estimator_["denoise"])
print(f"True SNR before the search: {pipe.score(noisy, ecg.data):.1f} dB")
print(f"True SNR after it:          {search.score(noisy, ecg.data):.1f} dB")

plot.before_after(noisy[0], search.transform(noisy[0]), fs)
pyplot.show()

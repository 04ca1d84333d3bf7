"""
Compress to a limit on the error
================================

``transform`` shows what a reader of the bytes will get.
"""

from matplotlib import pyplot

from skecg import OptunaSearch, SMECompressor, WaveletCompressor, plot
from skecg.compression import decompress
from skecg.datasets import add_noise, make_ecg
from skecg.metrics import CompressionScorer, prd

fs = 360
X = add_noise(make_ecg(4, fs=fs, duration=60, random_state=0).data, snr=30, random_state=0)

data = WaveletCompressor(fs, max_prd=9).compress(X)
print(
    f"Wavelets: ratio {X.size * 11 / 8 / len(data):.1f} at {prd(X, decompress(data)):.1f} %"
)

start = SMECompressor(fs, max_error=0.05, hold="mean")
search = OptunaSearch(start, scoring=CompressionScorer(max_prd=9), random_state=0).fit(X)
print(f"Plateaus: ratio {search.best_score_:.1f} at {prd(X, search.transform(X)):.1f} %")

plot.before_after(X[0, : 5 * fs], decompress(data)[0, : 5 * fs], fs)
pyplot.show()

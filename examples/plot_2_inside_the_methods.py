"""
Look inside the methods
=======================

What the wavelet denoiser discards, what sifting finds, and what the beat tools see.
"""

from matplotlib import pyplot

from skecg import SWTShrink, plot
from skecg.datasets import add_noise, make_ecg

fs = 360
x = make_ecg(fs=fs, duration=6, ectopic_rate=0, random_state=3).data[0]
noisy = add_noise(x, "white", snr=24, random_state=0)
noisy[1800:] = add_noise(x, "muscle", snr=8, fs=fs, random_state=0)[1800:]

# %%
# The thresholds follow the noise, which rises after five seconds.
plot.wavelet_bands(noisy, SWTShrink(fs, window=1.0))

# %%
# The first modes hold the noise and the sharpest part of each complex.
plot.emd_modes(noisy, fs)

# %%
# The noise monitor flags the beats whose PQ or ST segment is rough.
plot.beats(noisy, fs)
pyplot.show()

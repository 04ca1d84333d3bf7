"""
Follow a live signal
====================

A stream cleans a signal as it arrives and finds its beats, a second behind. Here a made
ECG stands in for a device that sends a tenth of a second at a time.
"""

import numpy as np
from matplotlib import animation, pyplot

from skecg import Stream, presets
from skecg.datasets import add_noise, make_ecg

fs = 250
ecg = make_ecg(fs=fs, duration=30, random_state=0).data[0]
device = np.split(add_noise(ecg, ["muscle", "respiration"], 3, fs=fs, random_state=0), 300)

live = Stream(presets.clean(fs), delay=1.0, beats=True)
n_shown = 6 * fs
raw, cleaned = np.full((2, n_shown), np.nan)  # each is overwritten in turn, as on a monitor
n_raw = n_cleaned = 0
beats = np.empty(0, int)

figure, ax = pyplot.subplots(figsize=(9, 3), layout="constrained")
times = np.arange(n_shown) / fs
(raw_line,) = ax.plot(times, raw, color="0.75", label="as it arrives")
(clean_line,) = ax.plot(times, cleaned, color="#14213d", label="cleaned")
(marks,) = ax.plot([], [], "o", color="#d55e00", label="beats")
ax.set(xlim=(0, 6), ylim=(-2, 2.5), xlabel="Time (s)", ylabel="mV")
ax.legend(loc="upper right", ncols=3)


def update(chunk):
    """Take a chunk from the device, and draw what has become final."""
    global n_raw, n_cleaned, beats
    final = live.push(chunk)
    raw.put(n_raw + np.arange(len(chunk)), chunk, mode="wrap")
    cleaned.put(n_cleaned + np.arange(len(final)), final, mode="wrap")
    n_raw, n_cleaned = n_raw + len(chunk), n_cleaned + len(final)
    beats = np.append(beats[beats >= n_cleaned - n_shown], live.beats_)
    raw_line.set_ydata(raw)
    clean_line.set_ydata(cleaned)
    marks.set_data(times[beats % n_shown], cleaned[beats % n_shown])


if __name__ == "__main__":
    running = animation.FuncAnimation(
        figure, update, device, init_func=list, interval=100, repeat=False
    )
    pyplot.show()

"""
Make the manual's sample files
==============================

This makes the folder ``samples``, with the synthetic recordings on which the guides run.
"""

import sys
from pathlib import Path

from skecg.datasets import add_noise, make_ecg
from skecg.io import Record, write_record

FS, FOLDER = 250, Path("samples")


def noisy_ecg(seconds, heart_rate, snr, seed):
    ecg = make_ecg(fs=FS, duration=seconds, heart_rate=heart_rate, random_state=seed)
    return add_noise(ecg.data[0], ["muscle", "respiration"], snr, fs=FS, random_state=seed)


def save(name, signal):
    write_record(FOLDER / name, Record(signal, FS, leads=["II"]))


if FOLDER.exists():
    sys.exit(f"{FOLDER} is already there. Remove it, or run this in another folder.")

labels = ["record,patient,label"]
for k in range(30):
    label, heart_rate = ("normal", 65 + k) if k % 2 else ("tachycardia", 105 + k)
    save(f"exports/r{k:02}.csv", noisy_ecg(10, heart_rate, snr=(3, 12, 30)[k % 3], seed=k))
    labels.append(f"r{k:02},p{k // 2},{label}")
(FOLDER / "labels.csv").write_text("\n".join(labels) + "\n")
save("new.csv", noisy_ecg(10, heart_rate=120, snr=3, seed=30))

holter = noisy_ecg(180, heart_rate=70, snr=20, seed=31)
for start, snr in [(40, -12), (70, 3), (150, 6)]:
    burst = slice(start * FS, (start + 10) * FS)
    holter[burst] = add_noise(holter[burst], "muscle", snr, fs=FS, random_state=start)
holter[120 * FS : 125 * FS] = 5.0  # an electrode comes off
save("holter.edf", holter)

"""Wiener gains in the wavelet domain, lead by lead or across leads."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .jit import kernel
from .leads import MANY_LEADS, covariances, mix_leads
from .noise import (
    NoiseTrack,
    beyond,
    cell_length,
    interpolate_cells,
    local_moments,
    median_noise,
)
from .swt import Bands

# The ECG fills so much of the bands below this frequency that their median overstates
# the noise.
_CROWDED_HZ = 35.0
# There the noise's spectral density may be at most this many times that of the next
# finer band, for a band that ends at each of these frequencies.
_GROWTH_HZ, _GROWTH = [11.0, 22.0, 35.0], [0.35, 1.0, 2.0]
# Components hold less of the ECG's fine detail than leads do, so less power is spared.
_JOINT_TOLERANCE = 0.4


@kernel
def _weigh(
    bands: np.ndarray, pilot: np.ndarray, sigmas: np.ndarray, cell: int, offset: int
) -> None:
    per_sample = np.empty(bands.shape[2], bands.dtype)
    for lead in range(sigmas.shape[0]):
        for band in range(sigmas.shape[1]):
            interpolate_cells(sigmas[lead, band], cell, offset, per_sample)
            values, guide = bands[lead, band], pilot[lead, band]
            for i in range(len(values)):
                power, noise = guide[i] * guide[i], per_sample[i] * per_sample[i]
                values[i] = values[i] * power / (power + noise) if noise > 0 else values[i]


def apply_wiener_gains(bands: Bands, pilot: Bands, noise: NoiseTrack) -> None:
    """Scale each detail by p² / (p² + noise²), where p is the pilot's, in place."""
    _weigh(bands.values, pilot.values, noise.sigmas, noise.cell, bands.bank.reach)


def spread_power(pilot: Bands) -> None:
    """Replace each detail by its root mean square over about one of its cycles.

    The minor components across leads are too faint for the pilot to place their waves.
    """
    for band in range(pilot.details.shape[1]):
        power = ndimage.uniform_filter1d(pilot.values[:, band] ** 2, 3 << band | 1)
        pilot.values[:, band] = np.sqrt(np.maximum(power, 0))


def _principal_axes(bands: Bands, sigmas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return for each detail band the matrix from leads to components, and its inverse.

    `sigmas`, of shape (n_leads, n_bands), first put the leads' noise on one scale, so
    that a noisy lead does not spill into the others.
    """
    covariance = covariances(bands)[:-1]
    sizes = np.sqrt(np.einsum("bii->bi", covariance))
    scales = np.maximum(sigmas.T, 0.01 * sizes) + 1e-20
    _, axes = np.linalg.eigh(covariance / scales[:, :, None] / scales[:, None, :])
    return axes.swapaxes(1, 2) / scales[:, None, :], axes * scales[:, :, None]


def _pile_up(
    bands: Bands, band: int, forward: np.ndarray, density: np.ndarray
) -> np.ndarray:
    """Return how many times more noise each component gets for the leads sharing it.

    The noise's correlation is read from the signs in one fine band, which the QRS
    complexes hardly sway.
    """
    values = bands.values[:, band, bands.inside]
    # A soft sign, so that rounding does not decide for the zeros of a quantised lead.
    signs = np.clip(
        values / (1e-3 * np.abs(values).mean(axis=1, keepdims=True) + 1e-20), -1, 1
    )
    correlation = np.sin(np.pi / 2 * (signs @ signs.T) / signs.shape[1])
    weights = forward * np.sqrt(density.mean(axis=-1)).T[:, None, :]
    shared = np.einsum("bcl,bcl->cb", weights @ correlation, weights)
    return np.maximum(shared / ((weights**2).sum(axis=-1).T + 1e-100), 1)[..., None]


@dataclass(frozen=True)
class NoiseModel:
    """Tells how much noise there is to remove from the bands of some leads."""

    fs: float
    cell: int
    negligible: np.ndarray  #: power to leave alone in a band; (n_leads, n_cells)
    joint: bool

    @classmethod
    def of(
        cls, leads: np.ndarray, fs: float, window: float, tolerance: float, joint: bool
    ) -> NoiseModel:
        """Make the model for leads of shape (n_leads, n_times)."""
        cell = cell_length(window, fs)
        return cls(
            fs, cell, tolerance**2 * local_moments(leads, cell)[1], joint and len(leads) > 1
        )

    @contextmanager
    def components(self, bands: Bands, *others: Bands) -> Iterator[NoiseTrack]:
        """Yield the noise, with leads turned into principal components meanwhile.

        `others` are turned alike, and not turned back.
        """
        track = median_noise(bands, self.cell)
        # Densities are variances of the white noise that would look the same in a band.
        gains = bands.bank.noise_gains[:, None]
        octaves = 2.0 ** np.arange(1, len(gains) + 1)
        negligible = self.negligible[:, None] * octaves[:, None]
        density = beyond((track.sigmas / gains) ** 2, negligible)
        crowded = [
            band for band in range(1, len(gains)) if self.fs / octaves[band] < _CROWDED_HZ
        ]
        for band in crowded:
            growth = np.interp(self.fs / octaves[band], _GROWTH_HZ, _GROWTH)
            np.minimum(
                density[:, band], growth * density[:, band - 1], out=density[:, band]
            )
        if not self.joint:
            yield NoiseTrack(np.sqrt(density) * gains, track.cell)
            return

        forward, backward = _principal_axes(bands, track.sigmas.mean(axis=-1))
        bound = np.einsum("bcl,lbk->cbk", forward**2, density)
        bound *= _pile_up(bands, (crowded or [len(gains)])[0] - 1, forward, density)
        negligible = np.einsum("bcl,lbk->cbk", forward**2, negligible) * _JOINT_TOLERANCE
        for turned in (bands, *others):
            mix_leads(turned, forward)
        density = beyond((median_noise(bands, self.cell).sigmas / gains) ** 2, negligible)
        if len(density) >= MANY_LEADS:
            bound = np.maximum(bound, np.median(density, axis=0))
        density[:, crowded] = np.minimum(density, bound)[:, crowded]
        yield NoiseTrack(np.sqrt(density) * gains, track.cell)
        mix_leads(bands, backward)

"""Upgoing waves at unevenly spaced levels, from a fit of plane waves at each frequency."""

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.windows import cosine_ramp

# Levels that are fitted together, and wavenumbers tried for each of them.
WINDOW, OVERSAMPLING = 40, 4
ITERATIONS, FREQUENCIES_AT_ONCE = 5, 64


def _fit(spectra: Array, depth: Array, trusted: Array) -> tuple[Array, Array]:
    """The upgoing part and the whole of the fit, at all the levels.

    This is the iterative adaptive approach of Yardibi and others (2010). All components share
    one power spectrum, so the fit commutes with any rotation.
    """
    steps = np.diff(np.unique(depth[trusted]))
    spacing = max(np.median(steps), steps.mean() / 2)
    span = np.ptp(depth) / spacing + 1
    count = 2 * int(OVERSAMPLING * min(span, 3 * len(depth)) / 2)
    k = (np.arange(count) + 0.5) / count - 0.5
    upward = cosine_ramp(0.5 + np.sign(k) * np.minimum(np.abs(k), 0.5 - np.abs(k)) * span)
    waves = np.exp(2j * np.pi * np.outer((depth - depth[0]) / spacing, k))
    known, data = waves[trusted], spectra[trusted].transpose(2, 0, 1)
    energy = np.sqrt(np.square(np.abs(data)).mean((1, 2)))[:, None, None]
    data = ratio(data, energy)
    power = np.ones((len(data), count))
    for _ in range(ITERATIONS + 1):
        prior = power
        # Levels at nearly one depth differ by noise alone, which no wave should explain.
        floor = 1e-5 * prior.sum(1) + count * np.quantile(prior, 0.25, 1) / 4 + 1e-30
        covariance = (known * prior[:, None]) @ known.conj().T
        whitened = np.linalg.inv(covariance + floor[:, None, None] * np.eye(len(known))) @ known
        match = whitened.conj().swapaxes(1, 2) @ data
        power = np.square(np.abs(match)).sum(2) / (known.conj() * whitened).real.sum(1) ** 2
    amplitudes = prior[..., None] * match * energy
    return (
        ((waves * upward) @ amplitudes).transpose(1, 2, 0),
        (waves @ amplitudes).transpose(1, 2, 0),
    )


def fit_plane_waves(spectra: Array, depth: Array, trusted: Array) -> tuple[Array, Array]:
    """Of spectra (level, component, frequency) by rising depth: the upgoing waves, and all."""
    size = np.linalg.norm(spectra, axis=(1, 2))
    levels = np.flatnonzero(trusted)
    up, whole = np.zeros((2, *spectra.shape), complex)
    weights = np.zeros((len(depth), 1, 1))
    width = min(WINDOW, len(levels))
    starts = np.linspace(0, len(levels) - width, -(-2 * (len(levels) - width) // width) + 1)
    for start in starts.round().astype(int):
        first, last = levels[[start, start + width - 1]]
        own = slice(first if start else 0, last + 1 if last < levels[-1] else len(depth))
        z, good = depth[own] - depth[own].mean(), trusted[own]
        # A wave that fades with depth is no plane wave until the fading is taken out.
        trend = np.polyfit(z[good] / np.ptp(z), np.log(size[own][good]), 2 if width > 11 else 1)
        gain = np.exp(np.polyval(trend, z.clip(*z[good][[0, -1]]) / np.ptp(z)))[:, None, None]
        taper = np.hanning(len(z) + 2)[1:-1, None, None]
        weights[own] += taper
        for low in range(0, spectra.shape[2], FREQUENCIES_AT_ONCE):
            part = np.s_[own, :, low : low + FREQUENCIES_AT_ONCE]
            for total, fitted in zip((up, whole), _fit(spectra[part] / gain, z, good), strict=True):
                total[part] += taper * gain * fitted
    return up / weights, whole / weights

"""How far a splitting misfit may rise above its least before the fit is rejected at 95%.

The usual F test (Silver and Chan 1991) is too narrow where the noise is strong, or lies at higher
frequencies than the signal. So the noise left at the minimum is also weighed, frequency by
frequency, by how much it sways each parameter, and the largest of the three rises is taken.
"""

import numpy as np

from multicomp.core.angles import major_axis
from multicomp.core.arrays import Array, ratio
from multicomp.core.shift import shift
from multicomp.processing.rotate import rotate
from multicomp.splitting.surface import Surface

_ANGLE_STEP, _LAG_STEP = 0.5, 0.05


def _aligned(vectors: Array, window: Array, angle: Array, lag: Array) -> Array:
    """The fast and slow waves in the window, each moved by half the lag, about their means."""
    margin = int(lag.max()) + 16
    start = max(window[0] - margin, 0)
    waves = rotate(vectors[..., start : window[1] + margin], angle)
    moved = shift(waves, lag[:, None] * [0.5, -0.5], 1.0)
    moved = moved[..., window[0] - start : window[1] - start]
    return moved - moved.mean(-1, keepdims=True, dtype=float)


def _residual(method: str, waves: Array, along: Array, guide: Array) -> Array:
    """The trace whose energy is the misfit. `guide`, the waves at the minimum, fixes its sign."""
    if method == "correlation":
        fast, slow = np.moveaxis(ratio(waves, np.linalg.norm(waves, axis=-1, keepdims=True)), 1, 0)
        return slow - fast * (fast * slow).sum(-1, keepdims=True)
    if method == "eigen":
        first, second = (_major_axis(w) for w in (guide, waves))
        along = first + (second - first + 90) % 180 - 90
    turn = np.radians(along)[:, None]
    return np.cos(turn) * waves[:, 1] - np.sin(turn) * waves[:, 0]


def _major_axis(waves: Array) -> Array:
    m = waves @ np.swapaxes(waves, 1, 2)
    return major_axis(m[:, 0, 0], m[:, 0, 1], m[:, 1, 1])[0]


def _freedom(power: Array) -> Array:
    """The degrees of freedom of a sum of periodogram values (set, trace, frequency)."""
    shares = ratio(power, power.sum((1, 2), keepdims=True))
    return 4 * ratio(1, (shares**2).sum((1, 2))) - 2


def allowance(
    method: str, surface: Surface, vectors: Array, window: Array, polarization: Array
) -> Array:
    """The rise for each of the surface's sets, which share the traces equally."""
    from scipy.special import stdtrit

    sets = len(surface.angle)
    angle, lag = (np.repeat(v, len(vectors) // sets) for v in (surface.angle, surface.lag))
    best = _aligned(vectors, window, angle, lag)
    spectra = []
    for turn, step in ((0, 0), (_ANGLE_STEP, 0), (0, _LAG_STEP)):
        waves = _aligned(vectors, window, angle + turn, lag + step) if turn or step else best
        residual = _residual(method, waves, polarization - angle - turn, best)
        spectrum = np.fft.rfft(residual)[:, 1:] * np.sqrt(2 / residual.shape[1])
        spectra.append(spectrum.reshape(sets, len(vectors) // sets, -1))
    noise = np.abs(spectra[0]) ** 2
    slopes = (spectra[1] - spectra[0]) / _ANGLE_STEP, (spectra[2] - spectra[0]) / _LAG_STEP
    freedom = np.maximum(_freedom(noise) - 3, 1)
    rises = [surface.least / freedom]
    aa, ab, bb = surface.curvature
    for a, b in ((bb, -ab), (-ab, aa)):
        influence = np.abs(a[:, None, None] * slopes[0] + b[:, None, None] * slopes[1]) ** 2
        bend = a * a * aa + 2 * a * b * ab + b * b * bb
        rises.append(ratio((noise * influence).sum((1, 2)), np.abs(bend)) * (freedom + 3) / freedom)
    return stdtrit(freedom, 0.975) ** 2 * np.max(rises, 0)

"""What a trial splitting leaves across the corrected motion of a 2C record, and how that moves.

A trial is a row of the fast angle, the lag, the polarization from the fast axis, and how much more
the slow wave is attenuated (t*, in samples). The last is 0 in the usual model.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.kernel import kernel
from multicomp.measurement.noise_level import residual_noise
from multicomp.measurement.verdict import student

ANGLE, LAG, POLARIZATION, ATTENUATION = range(4)
_DEGREE = np.pi / 180


class Records(NamedTuple):
    """Filtered x,y spectra, the samples that are live, the windows, and the periods in samples."""

    spectra: Array
    live: Array
    spans: Array
    period: Array

    def rows(self, chosen: Array) -> "Records":
        return Records(*(values[chosen] for values in self))


@kernel
def _spectra(records: Array, trials: Array, out: Array) -> None:
    """Of the residual and its four derivatives. A trial ends with the record's period."""
    step = np.pi / (records.shape[2] - 1)
    for n in range(len(out)):
        angle, lag, polarization, attenuation, period = trials[n]
        cos, sin = math.cos(_DEGREE * angle), math.sin(_DEGREE * angle)
        across, along = math.sin(_DEGREE * polarization), math.cos(_DEGREE * polarization)
        advance, turn, gain = 1 + 0j, cmath.exp(1j * step * lag), 1.0
        for k in range(records.shape[2]):
            x, y, centred = records[n, 0, k], records[n, 1, k], k * step - 2 * np.pi / period
            if attenuation:
                gain = math.exp(np.float32(min(max(-0.5 * attenuation * centred, -20), 20)))
            scale = 1 / math.sqrt(along**2 + (across * gain) ** 2)
            c, s = along * scale, across * gain * scale
            fast, late = cos * x + sin * y, cos * y - sin * x
            slow = late * advance
            wave = c * fast + s * slow
            out[n, 0, k] = c * slow - s * fast
            out[n, 1 + ANGLE, k] = -_DEGREE * (c * fast * advance + s * late)
            out[n, 1 + LAG, k] = 1j * (k * step * c) * slow
            out[n, 1 + POLARIZATION, k] = -_DEGREE * gain * scale**2 * wave
            out[n, 1 + ATTENUATION, k] = 0.5 * c * s * centred * wave
            advance *= turn


@kernel
def _in_windows(
    traces: Array, live: Array, lags: Array, spans: Array, paired: Array, products: Array
) -> None:
    """Keep the residual and the wave where both of a pair of samples live, in `paired`. Then cut
    the traces to their windows, about their means, and take their products."""
    count = traces.shape[2]
    for n in range(len(traces)):
        low, high = spans[n, 0], spans[n, 1]
        for t in range(count):
            both = live[n, t] & live[n, min(t + lags[n], count - 1)]
            paired[0, n, t] = traces[n, 0, t] * both
            paired[1, n, t] = traces[n, 1 + POLARIZATION, t] * both * (-1 / _DEGREE)
        for i in range(5):
            own = traces[n, i, low:high]
            traces[n, i, :low] = traces[n, i, high:] = 0
            mean = 0.0
            for t in range(len(own)):
                mean += own[t]
            for t in range(len(own)):
                own[t] -= np.float32(mean / len(own))
            for j in range(i + 1):
                other, total = traces[n, j, low:high], 0.0
                for t in range(len(own)):
                    total += np.float64(own[t]) * other[t]
                products[n, i, j] = products[n, j, i] = total


class Residual:
    """The residual of each record, and its derivatives (record, 4, time) within the window."""

    def __init__(self, records: Records, trial: Array) -> None:
        self.records, count = records, records.live.shape[1]
        spectra = np.empty((len(trial), 5, records.spectra.shape[2]), np.complex64)
        _spectra(records.spectra, np.c_[trial, records.period], spectra)
        traces = np.fft.irfft(spectra)
        whole = np.rint(trial[:, LAG]).astype(np.int64).clip(0)
        self.spans = (records.spans - whole[:, None] * [1, 0]).clip(0)
        self.trace, self.wave = paired = np.empty((2, len(trial), count), np.float32)
        products = np.empty((len(trial), 5, 5))
        _in_windows(traces, records.live, whole, self.spans, paired, products)
        self.slopes = traces[:, 1:]
        self.energy, self.gradient = products[:, 0, 0], products[:, 0, 1:]
        self.normal = products[:, 1:, 1:]

    def noise(self, mixtures: Array, fitted: int) -> tuple[dict[str, Array], Array]:
        """The noise, and the 95% reach of its sums with mixtures (record, k, 4) of the slopes.

        The reach is for a mixture of unit length.
        """
        mixed = mixtures.astype(np.float32) @ self.slopes
        influences = np.concatenate([self.slopes[:, POLARIZATION, None], mixed], 1)
        influences = ratio(influences, np.abs(influences).max(-1, keepdims=True))
        noise, sways = residual_noise(
            self.trace[:, None], influences, self.spans, self.records.period, fitted
        )
        level = student(noise["freedom"]) ** 2 * noise["variance"]
        return noise, np.sqrt(level[:, None] * sways[:, 1:])


def wave_level(residual: Residual) -> dict[str, Array]:
    """NOISE of the corrected wave itself, whose `quiet` is the motion around the window."""
    wave = residual.wave[:, None]
    level, sway = residual_noise(wave, wave, residual.spans, residual.records.period, 0)
    return level | {"sway": sway[:, 0]}


def inverse(normal: Array) -> Array:
    """Of matrices whose rows differ in scale, and which may be singular."""
    scale = ratio(1, np.sqrt(np.diagonal(normal, axis1=-2, axis2=-1).clip(0)))
    both = scale[..., None] * scale[..., None, :]
    return np.linalg.inv(normal * both + 1e-9 * np.eye(normal.shape[-1])) * both


def allowance(
    residual: Residual, curvature: tuple[Array, Array, Array], known_polarization: bool
) -> tuple[dict[str, Array], Array]:
    """The noise, and how far the misfit may rise before a fit is rejected at 95%.

    The usual F test (Silver and Chan 1991) is too narrow where the noise is strong, or lies at
    higher frequencies than the signal. Here the noise is weighed by how it sways each parameter.
    """
    normal = residual.normal
    slopes = np.tile(np.eye(4)[:2], (len(normal), 1, 1))
    if known_polarization:
        slopes[:, ANGLE, POLARIZATION] = -1
    else:
        own = normal[:, POLARIZATION, POLARIZATION, None]
        slopes[..., POLARIZATION] = -ratio(normal[:, :2, POLARIZATION], own)
    aa, ab, bb = curvature
    turns = np.stack([np.stack([bb, -ab], -1), np.stack([-ab, aa], -1)], -2)
    turns = ratio(turns, np.abs(turns).max(-1, keepdims=True))
    mixtures = turns @ slopes
    noise, reach = residual.noise(mixtures, 3 - known_polarization)
    a, b = np.moveaxis(turns, -1, 0)
    bend = (a * a * aa[:, None] + 2 * a * b * ab[:, None] + b * b * bb[:, None]) / 2
    bend *= np.diff(residual.spans) / np.diff(residual.records.spans)
    # The slopes hold noise too, which sways the fit but does not bend the misfit.
    noisier = ratio(((mixtures @ normal) * mixtures).sum(-1), np.abs(bend)).clip(1, 3)
    return noise, (reach**2 * noisier).max(1)

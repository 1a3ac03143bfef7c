"""What a trial splitting leaves across the corrected motion of a 2C record, and how that moves.

A trial is a row of the fast angle, the lag, the polarization from the fast axis, and how much more
the slow wave is attenuated (t*, in samples). The last is 0 in the usual model.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import WIDTH, load, root, store, times_i
from multicomp.core.pieces import PIECE, rows_of
from multicomp.core.ranks import largest_size
from multicomp.core.spectra import traces_of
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
        return Records(*(rows_of(values, chosen) for values in self))


@inner
def _tables(
    lag: float, attenuation: float, centre: float, step: float, first: int, out: Array
) -> None:
    """Rows of the frequency, the cosine and sine of the advance, and the gain, from the `first`
    frequency on. Each value stands twice, for a real and an imaginary part."""
    advance, turn = cmath.exp(1j * step * lag * first), cmath.exp(1j * step * lag)
    gain = math.exp(min(max(0.5 * attenuation * (centre - step * first), -228), 228))
    fall = math.exp(-0.5 * attenuation * step)
    for k in range(out.shape[1] // 2):
        out[0, 2 * k] = out[0, 2 * k + 1] = (first + k) * step
        out[1, 2 * k] = out[1, 2 * k + 1] = advance.real
        out[2, 2 * k] = out[2, 2 * k + 1] = advance.imag
        out[3, 2 * k] = out[3, 2 * k + 1] = min(max(gain, 2e-9), 5e8)
        advance, gain = advance * turn, min(max(gain * fall, 1e-99), 1e99)


@kernel
def _spectra(records: Array, trials: Array, out: Array) -> None:
    """Of the residual and its four derivatives, all as real and imaginary parts.

    A trial ends with the record's period.
    """
    size, held = records.shape[2], min(records.shape[2], PIECE)
    tables = np.empty((4, held), np.float32)
    for n in range(len(out)):
        angle, lag, polarization, attenuation, period = trials[n]
        cos, sin = math.cos(_DEGREE * angle), math.sin(_DEGREE * angle)
        across, along = math.sin(_DEGREE * polarization), math.cos(_DEGREE * polarization)
        centre, own, rows, first = 2 * np.pi / period, records[n], out[n], -held
        for start in range(0, size, WIDTH):
            k = min(start, size - WIDTH)
            if k + WIDTH > first + held:
                first = k
                _tables(lag, attenuation, centre, np.pi / (size // 2 - 1), k // 2, tables)
            omega, gain = load(tables, k - first), load(tables, 3 * held + k - first)
            real, imaginary = load(tables, held + k - first), load(tables, 2 * held + k - first)
            x, y, weaker = load(own, k), load(own, size + k), across * gain
            scale = 1 / root(along**2 + weaker * weaker)
            c, s = along * scale, weaker * scale
            fast, late = cos * x + sin * y, cos * y - sin * x
            slow = real * late + imaginary * times_i(late)
            early = real * fast + imaginary * times_i(fast)
            wave = c * fast + s * slow
            store(rows, k, c * slow - s * fast)
            store(rows, (1 + ANGLE) * size + k, -_DEGREE * (c * early + s * late))
            store(rows, (1 + LAG) * size + k, omega * c * times_i(slow))
            store(rows, (1 + POLARIZATION) * size + k, -_DEGREE * gain * scale * scale * wave)
            store(rows, (1 + ATTENUATION) * size + k, 0.5 * c * s * (omega - centre) * wave)


@kernel
def _in_windows(
    traces: Array, live: Array, lags: Array, spans: Array, paired: Array, products: Array
) -> None:
    """Keep the residual and the wave where both of a pair of samples live, if `paired` has room.
    Then cut the traces to their windows, about their means, and take their products."""
    count = traces.shape[2]
    for n in range(len(traces)):
        low, high = spans[n, 0], spans[n, 1]
        alive, later = live[n], live[n, lags[n] :]
        for k in range(len(paired)):
            own, kept = traces[n, k * (1 + POLARIZATION)], paired[k, n]
            gain = np.float32(-1 / _DEGREE if k else 1)
            for t in range(len(later)):
                kept[t] = own[t] * gain if alive[t] & later[t] else np.float32(0)
            for t in range(len(later), count):
                kept[t] = own[t] * gain if alive[t] & alive[-1] else np.float32(0)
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


@kernel
def _influences(traces: Array, mixtures: Array, spans: Array) -> None:
    """Into the first rows go the slope of the polarization, and then the mixtures of the slopes,
    each with a peak of 1."""
    slopes = np.empty((4, min(traces.shape[2], PIECE)), np.float32)
    for n in range(len(traces)):
        low, high = spans[n, 0], min(spans[n, 1], traces.shape[2])
        for start in range(low, high, PIECE):
            count = min(PIECE, high - start)
            for j in range(4):
                own = traces[n, 1 + j, start:]
                for t in range(count):
                    slopes[j, t] = own[t]
            for k in range(1 + mixtures.shape[1]):
                own = traces[n, k, start : start + count]
                own[:] = 0
                for j in range(4):
                    share = mixtures[n, k - 1, j] if k else np.float32(j == POLARIZATION)
                    for t in range(len(own)):
                        own[t] += share * slopes[j, t]
        for k in range(1 + mixtures.shape[1]):
            own = traces[n, k, low:high]
            scale = np.float32(1 / max(largest_size(own), 1e-37))
            for t in range(len(own)):
                own[t] *= scale


class Residual:
    """The residual of each record, and its products with its derivatives within the window.

    Without `traces`, only those products are kept.
    """

    def __init__(self, records: Records, trial: Array, traces: bool = True) -> None:
        self.records, count = records, records.live.shape[1]
        room = np.empty((len(trial), 5, count + 2), np.float32)
        trials = np.concatenate([trial, records.period[:, None]], 1)
        _spectra(records.spectra.view(np.float32), trials, room)
        slopes = traces_of(room.view(np.complex64), room=room)
        whole = np.rint(trial[:, LAG]).astype(np.int64).clip(0)
        self.spans = (records.spans - whole[:, None] * [1, 0]).clip(0)
        paired = np.empty((2 * traces, len(trial), count), np.float32)
        products = np.empty((len(trial), 5, 5))
        _in_windows(slopes, records.live, whole, self.spans, paired, products)
        if traces:
            (self.trace, self.wave), self._slopes = paired, slopes
        self.energy, self.gradient = products[:, 0, 0], products[:, 0, 1:]
        self.normal = products[:, 1:, 1:]

    def covariance(self) -> Array:
        return inverse(self.normal)

    def noise(self, mixtures: Array, fitted: int) -> tuple[dict[str, Array], Array]:
        """The noise, and the 95% reach of its sums with mixtures (record, k, 4) of the slopes.

        The reach is for a mixture of unit length. This uses the slopes up.
        """
        _influences(self._slopes, mixtures.astype(np.float32, "C"), self.spans)
        influences, period = self._slopes[:, : 1 + mixtures.shape[1]], self.records.period
        noise, sways = residual_noise(self.trace[:, None], influences, self.spans, period, fitted)
        del self._slopes
        level = student(noise["freedom"]) ** 2 * noise["variance"]
        return noise, np.sqrt(level[:, None] * sways[:, 1:])


def wave_level(residual: Residual) -> dict[str, Array]:
    """NOISE of the corrected wave itself, whose `quiet` is the motion around the window."""
    wave = residual.wave[:, None]
    level, sway = residual_noise(wave, wave, residual.spans, residual.records.period, 0)
    return level | {"sway": sway[:, 0]}


def inverse(normal: Array) -> Array:
    """Of matrices whose rows differ in scale, and which may be singular."""
    scale = ratio(1, np.sqrt(np.diagonal(normal, axis1=-2, axis2=-1).real.clip(0)))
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

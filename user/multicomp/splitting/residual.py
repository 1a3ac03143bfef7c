"""What a trial splitting leaves across the corrected motion of a 2C record, and how that moves.

A trial is a row of the fast angle, the lag, the polarization from the fast axis, and how much more
the slow wave is attenuated (t*, in samples). The last is 0 in the usual model.
"""

from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.measurement.noise import residual_noise
from multicomp.measurement.verdict import student
from multicomp.measurement.windows import within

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


class Residual:
    """The residual of each record, and its derivatives (record, 4, time) within the window."""

    def __init__(self, records: Records, trial: Array) -> None:
        self.records, count = records, records.live.shape[1]
        omega = (2 * np.pi * np.fft.rfftfreq(count)).astype(np.float32)
        angle, lag, polarization, attenuation = trial.T[:, :, None].astype(np.float32)
        x, y = np.moveaxis(records.spectra, 1, 0)
        cos, sin = np.cos(_DEGREE * angle), np.sin(_DEGREE * angle)
        fast, late = cos * x + sin * y, cos * y - sin * x
        advance = np.cos(omega * lag) + 1j * np.sin(omega * lag)
        slow, centred = late * advance, omega - (2 * np.pi / records.period[:, None]).astype("f4")
        gain = np.exp(np.clip(-0.5 * attenuation * centred, -20, 20))
        c, s = np.cos(_DEGREE * polarization), np.sin(_DEGREE * polarization) * gain
        size = np.hypot(c, s)
        c, s = c / size, s / size
        along = c * fast + s * slow
        spectra = [
            c * slow - s * fast,
            -_DEGREE * (c * fast * advance + s * late),
            1j * omega * c * slow,
            -_DEGREE * along * gain / size**2,
            0.5 * along * c * s * centred,
        ]
        traces = np.fft.irfft(np.stack(spectra, 1))
        whole = np.rint(trial[:, LAG]).astype(np.int64).clip(0)[:, None]
        paired = np.take_along_axis(records.live, (np.arange(count) + whole).clip(0, count - 1), 1)
        self.trace = traces[:, 0] * (records.live & paired)
        self.wave = traces[:, 1 + POLARIZATION] * (records.live & paired) / np.float32(-_DEGREE)
        self.spans = (records.spans - whole * [1, 0]).clip(0)
        inside = within(self.spans, count)[:, None]
        means = (traces * inside).sum(-1, keepdims=True) / inside.sum(-1, keepdims=True, dtype="f4")
        centred_traces = (traces - means) * inside
        self.slopes = centred_traces[:, 1:]
        wide = centred_traces.astype(float)
        products = wide @ np.swapaxes(wide, 1, 2)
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

"""The least-squares equations of an azimuth gather's fit, for weights that stay fixed.

Each slope of the model is a pattern over the traces, times a shape over the frequencies.
"""

from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.splitting import gather_sums as sums

# The slope by the angle has the first pattern, and the other three have the second.
_PATTERN = [0, 1, 1, 1]


class Fit(NamedTuple):
    """The best `wave` for a response and amplitudes. `response` and `residual` are weighed."""

    response: Array
    amplitude: Array
    information: Array
    wave: Array
    residual: Array

    @classmethod
    def of(cls, data: Array, response: Array, amplitude: Array, weights: sums.Weights) -> "Fit":
        response, left = sums.weigh(response, weights), sums.weigh(data, weights)
        information = sums.information_of(response, amplitude)
        wave = sums.remove_waveform(left, response, amplitude, information)
        return cls(response, amplitude, information, wave, left)

    def own_scale(self) -> Array:
        """(2, trace): of the slopes by each trace's amplitude and by its shift."""
        return np.array([np.ones(len(self.amplitude)), self.amplitude])

    def remove_waveform(self, weighed: Array) -> None:
        """Take away what another waveform could explain."""
        sums.remove_waveform(weighed, self.response, self.amplitude, self.information)


def all_products(sets: list[Array]) -> Array:
    """(k, k, frequency): the `summed_products` of each set of spectra with each."""
    out = np.empty((len(sets), len(sets), sets[0].shape[2]), complex)
    for i, first in enumerate(sets):
        for j in range(i + 1):
            out[i, j] = sums.summed_products(first, sets[j])
            out[j, i] = out[i, j].conj()
    return out


def normal_equations(
    fit: Fit, patterns: list[Array], shapes: Array, trust: Array
) -> tuple[Array, Array, Array]:
    """The products of the splitting's four slopes with each other, with the residual, and with the
    slopes by each trace's amplitude and shift (4, 2, trace). Those have the last two `shapes`."""
    slopes, own = shapes[:4], shapes[4:]
    trusted = trust * slopes.conj()
    normal = (trusted[:, None] * all_products(patterns)[_PATTERN][:, _PATTERN] * slopes).sum(2)
    pulls = np.array([sums.summed_products(pattern, fit.residual) for pattern in patterns])
    by_trace = [sums.products(pattern, fit.response) for pattern in patterns]
    shared = np.array([(trusted[k] * own) @ by_trace[j].T for k, j in enumerate(_PATTERN)])
    return normal.real, (trusted * pulls[_PATTERN]).sum(1).real, shared.real * fit.own_scale()

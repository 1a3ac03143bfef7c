"""Polarity along a gather whose geophones spin.

The transform knows a geophone only to 180 degrees, so one that turns past 90 comes out reversed.
"""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.spectra import fast_length
from multicomp.splitting.ltt import Separation

# A tool spins once it has turned this much between two clean traces. On a surface line none does,
# so a true reversal stays.
TURNED_DEGREES = 15.0
CLEAN_RESIDUAL = 0.25


def _opposed(before: Array, after: Array) -> bool:
    """Whether two whole traces, at any lag, match clearly better with one of them reversed."""
    first, second = np.fft.rfft(np.array([before, after], float), fast_length(2 * len(before)))
    match = np.fft.irfft(first * second.conj())
    return bool(-match.min() > max(match.max(), 0.6 * math.sqrt(_energy(before) * _energy(after))))


def _energy(trace: Array) -> float:
    return float(np.square(trace, dtype=float).sum())


class PolarityFollower:
    """Reverses, in place, the traces that a turning tool has reversed. Feed it traces in order."""

    def __init__(self, gather: int) -> None:
        """`gather` counts the traces in a gather."""
        self._gather, self._seen = gather, 0
        self._before: tuple[Array, float] | None = None
        self._spins = False

    def follow(self, result: Separation, keep: slice = slice(None)) -> None:
        """Take the traces `keep` of a result whose arrays have one trace axis."""
        geophones, residuals = (
            result.splitting.geophone[:, 0].tolist(),
            result.splitting.residual.min(1).tolist(),
        )
        for trace in range(len(result.waves))[keep]:
            if self._seen % self._gather == 0:
                self._before, self._spins = None, False
            self._seen += 1
            if residuals[trace] > CLEAN_RESIDUAL:
                continue
            fast, geophone = result.waves[trace, 0], geophones[trace]
            if self._before and abs(geophone - self._before[1]) > TURNED_DEGREES:
                self._spins = True
            if self._spins and self._before and _opposed(self._before[0], fast):
                result.waves[trace] *= -1
                if result.off_diagonal is not None:
                    result.off_diagonal[trace] *= -1
            if geophone or residuals[trace] or fast.any():
                self._before = (fast, geophone)

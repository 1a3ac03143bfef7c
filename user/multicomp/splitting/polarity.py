"""Polarity along a gather whose geophones spin.

The transform knows a geophone only to 180 degrees, so one that turns past 90 comes out reversed.
"""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.splitting.ltt import Separation

# A tool spins once it has turned this much between two clean traces. On a surface line none does,
# so a true reversal stays.
TURNED_DEGREES = 5.0
CLEAN_RESIDUAL = 0.25


@kernel
def _opposed(before: Array, after: Array, reach: int) -> bool:
    """Whether the strongest arrivals of two traces match clearly better with one reversed."""
    count, i, j = len(before), 0, 0
    for t in range(count):
        i = t if abs(before[t]) > abs(before[i]) else i
        j = t if abs(after[t]) > abs(after[j]) else j
    low = high = 0.0
    for lag in range(-reach, reach + 1):
        product = one = two = 1e-100
        for k in range(-reach, reach + 1):
            if 0 <= i + k < count:
                a = np.float64(before[i + k])
                b = np.float64(after[j + k + lag]) if 0 <= j + k + lag < count else 0.0
                product, one, two = product + a * b, one + a * a, two + b * b
        match = product / math.sqrt(one * two)
        low, high = min(low, match), max(high, match)
    return -low > max(0.7, high)


class PolarityFollower:
    """Reverses, in place, the traces that a turning tool has reversed. Feed it traces in order."""

    def __init__(self, gather: int, reach: int) -> None:
        """`gather` counts the traces in a gather; `reach` is about a wavelet's samples."""
        self._gather, self._reach, self._seen = gather, reach, 0
        self._before: tuple[Array, float] | None = None
        self._spins = False

    def follow(self, result: Separation, keep: slice = slice(None)) -> None:
        """Take the traces `keep` of a result whose arrays have one trace axis."""
        geophones, residuals = result.splitting.geophone[:, 0], result.splitting.residual.min(1)
        for trace in range(len(result.waves))[keep]:
            if self._seen % self._gather == 0:
                self._before, self._spins = None, False
            self._seen += 1
            fast, geophone = result.waves[trace, 0], float(geophones[trace])
            if residuals[trace] > CLEAN_RESIDUAL:
                continue
            if self._before and abs(geophone - self._before[1]) > TURNED_DEGREES:
                self._spins = True
            if self._spins and self._before and _opposed(self._before[0], fast, self._reach):
                result.waves[trace] *= -1
                if result.off_diagonal is not None:
                    result.off_diagonal[trace] *= -1
            if geophone or residuals[trace] or fast.any():
                self._before = (fast, geophone)

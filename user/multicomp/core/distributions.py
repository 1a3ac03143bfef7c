"""Quantiles of the beta and Student distributions. Importing SciPy's would take longer than many
a whole run."""

import math
from functools import cache

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel


@inner
def _fraction(a: float, b: float, x: float) -> float:
    """The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method."""
    value, above, below = 1.0, 1e300, 1.0
    for k in range(1, 100_000):
        m = k // 2
        top = -(a + m) * (a + b + m) if k % 2 else m * (b - m)
        term = top * x / ((a + k - 1) * (a + k))
        above, below = 1 + term / above, 1 / (1 + term * below)
        value *= above * below
        if k > 1 and abs(above * below - 1) < 1e-15:
            break
    return value


@inner
def _below(a: float, b: float, x: float, log_beta: float) -> tuple[float, float]:
    """The probability under x, and its derivative by log x."""
    size = math.exp(a * math.log(x) + b * math.log1p(-x) - log_beta)
    if x < (a + 1) / (a + b + 2):
        return size * _fraction(a, b, x) / a, size / (1 - x)
    return 1 - size * _fraction(b, a, 1 - x) / b, size / (1 - x)


@kernel
def beta_quantiles(firsts: Array, b: float, chance: float) -> Array:
    """Under which Beta(a, b) falls by this small chance, for each a of `firsts`."""
    out = np.empty(len(firsts))
    for n, a in enumerate(firsts):
        log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
        low, high, x = 0.0, 1.0, a / (a + b)
        for _ in range(200):
            under, slope = _below(a, b, x, log_beta)
            low, high = (x, high) if under < chance else (low, x)
            # Newton's step in logarithms, or else halve the range.
            step = math.log(chance / under) * under / slope if min(under, slope) > 1e-290 else 9.0
            if abs(step) < 1e-11 * (1 - x) or high - low < 1e-15 * high:
                break
            x *= math.exp(min(step, 9.0))
            x = x if low < x < high and step < 9 else (low + high) / 2
        out[n] = x
    return out


@cache
def student_95(freedom: int) -> float:
    """The standard errors in half a 95% interval."""
    share = beta_quantiles(np.array([freedom / 2]), 0.5, 0.05)[0]
    return math.sqrt(freedom * (1 - share) / share)

"""Cubic pieces with no overshoot (Fritsch and Butland 1984), as SciPy's slow-to-import PCHIP."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel, plain


@inner
def _piece(knots: Array, values: Array, k: int) -> tuple[float, float]:
    """Its width, and the slope of its chord."""
    width = knots[k + 1] - knots[k]
    return width, (values[k + 1] - values[k]) / width


@inner
def _end_slope(end: tuple[float, float], beside: tuple[float, float]) -> float:
    """That of the parabola through three knots, unless it would overshoot."""
    slope = end[1] + end[0] * (end[1] - beside[1]) / (end[0] + beside[0])
    return min(max(slope, min(3 * end[1], 0.0)), max(3 * end[1], 0.0))


@kernel
def monotone_curve(knots: Array, values: Array, places: Array) -> Array:
    """Through three or more rising `knots`, at `places` between the first and the last."""
    last, slopes, out = len(knots) - 2, np.empty(len(knots)), np.empty(len(places))
    for k in range(last):
        (early, before), (late, after) = _piece(knots, values, k), _piece(knots, values, k + 1)
        left, right = early + 2 * late, 2 * early + late
        product, below = before * after, left * after + right * before
        slopes[k + 1] = (left + right) * product / below if product > 0 else 0.0
    slopes[0] = _end_slope(_piece(knots, values, plain(0)), _piece(knots, values, plain(1)))
    slopes[-1] = _end_slope(_piece(knots, values, last), _piece(knots, values, last - 1))
    k = plain(0)
    for n, place in enumerate(places):
        k = k if place >= knots[k] else plain(0)
        while k < last and place >= knots[k + 1]:
            k += 1
        width, chord = _piece(knots, values, k)
        x = (place - knots[k]) / width
        bend = (1 - x) * (slopes[k] - chord) - x * (slopes[k + 1] - chord)
        out[n] = values[k] + width * x * (chord + (1 - x) * bend)
    return out

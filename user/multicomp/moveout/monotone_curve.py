"""Cubic pieces with no overshoot (Fritsch and Butland 1984), as SciPy's slow-to-import PCHIP."""

import numpy as np

from multicomp.core.arrays import Array, ratio


def _end_slope(widths: Array, chords: Array) -> float:
    """That of the parabola through three knots, unless it would overshoot."""
    slope = chords[0] + widths[0] * (chords[0] - chords[1]) / (widths[0] + widths[1])
    return float(np.median([0, slope, 3 * chords[0]]))


def monotone_curve(knots: Array, values: Array, places: Array) -> Array:
    """Through three or more rising `knots`, at `places` between the first and the last."""
    widths = np.diff(knots)
    chords, slopes = np.diff(values) / widths, np.empty(len(knots))
    left, right = widths[:-1] + 2 * widths[1:], 2 * widths[:-1] + widths[1:]
    product = (chords[:-1] * chords[1:]).clip(0)
    slopes[1:-1] = ratio((left + right) * product, left * chords[1:] + right * chords[:-1])
    slopes[0], slopes[-1] = _end_slope(widths, chords), _end_slope(widths[::-1], chords[::-1])
    k = (np.searchsorted(knots, places, "right") - 1).clip(0, len(widths) - 1)
    x = (places - knots[k]) / widths[k]
    bend = (1 - x) * (slopes[k] - chords[k]) - x * (slopes[k + 1] - chords[k])
    return np.asarray(values[k] + widths[k] * x * (chords[k] + (1 - x) * bend))

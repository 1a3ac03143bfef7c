"""Angles in degrees: folding, ranges that wrap, and axes averaged as doubled angles."""

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, ratio


def fold(angle: ArrayLike, period: float = 180.0, *, centred: bool = False) -> Array:
    """Fold into [0, period), or if centred into (-period/2, period/2]."""
    if centred:
        return period / 2 - fold(period / 2 - np.asarray(angle), period)
    # NumPy's own remainder is several times slower.
    folded = np.subtract(angle, period * np.floor(np.divide(angle, period)))
    # A hair below the period would round up to it when stored in single precision.
    return np.where((folded < 0) | (folded > period * (1 - 2e-7)), 0, folded)


def fold_direction(angle: ArrayLike) -> Array:
    """Fold a direction of motion into (-180, 180]."""
    return fold(angle, 360.0, centred=True)


def axis_difference(first: ArrayLike, second: ArrayLike) -> Array:
    """The turn from the second axis to the first, in (-90, 90]."""
    return fold(np.subtract(first, second), centred=True)


def doubled(axis: ArrayLike) -> Array:
    """An axis as a unit complex number, in which form axes can be added."""
    return np.exp(2j * np.radians(axis))


def halved(phasor: ArrayLike) -> Array:
    """The axis of a sum of `doubled` axes."""
    return fold(np.angle(np.asarray(phasor), deg=True) / 2)


def mean_axis(axes: ArrayLike, weights: ArrayLike = 1.0, axis: int = -1) -> Array:
    return halved(np.sum(doubled(axes) * np.asarray(weights), axis=axis))


def major_axis(xx: Array, xy: Array, yy: Array) -> tuple[Array, Array]:
    """The major axis of a 2x2 covariance, and its linearity (l1 - l2) / (l1 + l2)."""
    phasor = xx - yy + 2j * xy
    return halved(phasor), ratio(np.abs(phasor), xx + yy)


def range_centre(low: float, high: float, period: float = 180.0) -> tuple[float, float]:
    """The centre and half-width of the range that runs up from low to high, wrapping."""
    width = period if high - low >= period else (high - low) % period
    return low + width / 2, width / 2


def rotation(angle: ArrayLike) -> Array:
    """Matrices (..., 2, 2) whose rows are the axes at `angle` and 90 degrees further on."""
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    turn = np.empty((*cos.shape, 2, 2), cos.dtype)
    turn[..., 0, 0], turn[..., 0, 1], turn[..., 1, 0], turn[..., 1, 1] = cos, sin, -sin, cos
    return turn

"""Rays through flat isotropic layers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_positive
from multicomp.core.kernel import kernel


class FlatLayers(NamedTuple):
    """Flat isotropic layers over a half-space.

    Parameters
    ----------
    thickness : array_like (layer,)
        In any unit of length.
    velocity : array_like (layer + 1,)
        In that unit per second. The last is the half-space.
    """

    thickness: ArrayLike
    velocity: ArrayLike

    def checked(self) -> tuple[Array, Array]:
        """The tops of the layers, with a far bottom to close them, and their velocities."""
        thickness, velocity = (np.array(values, float).ravel() for values in self)
        require(
            len(velocity) == len(thickness) + 1,
            f"there are {len(velocity)} velocities for {len(thickness)} layers over a half-space; "
            f"give {len(thickness) + 1}",
        )
        require_positive(thickness=thickness.min(initial=1), vp=velocity.min())
        return np.concatenate([[0], np.cumsum(thickness), [1e30]]), velocity


@kernel
def ray_to(tops: Array, velocity: Array, distance: float, depth: float) -> tuple[float, float]:
    """The time from the surface to a point, and the sine of the ray's angle at the surface."""
    depth = max(depth, 1e-4 * distance + 1e-12)
    count, fastest = 0, 0.0
    while tops[count] < depth:
        fastest = max(fastest, velocity[count])
        count += 1
    # The distance is concave in the tangent in the fastest layer, so Newton's method rises to it.
    tangent = time = 0.0
    for _ in range(60):
        reached = slope = time = 0.0
        for k in range(count):
            height, share = min(tops[k + 1], depth) - tops[k], velocity[k] / fastest
            root = math.sqrt(1 + max(1 - share * share, 0.0) * tangent * tangent)
            reached += height * share * tangent / root
            slope += height * share / root**3
            time += height * math.sqrt(1 + tangent * tangent) / (root * velocity[k])
        if distance - reached <= 1e-12 * (distance + depth):
            break
        tangent += (distance - reached) / slope
    return time, velocity[0] / fastest * tangent / math.sqrt(1 + tangent * tangent)

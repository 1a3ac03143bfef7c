"""Shear waves at vertical incidence between two cracked media (Li 1992, chapter 3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import rotation
from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_positive


class Coefficients(NamedTuple):
    """Ratios of displacement, as arrays.

    r is reflected and t transmitted. The first digit is the incident wave, so r12 leads from an
    incident qS1 to a reflected qS2.
    """

    r11: Array
    r12: Array
    r21: Array
    r22: Array
    t11: Array
    t12: Array
    t21: Array
    t22: Array


def impedance(velocity: ArrayLike, rho: ArrayLike, delta: ArrayLike, strike: ArrayLike) -> Array:
    """The (..., 2, 2) shear impedance of cracks that slow qS2 by `delta` percent."""
    v, density, percent = np.broadcast_arrays(velocity, rho, delta)
    require_positive(velocity=v.min(), density=density.min())
    require(
        percent.min() >= 0 and percent.max() < 100,
        f"an anisotropy of {percent.min() if percent.min() < 0 else percent.max():g}% is "
        "impossible; give 0 to under 100",
    )
    principal = np.stack([density * v, density * v * (1 - percent / 100)], -1)
    axes = rotation(strike)
    return np.swapaxes(axes, -1, -2) @ (principal[..., None] * axes)


def reflection_matrix(near: Array, far: Array) -> Array:
    """From continuity of displacement and traction. The transmission is this plus 1."""
    return np.linalg.solve(near + far, near - far)


def interface_coefficients(
    strike_difference: ArrayLike,
    v1: float,
    v2: float,
    delta1: float = 0.0,
    delta2: float = 0.0,
    rho1: float = 1.0,
    rho2: float = 1.0,
) -> Coefficients:
    """Reflection and transmission of vertical shear waves between two cracked media.

    Parameters
    ----------
    strike_difference : array_like
        Turn of the lower strike from the upper one, in degrees.
    v1, v2 : float
        Fast shear velocities of the upper and the lower medium, in any unit.
    delta1, delta2 : float
        The percent by which qS2 is slower in each.
    rho1, rho2 : float
        Their densities, in any unit.

    Returns
    -------
    Coefficients
        Eight arrays in the shape of `strike_difference`.

    References
    ----------
    Li (1992), eq. 3-3 to 3-13.
    """
    lower = impedance(v2, rho2, delta2, strike_difference)
    reflected = reflection_matrix(impedance(v1, rho1, delta1, 0.0), lower)
    transmitted = rotation(strike_difference) @ (np.eye(2) + reflected)
    return Coefficients(
        *(
            m[..., out, incident]
            for m in (reflected, transmitted)
            for incident in (0, 1)
            for out in (0, 1)
        )
    )

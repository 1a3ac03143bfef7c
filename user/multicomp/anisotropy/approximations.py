"""What Li (1992, chapter 2) takes from the exact velocities: moveout velocities and a fit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.anisotropy.christoffel import plane_waves
from multicomp.anisotropy.in_plane_rays import NEAR_AXIS, find_rays
from multicomp.anisotropy.solid import Solid
from multicomp.core.arrays import Array, ratio


class MoveoutVelocities(NamedTuple):
    """For each wave, in km/s. vnmo is 0 where the time does not rise with offset."""

    vv: Array
    vnmo: Array
    vh: Array


def moveout_velocities(solid: Solid, labels: str = "speed") -> MoveoutVelocities:
    """vnmo comes from the exact times: eq. A-6, on the fitted coefficients, is ill conditioned."""
    angles = np.array([NEAR_AXIS, 0.1])
    speeds = find_rays(solid, angles, labels, reflected=True).speed
    offsets = np.tan(np.radians(angles))[:, None]
    slope = np.diff((1 + offsets**2) / speeds**2, axis=0)[0] / np.diff(offsets**2, axis=0)[0]
    return MoveoutVelocities(
        speeds[0], np.sqrt(ratio(1, slope).clip(0)), find_rays(solid, 90, labels).speed[0]
    )


class VelocityFit(NamedTuple):
    """Eq. 2-5 and 2-6: a0..a4 (power, wave), the shear anisotropy, and each wave's mean error."""

    coefficients: Array
    anisotropy: float
    error: Array

    @property
    def error_ratio(self) -> Array:
        return ratio(self.error, self.anisotropy)

    def speed(self, angles: ArrayLike) -> Array:
        """The fitted ray velocities (angle, wave)."""
        return np.maximum(_powers(angles) @ self.coefficients, 1e-12) ** -0.5


def _powers(angles: ArrayLike) -> Array:
    return np.vander(np.cos(np.radians(np.ravel(angles))), 5, increasing=True)


def fit_ray_velocities(solid: Solid, labels: str = "speed") -> VelocityFit:
    """Fit 1/v^2 by a quartic in the cosine of the ray angle, at each degree from 0 to 90."""
    angles = np.arange(91.0)
    exact = find_rays(solid, angles, labels).speed
    shear = plane_waves(solid, [0, 90]).phase[:, 1:]
    vertical, horizontal = (1 - shear[:, 1] / shear[:, 0]).round(9)
    coefficients = np.linalg.lstsq(_powers(angles), exact**-2)[0]
    fit = VelocityFit(coefficients, float(vertical or horizontal), np.zeros(3))
    return fit._replace(error=np.abs(fit.speed(angles) / exact - 1).mean(0))

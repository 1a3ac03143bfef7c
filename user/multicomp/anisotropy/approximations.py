"""What Li (1992, chapter 2) takes from the exact velocities: moveout velocities and a fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.anisotropy.christoffel import plane_waves
from multicomp.anisotropy.in_plane_rays import NEAR_AXIS, find_rays
from multicomp.anisotropy.solid import Solid
from multicomp.core.arrays import Array, ratio


class MoveoutVelocities(NamedTuple):
    """The three velocities of the moveout of each wave.

    Attributes
    ----------
    vv, vnmo, vh : ndarray (wave,)
        Vertical, short-spread and horizontal, in km/s. vnmo is 0 where the time does not rise with
        offset.
    """

    vv: Array
    vnmo: Array
    vh: Array


def moveout_velocities(solid: Solid, labels: str = "speed") -> MoveoutVelocities:
    """The vertical, short-spread and horizontal velocity of each wave.

    vnmo comes from the exact times, since eq. A-6 on the fitted coefficients is ill conditioned.

    Parameters
    ----------
    solid : Solid
        The rock.
    labels : {"speed", "polarization"}
        Whether the waves are qP, qS1, qS2 or qP, qSV, qSH.

    Returns
    -------
    MoveoutVelocities
        Arrays (wave,), in km/s.

    References
    ----------
    Li (1992), chapter 2.
    """
    angles = np.array([NEAR_AXIS, 0.1])
    speeds = find_rays(solid, angles, labels, reflected=True).speed
    offsets = np.tan(np.radians(angles))[:, None]
    slope = np.diff((1 + offsets**2) / speeds**2, axis=0)[0] / np.diff(offsets**2, axis=0)[0]
    return MoveoutVelocities(
        speeds[0], np.sqrt(ratio(1, slope).clip(0)), find_rays(solid, 90, labels).speed[0]
    )


class VelocityFit(NamedTuple):
    """A quartic in the cosine of the ray angle that fits 1/v^2.

    Attributes
    ----------
    coefficients : ndarray (5, wave)
        a0 to a4, in (s/km)^2.
    anisotropy : float
        The share by which the two shear speeds differ.
    error : ndarray (wave,)
        The mean relative error of the fitted velocity.
    """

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
    """Fit 1/v^2 by a quartic in the cosine of the ray angle, at each degree from 0 to 90.

    Parameters
    ----------
    solid : Solid
        The rock.
    labels : {"speed", "polarization"}
        Whether the waves are qP, qS1, qS2 or qP, qSV, qSH.

    Returns
    -------
    VelocityFit
        The coefficients in (s/km)^2, and the relative errors of the fit.

    References
    ----------
    Li (1992), eq. 2-5 and 2-6.
    """
    angles = np.arange(91.0)
    exact = find_rays(solid, angles, labels).speed
    shear = plane_waves(solid, [0, 90]).phase[:, 1:]
    vertical, horizontal = (1 - shear[:, 1] / shear[:, 0]).round(9)
    coefficients = np.linalg.lstsq(_powers(angles), exact**-2)[0]
    fit = VelocityFit(coefficients, float(vertical or horizontal), np.zeros(3))
    return fit._replace(error=np.abs(fit.speed(angles) / exact - 1).mean(0))

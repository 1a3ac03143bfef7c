"""Plane waves in a solid, for a line along x."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.anisotropy.solid import Solid
from multicomp.core.arrays import Array
from multicomp.core.errors import require_choice

WAVE_NAMES = {"speed": ("qp", "qs1", "qs2"), "polarization": ("qp", "qsv", "qsh")}
# Shear waves this close in speed count as singular.
SINGULAR = 1e-3


class PlaneWaves(NamedTuple):
    """The three plane waves of each normal. Vectors have the parts x, y and down.

    Attributes
    ----------
    phase : ndarray (..., wave)
        Phase velocity, in km/s.
    group : ndarray (..., wave, 3)
        Group velocity, in km/s.
    polarization : ndarray (..., wave, 3)
        Unit vectors of the motion.
    """

    phase: Array
    group: Array
    polarization: Array

    @property
    def singular(self) -> Array:
        return np.abs(self.phase[..., 1] - self.phase[..., 2]) < SINGULAR * self.phase[..., 1]

    @property
    def fast_is_sh(self) -> Array:
        """Whether the first shear wave is the one that moves more across the line."""
        return np.abs(self.polarization[..., 1, 1]) > np.abs(self.polarization[..., 2, 1])


def unit_vectors(incidence: ArrayLike, out_of_plane: ArrayLike = 0.0) -> Array:
    theta, psi = np.broadcast_arrays(np.radians(incidence), np.radians(out_of_plane))
    return np.stack([np.cos(psi) * np.sin(theta), np.sin(psi), np.cos(psi) * np.cos(theta)], -1)


def solve_christoffel(solid: Solid, normals: Array) -> PlaneWaves:
    """The three waves, fastest first, for unit normals (..., 3)."""
    half = np.tensordot(normals, solid.tensor / solid.density, (-1, -1))
    squares, vectors = np.linalg.eigh(np.einsum("...ijk,...j->...ik", half, normals))
    phase, motion = np.sqrt(squares[..., ::-1]), np.swapaxes(vectors[..., ::-1], -1, -2)
    flux = np.einsum("...ijk,...mk->...mij", half, motion)
    return PlaneWaves(
        phase, np.einsum("...mij,...mi->...mj", flux, motion) / phase[..., None], motion
    )


def plane_waves(solid: Solid, incidence: ArrayLike, labels: str = "speed") -> PlaneWaves:
    """The exact plane waves whose normals lie in the vertical plane of a line along x.

    Each polarization has its largest component positive.

    Parameters
    ----------
    solid : Solid
        The rock.
    incidence : array_like (...)
        Angle of the wave normal from the vertical, in degrees.
    labels : {"speed", "polarization"}
        Whether the waves are qP, qS1, qS2 or qP, qSV, qSH.

    Returns
    -------
    PlaneWaves
        Velocities in km/s, and polarizations as unit vectors.

    References
    ----------
    Christoffel's equation; Li (1992), chapter 2.
    """
    require_choice("labels", labels, WAVE_NAMES)
    # Along an axis of symmetry the two shear waves are told apart only in the limit.
    incidence = np.asarray(incidence, float)
    waves = solve_christoffel(solid, unit_vectors(incidence))
    nudged = solve_christoffel(
        solid, unit_vectors(incidence + np.where(incidence < 45, 1e-3, -1e-3))
    )
    degenerate = np.abs(waves.phase[..., 1] / waves.phase[..., 2] - 1) < 1e-12
    motion = np.where(degenerate[..., None, None], nudged.polarization, waves.polarization)
    motion *= np.sign(np.take_along_axis(motion, np.abs(motion).argmax(-1)[..., None], -1))
    waves = PlaneWaves(
        waves.phase, np.where(degenerate[..., None, None], nudged.group, waves.group), motion
    )
    order = np.where(
        (waves.fast_is_sh & (labels == "polarization"))[..., None], [0, 2, 1], [0, 1, 2]
    )
    return PlaneWaves(
        np.take_along_axis(waves.phase, order, -1),
        *(np.take_along_axis(part, order[..., None], -2) for part in waves[1:]),
    )


def weak_phase_velocities(solid: Solid, incidence: ArrayLike) -> Array:
    """The phase velocities of weak anisotropy, in which the waves have isotropic polarizations.

    Parameters
    ----------
    solid : Solid
        The rock.
    incidence : array_like (...)
        Angle of the wave normal from the vertical, in degrees.

    Returns
    -------
    ndarray (..., 3)
        Those of qP, qSV and qSH, in km/s.

    References
    ----------
    Li (1992), eq. 2-1.
    """
    normal = unit_vectors(incidence)
    motion = np.stack([normal, unit_vectors(np.add(incidence, 90)), 0 * normal + [0, 1, 0]], -2)
    squares = np.einsum(
        "ijkl,...mi,...j,...mk,...l->...m", solid.tensor, motion, normal, motion, normal
    )
    return np.sqrt(squares / solid.density)

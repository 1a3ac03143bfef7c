"""Anisotropic solids. Stiffnesses are GPa and densities g/cm^3, so velocities come out in km/s.

x3 points down. Cracks are vertical, with x1 as their normal and x2 as their strike.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import rotation
from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_choice, require_not_negative, require_positive

_VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
_FIRST, _SECOND = np.array([0, 1, 2, 1, 0, 0]), np.array([0, 1, 2, 2, 2, 1])
FILL_MODULI = {"water": 2.25, "dry": 0.0}


@dataclass(frozen=True, eq=False)
class Solid:
    """An elastic solid, whose velocities come out in km/s.

    Parameters
    ----------
    stiffness : ndarray (6, 6)
        In GPa, with x2 along the strike of any cracks and x3 down.
    density : float
        In g/cm^3.
    """

    stiffness: Array
    density: float

    def __post_init__(self) -> None:
        c = np.array(self.stiffness, float)
        object.__setattr__(self, "stiffness", c)
        require_positive(rho=self.density)
        require(
            c.shape == (6, 6) and np.isfinite(c).all(),
            f"a stiffness of shape {c.shape} is no matrix; give 6 x 6 numbers",
        )
        i, j = np.unravel_index(np.abs(c - c.T).argmax(), c.shape)
        require(
            abs(c[i, j] - c[j, i]) <= 1e-6 * np.abs(c).max(),
            f"the stiffness has c{i + 1}{j + 1}={c[i, j]:g} but c{j + 1}{i + 1}={c[j, i]:g}; "
            f"make it symmetric",
        )
        least = np.linalg.eigvalsh(c)[0]
        require(
            least > 1e-9 * np.abs(c).max(),
            f"the stiffness is not positive definite (an eigenvalue is {least:.4g} GPa), so no "
            "stable solid has it; check the constants",
        )

    @property
    def tensor(self) -> Array:
        return self.stiffness[_VOIGT[:, :, None, None], _VOIGT]

    @property
    def has_horizontal_mirror(self) -> bool:
        c = self.stiffness
        return bool(np.abs(c[[0, 1, 2, 5], 3:5]).max() <= 1e-9 * c.max())

    def with_strike(self, strike: float) -> Solid:
        """Turned about the vertical until its x2 lies `strike` degrees from x toward y."""
        turn = np.eye(3)
        turn[:2, :2] = rotation(90 - strike)
        c = np.einsum("ia,jb,kc,ld,abcd->ijkl", turn, turn, turn, turn, self.tensor, optimize=True)
        return Solid(c[_FIRST[:, None], _SECOND[:, None], _FIRST, _SECOND], self.density)

    def cracked(self, crack_density: float, fill: str = "water", aspect: float = 0.001) -> Solid:
        """With thin parallel cracks, by Hudson's theory to second order.

        The theory is for an isotropic matrix. For another, its two weaknesses are found from the
        vertical velocities and applied as linear slip.
        """
        require_not_negative(crack=crack_density)
        require_positive(aspect=aspect)
        require_choice("fill", fill, FILL_MODULI)
        c = self.stiffness.copy()
        modulus, mu = c[2, 2], c[4, 4]
        lame = modulus - 2 * mu
        fluid = FILL_MODULI[fill] * modulus / (np.pi * aspect * mu * (lame + mu))
        shear = crack_density * 16 / 3 * modulus / (3 * lame + 4 * mu)
        normal = crack_density * 4 / 3 * modulus**2 / (mu * (lame + mu)) / (1 + fluid)
        second_shear = 2 / 15 * (3 * lame + 8 * mu) / modulus
        second_normal = (15 * lame**2 + 28 * lame * mu + 28 * mu**2) / (15 * modulus**2)
        require(
            2 * max(shear * second_shear, normal * second_normal) < 1,
            f"crack={crack_density:g} is beyond Hudson's theory for {fill} cracks; lower it",
        )
        weaknesses = {0: normal - second_normal * normal**2}
        weaknesses |= dict.fromkeys((4, 5), shear - second_shear * shear**2)
        for k, weakness in weaknesses.items():
            c -= weakness * np.outer(c[k], c[k]) / c[k, k]
        return Solid(c, self.density)


def orthorhombic(constants: ArrayLike, density: float) -> Solid:
    """From c11, c12, c13, c22, c23, c33, c44, c55, c66."""
    c11, c12, c13, c22, c23, c33, *shear = np.asarray(constants, float)
    c = np.diag([0, 0, 0, *shear])
    c[:3, :3] = [[c11, c12, c13], [c12, c22, c23], [c13, c23, c33]]
    return Solid(c, density)


def layered_solid(
    c11: float, c33: float, c13: float, c44: float, c66: float, density: float
) -> Solid:
    """Transversely isotropic about the vertical."""
    return orthorhombic([c11, c11 - 2 * c66, c13, c11, c13, c33, c44, c44, c66], density)


def thomsen_solid(
    vp: float,
    vs: float,
    density: float,
    epsilon: float = 0.0,
    delta: float = 0.0,
    gamma: float = 0.0,
) -> Solid:
    """A solid with a vertical axis of symmetry.

    Parameters
    ----------
    vp, vs : float
        Vertical velocities, in km/s.
    density : float
        Density, in g/cm^3.
    epsilon, delta, gamma : float
        Thomsen's parameters.

    Returns
    -------
    Solid
        Its stiffnesses, in GPa.

    References
    ----------
    Thomsen (1986).
    """
    require_positive(vp=vp, vs=vs, rho=density)
    require(vs < vp, f"vs={vs:g} is not below vp={vp:g}; check their order")
    c33, c44 = density * vp**2, density * vs**2
    square = (c33 - c44) * (c33 * (1 + 2 * delta) - c44)
    require(square >= 0, f"delta={delta:g} is too low for these velocities; raise it")
    return layered_solid(
        c33 * (1 + 2 * epsilon), c33, square**0.5 - c44, c44, c44 * (1 + 2 * gamma), density
    )

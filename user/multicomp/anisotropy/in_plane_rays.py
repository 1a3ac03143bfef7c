"""The rays that stay in a line's plane, and exact reflection times.

Off the symmetry planes a ray leaves the plane of its wave normal. So the normals are searched in
two angles, from a mesh and then by Newton's method, for all whose ray has the direction asked.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.anisotropy.christoffel import WAVE_NAMES, solve_christoffel, unit_vectors
from multicomp.anisotropy.solid import Solid
from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_choice, require_positive

# Along an axis of symmetry the two shear waves are told apart only in the limit.
NEAR_AXIS = 0.01
_MESH = np.stack(np.meshgrid(np.arange(-40.25, 131, 1), np.arange(-42, 43, 1.5), indexing="ij"), -1)
_STEP = 1e-6

RayMap = Callable[[Solid, Array], Array]


class Rays(NamedTuple):
    """Arrays (angle, wave): the speeds in km/s of the first and last arrival along the ray.

    `branches` counts the arrivals: more than 1 inside a cusp, and 0 in the shadow of a
    singularity, where the speed is that of the wave diffracted by it. `singular` marks a first
    arrival whose normal has both shear speeds alike, and `deviation` is how many degrees that
    normal lies out of the plane.
    """

    speed: Array
    slowest: Array
    branches: Array
    singular: Array
    deviation: Array


def _direct(solid: Solid, normals: Array) -> Array:
    return solve_christoffel(solid, normals).group


def _reflected(solid: Solid, normals: Array) -> Array:
    """The velocity from the source to the image of the receiver, where up and down differ."""
    down = solve_christoffel(solid, normals)
    sine = np.hypot(normals[..., 0], normals[..., 1])
    heading = normals[..., :2] / np.maximum(sine, 1e-300)[..., None]
    out = np.empty_like(down.group)
    for wave in range(3):
        slowness, angle = sine / down.phase[..., wave], np.arcsin(sine.clip(0, 1))
        for _ in range(7):
            rising = np.concatenate(
                [heading * np.sin(angle)[..., None], -np.cos(angle)[..., None]], -1
            )
            up = solve_christoffel(solid, rising)
            speed, group = up.phase[..., wave], up.group[..., wave, :]
            # Snell's law, sin(angle) = slowness * speed; the group velocity holds its slope.
            along = (group[..., :2] * heading).sum(-1) * np.cos(angle) + group[..., 2] * np.sin(
                angle
            )
            slope = np.maximum(np.cos(angle) - slowness * along, 1e-3)
            angle = (angle - (np.sin(angle) - slowness * speed) / slope).clip(0, np.pi / 2)
        legs = np.stack([down.group[..., wave, :], group * [1, 1, -1]])
        times = 1 / np.maximum(legs[..., 2:], 1e-9)
        out[..., wave, :] = (legs * times).sum(0) / times.sum(0)
    return out


def _ray_angles(velocity: Array) -> Array:
    x, y, z = np.moveaxis(velocity, -1, 0)
    return np.degrees(np.stack([np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))], -1))


def _starts(mesh_rays: Array, angles: Array) -> tuple[Array, Array, Array]:
    """The normals of the mesh whose rays are within a cell of each angle: angle, wave, normal."""
    cell = np.zeros_like(mesh_rays)
    for axis in (0, 1):
        steps = np.abs(np.diff(mesh_rays, axis=axis))
        ends = np.take(steps, [0], axis), steps, np.take(steps, [-1], axis)
        cell += 0.6 * np.maximum(np.concatenate(ends[:2], axis), np.concatenate(ends[1:], axis))
    i, j, wave = np.nonzero(np.abs(mesh_rays[..., 1]) <= cell[..., 1])
    target, k = np.nonzero(
        np.abs(mesh_rays[i, j, wave, 0] - angles[:, None]) <= cell[i, j, wave, 0]
    )
    return target, wave[k], _MESH[i[k], j[k]]


def _shoot(solid: Solid, ray_map: RayMap, goal: Array, wave: Array, normal: Array) -> Array:
    """Move the normals, in place, until their rays reach the goals; return which of them did."""
    active, reached = np.arange(len(goal)), np.zeros(len(goal), bool)
    for _ in range(16):
        trials = normal[active] + np.array([[0, 0], [_STEP, 0], [0, _STEP]])[:, None]
        rays = ray_map(solid, unit_vectors(trials[..., 0], trials[..., 1]))
        here, *moved = _ray_angles(rays[:, np.arange(len(active)), wave[active]])
        miss = np.stack([goal[active] - here[:, 0], -here[:, 1]], -1)
        (a, c), (b, d) = (((other - here) / _STEP).T for other in moved)
        step = np.stack([d * miss[:, 0] - b * miss[:, 1], a * miss[:, 1] - c * miss[:, 0]], -1)
        step /= (a * d - b * c + 1e-30)[:, None]
        done = np.abs(miss).max(1) < 1e-7
        reached[active[done]] = True
        step /= np.maximum(np.abs(step).max(1, keepdims=True), 1)
        active = active[~done]
        normal[active] += step[~done]
    return reached


def find_rays(
    solid: Solid, angles: ArrayLike, labels: str = "speed", *, reflected: bool = False
) -> Rays:
    """All the rays that leave at these angles in the vertical plane of a line along x.

    Parameters
    ----------
    solid : Solid
        The rock.
    angles : array_like (angle,)
        Angles of the rays from the vertical, from 0 to 90 degrees.
    labels : {"speed", "polarization"}
        Whether the waves are qP, qS1, qS2 or qP, qSV, qSH.
    reflected : bool
        Whether the rays run to the image of the receiver in a flat reflector.

    Returns
    -------
    Rays
        Arrays (angle, wave), with speeds in km/s.

    References
    ----------
    Li (1992), chapter 2.
    """
    require_choice("labels", labels, WAVE_NAMES)
    angles = np.ravel(np.asarray(angles, float))
    require(
        ((angles >= 0) & (angles <= 90)).all(),
        "a ray leaves 0 to 90 degrees; keep the angles inside",
    )
    angles = angles.clip(NEAR_AXIS, 90 - NEAR_AXIS)
    ray_map = _reflected if reflected and not solid.has_horizontal_mirror else _direct
    mesh = unit_vectors(_MESH[..., 0], _MESH[..., 1])
    target, wave, normal = _starts(_ray_angles(ray_map(solid, mesh)), angles)
    reached = _shoot(solid, ray_map, angles[target], wave, normal)
    target, wave, normal = target[reached], wave[reached], normal[reached]

    normals = unit_vectors(normal[:, 0], normal[:, 1])
    waves = solve_christoffel(solid, normals)
    speed = np.linalg.norm(ray_map(solid, normals)[np.arange(len(wave)), wave], axis=1)
    # In an isotropic solid any two shear polarizations do, and there is nothing to relabel.
    distinct = np.abs(waves.phase[:, 1] / waves.phase[:, 2] - 1) > 1e-13
    label = np.where(
        (wave > 0) & waves.fast_is_sh & distinct & (labels == "polarization"), 3 - wave, wave
    )
    rays = Rays(*np.zeros((5, len(angles), 3)))
    for k, named in np.ndindex(len(angles), 3):
        own = np.flatnonzero((target == k) & (label == named))
        if not len(own):
            rays.speed[k, named] = rays.slowest[k, named] = _diffracted(
                solid, mesh, angles[k], named
            )
            rays.singular[k, named] = 1
            continue
        first = own[speed[own].argmax()]
        apart = np.abs(normal[own, None] - normal[own]).max(-1) > 1e-3
        values = speed[first], speed[own].min(), (apart | np.tri(len(own), dtype=bool)).all(0).sum()
        rays.speed[k, named], rays.slowest[k, named], rays.branches[k, named] = values
        rays.singular[k, named] = named > 0 and waves.singular[first]
        rays.deviation[k, named] = normal[first, 1]
    return rays


def _diffracted(solid: Solid, mesh: Array, angle: float, wave: int) -> float:
    """The envelope of the plane waves of the convex sheet, which spans the gap that rays leave."""
    along = mesh @ unit_vectors(angle)
    near = along > 0.8
    return float((solve_christoffel(solid, mesh[near]).phase[:, min(wave, 1)] / along[near]).min())


def exact_reflection_times(
    solid: Solid, depth: float, offset: ArrayLike, labels: str = "speed"
) -> tuple[Array, Rays]:
    """The exact first arrivals from a flat reflector under a uniform solid.

    Parameters
    ----------
    solid : Solid
        The rock.
    depth : float
        Depth of the reflector, in km.
    offset : array_like (offset,)
        Offsets, in km.
    labels : {"speed", "polarization"}
        Whether the waves are qP, qS1, qS2 or qP, qSV, qSH.

    Returns
    -------
    times : ndarray (offset, wave)
        Two-way times, in seconds.
    rays : Rays
        The rays behind them, which show cusps and singularities.

    References
    ----------
    Li (1992), section 2.4.
    """
    require_positive(depth=depth)
    x = np.abs(np.ravel(np.asarray(offset, float)))
    rays = find_rays(solid, np.degrees(np.arctan2(x, 2 * depth)), labels, reflected=True)
    return np.hypot(x, 2 * depth)[:, None] / rays.speed, rays

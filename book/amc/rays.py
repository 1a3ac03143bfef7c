"""The direct shear wave of the VSP by ray theory, which owes nothing to the full-wave synthetic."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import multicomp as mc
from multicomp.core.angles import fold

OFFSET = 500
DEPTH = mc.Axis(50, 50, 50, "Depth", "m")


class Ray(NamedTuple):
    """Angles from the vertical in radians; the fast direction in degrees from SV toward SH."""

    takeoff: float
    incidence: float
    fast: float
    delay: float


def layers(model):
    table = np.genfromtxt(model, delimiter=",", names=True, skip_header=1)
    return table, np.concatenate([[0], np.cumsum(table["thickness"][:-1])])


def solids(model):
    return [
        mc.thomsen_solid(row["vp"] / 1000, row["vs"] / 1000, row["rho"])
        .cracked(row["crack"])
        .with_strike(row["strike"])
        for row in layers(model)[0]
    ]


def vertical_speeds(model):
    """In m/s, (layer, fast and slow)."""
    return 1000 * np.array([mc.plane_waves(solid, 0).phase[1:] for solid in solids(model)])


def heights_above(model, depths):
    tops = layers(model)[1]
    return np.clip(np.reshape(depths, (-1, 1)) - tops, 0, np.diff(tops, append=np.inf))


def vertical_times(model, depths):
    """One-way times (depth, fast and slow)."""
    return heights_above(model, depths) @ (1 / vertical_speeds(model))


def splitting(solid, angle):
    """The delay per metre of ray, as a complex number whose phase is twice the fast direction."""
    waves = mc.plane_waves(solid, np.degrees(angle))
    x, y, down = waves.polarization[1]
    fast = np.arctan2(y, x * np.cos(angle) - down * np.sin(angle))
    return (1 / waves.phase[2] - 1 / waves.phase[1]) / 1000 * np.exp(2j * fast)


def trace_ray(heights, speeds, rocks):
    heights, speeds = heights[heights > 0], speeds[heights > 0]
    slowness = brentq(
        lambda p: heights @ np.tan(np.arcsin(p * speeds)) - OFFSET, 0, (1 - 1e-12) / speeds.max()
    )
    angles = np.arcsin(slowness * speeds)
    total = (heights / np.cos(angles)) @ list(map(splitting, rocks, angles))
    return Ray(angles[0], angles[-1], np.angle(total, deg=True) / 2 % 180, abs(total))


def direct_rays(model):
    """One ray to each level, by Snell's law at the mean speed of the two shear waves."""
    speeds, rocks = vertical_speeds(model).mean(1), solids(model)
    rays = [trace_ray(heights, speeds, rocks) for heights in heights_above(model, DEPTH.values)]
    return Ray(*np.transpose(rays))


def ray_theory(model, turns, horizontal, across):
    """Write the fast direction and the delay of each ray, seen from above and along the ray."""
    rays = direct_rays(model)
    fast = np.radians(rays.fast)
    from_above = np.arctan2(np.sin(fast), np.cos(fast) * np.cos(rays.incidence))
    for target, *curves in (
        (horizontal, fold(np.degrees(from_above)), mc.read_rsf(turns).data.ravel()),
        (across, rays.fast, 0),
    ):
        rows = np.stack(np.broadcast_arrays(*curves, rays.delay), -1)
        axes = [mc.Axis(3), mc.Axis(1), DEPTH]
        mc.write_rsf(target, rows[:, None], axes, attributes="fast,geophone,delay")


def across_the_ray(direct, model, target):
    """Tilt the sources and the geophones, so that x is SV and y is SH at both ends of each ray."""
    record, rays = mc.read_rsf(direct), direct_rays(model)
    source, geophone = (
        np.array([[[np.sin(angle), np.cos(angle), 0], [0, 0, 1]] for angle in angles])
        for angles in (rays.takeoff, rays.incidence)
    )
    nine = record.data.reshape(DEPTH.n, 3, 3, -1)
    four = np.einsum("las,lsrt,lbr->labt", source, nine, geophone).reshape(DEPTH.n, 4, -1)
    mc.write_rsf(target, four, [record.axes[0], mc.Axis(4), DEPTH], components="xx,xy,yx,yy")

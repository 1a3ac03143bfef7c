#!/usr/bin/env python3
"""Velocities, polarization and reflection times of an anisotropic solid.

The solid is material=, stiffness=, or vp= and vs= with Thomsen's parameters; crack= adds Hudson's
cracks to any. Axis 1 is incidence, or offset for what=time, and axis 2 the waves. The incidence
is the wave normal's for phase, group, polarization and weak (eq. 2-1), and the ray's for ray and
fit (eq. 2-5). polarization has z,x,y on axis 3. vv, vnmo and vh are files for sfanimo. Cusps and
singularities bring a warning, and rays= lists them.

Example:
    sfanivel material=C10 azimuth=30 what=group table=summary.csv > group.rsf
"""

import numpy as np

import multicomp.rsfio as rsf
from multicomp.anisotropy.approximations import fit_ray_velocities, moveout_velocities
from multicomp.anisotropy.christoffel import WAVE_NAMES, plane_waves, weak_phase_velocities
from multicomp.anisotropy.in_plane_rays import exact_reflection_times, find_rays
from multicomp.anisotropy.materials import material as thesis_material
from multicomp.anisotropy.solid import thomsen_solid
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.method_files.solid_file import solid_from_file, solid_from_numbers

SUMMARY = ("vv", "vnmo", "vh", "anisotropy", "error", "error_ratio", "a0", "a1", "a2", "a3", "a4")


@rsf.program
def main(par: rsf.Par) -> None:
    what = par.string("what", "phase")
    # [phase,group,polarization,time,ray,weak,fit,vv,vnmo,vh] the output
    material = par.string("material")
    # a name from thesis Tables 2.1-2.3, such as A5, C10 or A3C05
    stiffness = par.string("stiffness")
    # 36 constants, the 21 of the upper triangle, or a file of them, GPa; x2 is the strike and x3 is down
    rho = par.float("rho", 2.6)
    # density, g/cm^3
    vp = par.float("vp")
    # vertical P velocity of the matrix rock
    vs = par.float("vs")
    # its vertical S velocity
    epsilon = par.float("epsilon", 0.0)
    # its Thomsen epsilon
    delta = par.float("delta", 0.0)
    # its Thomsen delta
    gamma = par.float("gamma", 0.0)
    # its Thomsen gamma
    crack = par.float("crack", 0.0)
    # density of vertical cracks
    fill = par.string("fill", "water")
    # [water,dry] what the cracks hold
    aspect = par.float("aspect", 0.001)
    # their aspect ratio
    azimuth = par.float("azimuth", 0.0)
    # angle of the line from the crack strike, degrees
    labels = par.string("labels", "speed")
    # [speed,polarization] the shear waves as qs1,qs2 or as qsv,qsh
    waves = par.string("waves")
    # the waves to write; by default all three
    unit = par.string("unit", "km")
    # [km,m] unit of all distances and velocities, given and written
    na = par.int("na", 91)
    # angles of incidence, from 0
    da = par.float("da", 1.0)
    # their step, degrees
    depth = par.float("depth")
    # depth of the reflector for what=time; by default 1 km
    nx = par.int("nx", 48)
    # offsets, from 0
    dx = par.float("dx")
    # their step; by default 50 m
    rays = par.string("rays")
    # for what=ray or time: output file of first,last,branches,singular,deviation
    attr = par.string("attr")
    # output file of vv,vnmo,vh, the anisotropy in percent, and the error, error_ratio and a0..a4 of the fit
    table = par.string("table")
    # the same attributes as CSV

    km = 1000.0 if unit == "m" else 1.0
    require(
        bool(material) + bool(stiffness) + (vp is not None) == 1,
        "one of material=, stiffness= and vp= says what the solid is; give exactly one",
    )
    par.refuse("vs epsilon delta gamma", "without vp=", unless=vp is not None)
    par.refuse("rho", "with material=", unless=not material)
    par.refuse("depth nx dx", "without what=time", unless=what == "time")
    par.refuse("rays", "without what=ray or what=time", unless=what in ("ray", "time"))
    if vp is not None:
        require(vp / km < 30, f"vp={vp:g} is no velocity in {unit}/s; give unit=m for m/s")
        solid = thomsen_solid(vp / km, (vs or 0) / km, rho, epsilon, delta, gamma)
    elif stiffness:
        solid = (
            solid_from_file(par, stiffness, rho)
            if stiffness.is_file()
            else solid_from_numbers(stiffness.numbers(), rho)
        )
    else:
        solid = thesis_material(material)
    solid = (solid.cracked(crack, fill, aspect) if crack else solid).with_strike(-azimuth)
    naming = "polarization" if what == "weak" else str(labels)
    names = waves.choices(WAVE_NAMES[naming]) or WAVE_NAMES[naming]
    picked = [WAVE_NAMES[naming].index(name) for name in names]

    axis = rsf.Axis(na, 0, da, "Incidence", "degrees")
    if what == "time":
        axis = rsf.Axis(nx, 0, 0.05 * km if dx is None else dx, "Offset", unit)
    elif what in ("vv", "vnmo", "vh"):
        axis = rsf.time_axis(1, 1.0)
    require(axis.n <= 10_000, f"{axis.n} points are over the limit of 10000; take fewer")
    axes = [
        axis,
        rsf.component_axis(len(names)),
        *[rsf.Axis(3, label="Motion")] * (what == "polarization"),
    ]
    speeds = what in ("vv", "vnmo", "vh")
    out = rsf.Output(par, axes, names, keys={"unit": f"{unit}/s"} if speeds else {})

    def report(where: Array, trouble: str) -> None:
        for wave, name in zip(picked, names, strict=True):
            if len(places := axis.values[where[:, wave]]):
                par.say(
                    f"warning: {name} {trouble} at {len(places)} points from {places[0]:g} to "
                    f"{places[-1]:g} {axis.unit}"
                )

    if what in ("time", "ray"):
        if what == "time":
            values, found = exact_reflection_times(
                solid, 1.0 if depth is None else depth / km, axis.values / km, naming
            )
            last = values * found.speed / found.slowest
        else:
            found = find_rays(solid, axis.values, naming)
            values, last = found.speed * km, found.slowest * km
        report(found.branches > 1, "has a cusp, of which the first arrival is written,")
        report(found.singular > 0, "is at or behind a singularity")
        listing = rsf.Attributes(
            par,
            rays,
            "",
            ("first", "last", *found._fields[2:]),
            [rsf.Axis(len(names), label="Wave"), axis],
        )
        listing.write([column[:, picked] for column in (values, last, *found[2:])])
    elif what in ("phase", "group", "polarization"):
        exact = plane_waves(solid, axis.values, naming)
        report(exact.singular[:, None] & [False, True, True], "is at a singularity")
        values = km * (exact.phase if what == "phase" else np.linalg.norm(exact.group, axis=-1))
        if what == "polarization":
            values = exact.polarization[..., [2, 0, 1]] * [-1, 1, 1]
    elif what == "weak":
        values = km * weak_phase_velocities(solid, axis.values)
    elif what == "fit":
        values = km * fit_ray_velocities(solid, naming).speed(axis.values)
    else:
        values = km * getattr(moveout_velocities(solid, naming), what)[None]
    out.write(values[:, picked].T)

    if attr or table:
        fit = fit_ray_velocities(solid, naming)
        columns = [
            *(km * v for v in moveout_velocities(solid, naming)),
            np.full(3, 100 * fit.anisotropy),
            fit.error,
            fit.error_ratio,
            *fit.coefficients / km**2,
        ]
        summary = rsf.Attributes(par, attr, table, SUMMARY, [rsf.window_axis(len(names), "Wave")])
        summary.write([column[picked] for column in columns])


if __name__ == "__main__":
    main()

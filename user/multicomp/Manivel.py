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

import multicomp.rsfio as rsf
from multicomp.anisotropy.christoffel import WAVE_NAMES
from multicomp.anisotropy.materials import material as thesis_material
from multicomp.anisotropy.solid import thomsen_solid
from multicomp.core.errors import require
from multicomp.method_files.solid_curves import SolidCurves
from multicomp.method_files.solid_file import given_solid

SPEEDS = ("vv", "vnmo", "vh")


def check_choices(par: rsf.Par, what: str) -> None:
    require(
        sum(map(par.given, ("material", "stiffness", "vp"))) == 1,
        "one of material=, stiffness= and vp= says what the solid is; give exactly one",
    )
    par.refuse("vs epsilon delta gamma", "without vp=", unless=par.given("vp"))
    par.refuse("rho", "with material=", unless=not par.given("material"))
    par.refuse("depth nx dx", "without what=time", unless=what == "time")
    par.refuse("rays", "without what=ray or what=time", unless=what in ("ray", "time"))


@rsf.program
def main(par: rsf.Par) -> None:
    what = par.string("what", "phase")
    # [phase,group,polarization,time,ray,weak,fit,vv,vnmo,vh] the output
    material = par.string("material")
    # (name) a name from thesis Tables 2.1-2.3, such as A5, C10 or A3C05
    stiffness = par.string("stiffness")
    # (numbers or file; in GPa) 36 constants, the 21 of the upper triangle, or a file of them; x2 is the strike and x3 is down
    rho = par.float("rho", 2.6)
    # (in g/cm^3) density
    vp = par.float("vp")
    # (in km/s, or m/s with unit=m) vertical P velocity of the matrix rock
    vs = par.float("vs")
    # (in km/s, or m/s with unit=m) its vertical S velocity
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
    # (in degrees) angle of the line from the crack strike
    labels = par.string("labels", "speed")
    # [speed,polarization] the shear waves as qs1,qs2 or as qsv,qsh
    waves = par.string("waves")
    # (names) the waves to write; by default all three
    unit = par.string("unit", "km")
    # [km,m] unit of all distances and velocities, given and written
    na = par.int("na", 91)
    # number of angles of incidence, from 0
    da = par.float("da", 1.0)
    # (in degrees) step between them
    depth = par.float("depth")
    # (in km, or m with unit=m) depth of the reflector for what=time; by default 1 km
    nx = par.int("nx", 48)
    # number of offsets, from 0
    dx = par.float("dx")
    # (in km, or m with unit=m) step between them; by default 50 m
    rays = par.string("rays")
    # (output file) for what=ray or time: first,last,branches,singular,deviation
    attr = par.string("attr")
    # (output file) vv,vnmo,vh, the anisotropy in percent, and the error, error_ratio and a0..a4 of the fit
    table = par.string("table")
    # (output table) the same attributes as CSV

    check_choices(par, what)
    km = 1000.0 if unit == "m" else 1.0
    if vp is not None:
        require(vp / km < 30, f"vp={vp:g} is no velocity in {unit}/s; give unit=m for m/s")
        solid = thomsen_solid(vp / km, (vs or 0) / km, rho, epsilon, delta, gamma)
    else:
        solid = given_solid(par, stiffness, rho) if stiffness else thesis_material(material)
    solid = (solid.cracked(crack, fill, aspect) if crack else solid).with_strike(-azimuth)
    naming = "polarization" if what == "weak" else str(labels)
    names = waves.choices(WAVE_NAMES[naming]) or WAVE_NAMES[naming]

    axis = rsf.Axis(na, 0, da, "Incidence", "degrees")
    if what == "time":
        axis = rsf.Axis(nx, 0, 0.05 * km if dx is None else dx, "Offset", unit)
    elif what in SPEEDS:
        axis = rsf.time_axis(1, 1.0)
    require(axis.n <= 10_000, f"{axis.n} points are over the limit of 10000; take fewer")
    motion = [rsf.Axis(3, label="Motion")] * (what == "polarization")
    keys = {"unit": f"{unit}/s"} if what in SPEEDS else {}
    out = rsf.Output(par, [axis, rsf.component_axis(len(names)), *motion], names, keys=keys)

    curves = SolidCurves(par, solid, naming, names, axis, km)
    if what == "time":
        values = curves.times(km if depth is None else depth, rays)
    elif what == "ray":
        values = curves.ray_speeds(rays)
    elif what in ("phase", "group", "polarization"):
        values = curves.of_plane_waves(what)
    else:
        values = curves.approximate(what)
    out.write(values.T)
    if attr or table:
        curves.write_summary(attr, table)


if __name__ == "__main__":
    main()

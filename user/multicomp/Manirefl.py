#!/usr/bin/env python3
"""Full-wave nine-component synthetics for flat anisotropic layers, by the reflectivity method.

Point forces along z, x and y are recorded on z, x and y, with conversions, multiples and
attenuation; the components are zz,zx,zy,xz,..., source first. The line runs along x. A layer is a
material, or vp and vs with Thomsen's parameters; crack adds water-filled cracks, and strike turns
them. The last layer is a half-space. Each list has one value, or one for each layer.

Example:
    sfanirefl thickness=200 vp=2500,3200 vs=1400,1800 crack=0.05 strike=30 nx=8 nt=250 | sfvecplot > nine.png
"""

from collections.abc import Iterator, Sequence

import numpy as np

import multicomp.rsfio as rsf
from multicomp.anisotropy.solid import thomsen_solid
from multicomp.command.progress import with_progress
from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_positive
from multicomp.method_files.layer_table import layer_columns
from multicomp.method_files.solid_file import named_solid
from multicomp.synthetics.reflectivity import ElasticLayers, full_wave_synthetic
from multicomp.synthetics.wavelets import Wavelet
from multicomp.tables.table import Table

MOST_SAMPLES = 4_000_000


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")
    # table of layers with columns named as the next eleven parameters
    thickness = par.string("thickness")
    # thickness of each layer above the half-space, m
    material = par.string("material")
    # a name as in sfanivel, a file of stiffnesses, or - for a layer given by vp and vs
    vp = par.string("vp", "0")
    # vertical P velocity, m/s
    vs = par.string("vs", "0")
    # vertical S velocity, m/s
    rho = par.string("rho", "2.6")
    # density, g/cm^3
    epsilon = par.string("epsilon", "0")
    # Thomsen's epsilon
    delta = par.string("delta", "0")
    # Thomsen's delta
    gamma = par.string("gamma", "0")
    # Thomsen's gamma
    crack = par.string("crack", "0")
    # density of vertical cracks
    strike = par.string("strike", "0")
    # crack strike, degrees from x toward y
    q = par.string("q", "0")
    # quality factor of all waves; 0 for no attenuation
    free = par.bool("free", False)
    # a free surface at depth 0; else the top layer goes up for ever
    geometry = par.string("geometry", "surface")
    # [surface,vsp] axis 3 is offset or depth
    nx = par.int("nx", 24)
    # receivers
    ox = par.float("ox", 50.0)
    # first offset or depth, m
    dx = par.float("dx", 50.0)
    # step in offset or depth, m
    offset = par.float("offset", 0.0)
    # x of the well, m
    rz = par.float("rz", 0.0)
    # depth of the receivers of a line, m
    sz = par.float("sz", 0.0)
    # depth of the source, m
    nt = par.int("nt", 376)
    # samples in a trace
    dt = par.float("dt", 0.004)
    # sample interval, s
    wavelet = par.string("wavelet", "ricker")
    # [ricker,minphase,zerophase] the force against time
    frequency = par.float("frequency", 20.0)
    # peak frequency, Hz; the cost grows as its cube
    band = par.string("band")
    # f1,f2,f3,f4 of minphase or zerophase, Hz; by default the Ricker spectrum
    accuracy = par.float("accuracy", 1.0)
    # factor on the density of wavenumbers; raise it to check convergence

    require_positive(dt=dt)
    require(
        nx * nt <= MOST_SAMPLES,
        f"nx={nx} nt={nt} make over {MOST_SAMPLES} samples; run the receivers in parts",
    )
    vsp = geometry == "vsp"
    par.refuse("rz" if vsp else "offset", f"with geometry={geometry}")
    lists = (thickness, vp, vs, rho, epsilon, delta, gamma, crack, strike, q)
    columns = layer_columns(par, model, lists, blank=0.0, also=["material"])
    heights, names = columns.pop("thickness"), material.words() or ["-"]
    if model and (column := (table := Table(par, model)).index(["material"])) is not None:
        names = table.words(column)
    count = len(heights) + 1
    for key, given in {"material": len(names), **{k: len(v) for k, v in columns.items()}}.items():
        require(
            given in (1, count),
            f"{key} has {given} values for {count - 1} layers over a half-space; give 1 or {count}",
        )
    solids = []
    for k in range(count):
        own, name = (
            {key: values[k % len(values)] for key, values in columns.items()},
            names[k % len(names)],
        )
        if name in ("", "-"):
            require(
                own["vs"] >= 10,
                f"layer {k + 1} has no material, and vs={own['vs']:g}; give vp and vs in m/s",
            )
            solid = thomsen_solid(
                own["vp"] / 1000,
                own["vs"] / 1000,
                own["rho"],
                own["epsilon"],
                own["delta"],
                own["gamma"],
            )
        else:
            solid = named_solid(par, name, own["rho"])
        solids.append(
            (solid.cracked(own["crack"]) if own["crack"] else solid).with_strike(own["strike"])
        )

    def progress(rounds: Sequence[Array]) -> Iterator[Array]:
        steps = with_progress(par, ((k, 1) for k in range(len(rounds))), len(rounds), "rounds")
        return (rounds[k] for k, _ in steps)

    axis = rsf.Axis(nx, ox, dx, "Depth" if vsp else "Offset", "m")
    out = rsf.Output(par, [rsf.time_axis(nt, dt), rsf.component_axis(9), axis], rsf.NINE)
    traces = full_wave_synthetic(
        ElasticLayers(heights, solids, np.array(columns["q"])),
        nt,
        dt,
        offset if vsp else axis.values,
        depth=axis.values if vsp else rz,
        source_depth=sz,
        wavelet=Wavelet(wavelet, frequency, tuple(band.numbers(2, 4))),
        free_surface=free,
        accuracy=accuracy,
        progress=progress,
    )
    out.write(traces)


if __name__ == "__main__":
    main()

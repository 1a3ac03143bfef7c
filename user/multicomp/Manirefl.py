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
from multicomp.command.progress import with_progress
from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_positive
from multicomp.method_files.layer_table import layer_columns
from multicomp.method_files.solid_file import layer_solids
from multicomp.synthetics.reflectivity import ElasticLayers, full_wave_synthetic
from multicomp.synthetics.wavelets import Wavelet
from multicomp.tables.table import Table

MOST_SAMPLES = 4_000_000


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")
    # (table) the layers, with columns named as the next eleven parameters
    thickness = par.string("thickness")
    # (numbers; in m) thickness of each layer above the half-space
    material = par.string("material")
    # (names or files) a name as in sfanivel, a file of stiffnesses, or - for a layer given by vp and vs
    vp = par.string("vp", "0")
    # (numbers; in m/s) vertical P velocity
    vs = par.string("vs", "0")
    # (numbers; in m/s) vertical S velocity
    rho = par.string("rho", "2.6")
    # (numbers; in g/cm^3) density
    epsilon = par.string("epsilon", "0")
    # (numbers) Thomsen's epsilon
    delta = par.string("delta", "0")
    # (numbers) Thomsen's delta
    gamma = par.string("gamma", "0")
    # (numbers) Thomsen's gamma
    crack = par.string("crack", "0")
    # (numbers) density of vertical cracks
    strike = par.string("strike", "0")
    # (numbers; in degrees) crack strike, from x toward y
    q = par.string("q", "0")
    # (numbers) quality factor of all waves; 0 for no attenuation
    free = par.bool("free", False)
    # a free surface at depth 0; else the top layer goes up for ever
    geometry = par.string("geometry", "surface")
    # [surface,vsp] axis 3 is offset or depth
    nx = par.int("nx", 24)
    # number of receivers
    ox = par.float("ox", 50.0)
    # (in m) first offset or depth
    dx = par.float("dx", 50.0)
    # (in m) step in offset or depth
    offset = par.float("offset", 0.0)
    # (in m) x of the well
    rz = par.float("rz", 0.0)
    # (in m) depth of the receivers of a line
    sz = par.float("sz", 0.0)
    # (in m) depth of the source
    nt = par.int("nt", 376)
    # number of samples in a trace
    dt = par.float("dt", 0.004)
    # (in s) sample interval
    wavelet = par.string("wavelet", "ricker")
    # [ricker,minphase,zerophase] the force against time
    frequency = par.float("frequency", 20.0)
    # (in Hz) peak frequency; the cost grows as its cube
    band = par.string("band")
    # (numbers; in Hz) f1,f2,f3,f4 of minphase or zerophase; by default the Ricker spectrum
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
    solids = layer_solids(par, names, columns, len(heights) + 1)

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

#!/usr/bin/env python3
"""Synthetic split shear waves in flat cracked layers: 2C or 4C gathers and VSPs.

Axis 3 is offset for geometry=cmp, depth for vsp, and azimuth for converted, which gives the r,t
of PS waves. The last layer is a half-space and has no thickness. Each other property is one
number or one for each layer. The polarizations are those of vertical rays.

Example:
    sfsplitsyn thickness=400,300 strike=20,65 anisotropy=3,5 noise=0.02 > gather.rsf
"""

from typing import Any

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.core.errors import require_not_negative, require_positive
from multicomp.core.rotate import rotate
from multicomp.method_files.layer_table import layer_columns
from multicomp.synthetics.noise import random_noise, trace_generator
from multicomp.synthetics.split_layers import CrackedLayers, converted_synthetic, split_synthetic
from multicomp.synthetics.thin_beds import ThinBeds
from multicomp.synthetics.wavelets import Wavelet

AXIS_3 = {"cmp": ("Offset", "m"), "vsp": ("Depth", "m"), "converted": ("Azimuth", "degrees")}
UNUSED = {"cmp": "offset gamma waves", "vsp": "gamma", "converted": "waves source strength"}
SOURCES = {"both": slice(4), "x": slice(2), "y": slice(2, 4)}


def gather_layers(columns: dict[str, list[float]], turn: Array, gain: Array) -> CrackedLayers:
    """With each trace's change of strike and of anisotropy."""
    vs = columns["vs"] or [1500.0 + 400 * k for k in range(len(columns["thickness"]) + 1)]
    cracks = columns["strike"] + turn, columns["anisotropy"] + gain
    rest = (columns[name] for name in ("rho", "s2", "q1", "q2"))
    return CrackedLayers(columns["thickness"], vs, *cracks, *rest)


@rsf.program
def main(par: rsf.Par) -> None:
    geometry = par.string("geometry", "cmp")
    # [cmp,vsp,converted] what axis 3 holds
    source = par.string("source", "both")
    # [both,x,y] two sources give xx,xy,yx,yy; one gives x,y
    model = par.string("model")
    # (table) the layers, with columns named as the next eight parameters
    thickness = par.string("thickness", "600")
    # (numbers; in m) thickness of each layer above the half-space
    vs = par.string("vs")
    # (numbers; in m/s) fast shear velocity; by default 1500, and 400 more in each layer down
    strike = par.string("strike", "39")
    # (numbers; in degrees) fast direction, from x toward y
    anisotropy = par.string("anisotropy", "3")
    # (numbers; in percent) how much slower S2 is
    rho = par.string("rho", "1")
    # (numbers; in any unit) density
    s2 = par.string("s2", "1")
    # (numbers) amplitude of S2 over S1 in the waves that reach no deeper than that layer
    q1 = par.string("q1", "0")
    # (numbers) Q of S1, or 0 for no loss; the loss has zero phase
    q2 = par.string("q2", "0")
    # (numbers) Q of S2, likewise
    dense = par.float("dense", 0.0)
    # rms coefficient of random thin beds at all depths, such as 0.03
    spacing = par.float("spacing", 10.0)
    # (in m) mean distance between those beds
    coefficients = par.bool("coefficients", True)
    # use the interface coefficients of sfanirt; with n, interfaces treat both waves alike
    nt = par.int("nt", 751)
    # number of samples in a trace
    dt = par.float("dt", 0.002)
    # (in s) sample interval
    nx = par.int("nx", 24)
    # number of traces on axis 3
    ox = par.float("ox", 0.0)
    # (in m or degrees) first offset, depth or azimuth
    dx = par.float("dx", 25.0)
    # (in m or degrees) step on axis 3
    offset = par.float("offset", 0.0)
    # (in m) source offset of a VSP or of converted waves
    gamma = par.float("gamma", 2.0)
    # vp/vs for converted waves
    waves = par.string("waves", "all")
    # [all,down,up] the part of a VSP to make
    ncmp = par.int("ncmp", 1)
    # number of gathers on axis 4
    dstrike = par.float("dstrike", 0.0)
    # (in degrees) change of strike from each gather to the next
    danisotropy = par.float("danisotropy", 0.0)
    # (in percent) change of anisotropy from each gather to the next
    wavelet = par.string("wavelet", "ricker")
    # [ricker,minphase,zerophase,cycle] the wavelet; cycle is one period of a sine
    frequency = par.float("frequency", 25.0)
    # (in Hz) peak frequency
    band = par.string("band")
    # (numbers; in Hz) f1,f2,f3,f4 of minphase or zerophase; by default the Ricker spectrum
    strength = par.float("strength", 1.0)
    # amplitude of the Y source over that of the X source
    geophone = par.float("geophone", 0.0)
    # (in degrees) angle of the x geophone from the X source
    spin = par.float("spin", 0.0)
    # (in degrees) each geophone is turned at random by up to this much more
    noise = par.float("noise", 0.0)
    # rms of Gaussian noise, as a fraction of each trace's largest amplitude
    bandlimited = par.bool("bandlimited", False)
    # give the noise the wavelet's spectrum; else it is white
    seed = par.int("seed", 0)
    # seed of the noise, the spin and the beds

    require_positive(dt=dt)
    require_not_negative(noise=noise, spin=spin, dense=dense)
    par.refuse("spacing", "without dense=", unless=dense)
    par.refuse(UNUSED[geometry], f"with geometry={geometry}")
    columns = layer_columns(par, model, (thickness, vs, strike, anisotropy, rho, s2, q1, q2))
    pulse = Wavelet(wavelet, frequency, tuple(band.numbers(2, 4)))
    common: dict[str, Any] = {"wavelet": pulse, "coefficients": coefficients}
    common["beds"] = ThinBeds(dense, spacing, seed)

    names = ("r", "t") if geometry == "converted" else rsf.FOUR if source == "both" else ("x", "y")
    places = rsf.Axis(nx, ox, dx, *AXIS_3[geometry]), rsf.Axis(ncmp, 1, 1, "CMP")
    axes = [rsf.time_axis(nt, dt), rsf.component_axis(len(names)), *places]
    hint = "no arrival falls within nt samples, or the layers have no contrast"
    out = rsf.Output(par, axes, names, if_silent=hint)
    for traces in rsf.trace_numbers(par, nx * ncmp, 4 * nt):
        gather, x = traces[:, None] // nx, ox + dx * (traces % nx)
        layers = gather_layers(columns, dstrike * gather, danisotropy * gather)
        if geometry == "converted":
            data = converted_synthetic(layers, nt, dt, x, offset=offset, gamma=gamma, **common)
        else:
            where: dict[str, Any] = (
                {"offset": x} if geometry == "cmp" else {"offset": offset, "depth": x}
            )
            data = split_synthetic(layers, nt, dt, waves=waves, **where, **common)
            data[:, 2:] *= strength
            data = data[:, SOURCES[source]]
        if geophone or spin:
            turns = [trace_generator(seed, trace, 1).uniform(-spin, spin) for trace in traces]
            data = rotate(data, geophone + np.array(turns))
        if noise:
            unit = random_noise(
                data.shape, dt, seed=seed, first=traces[0], wavelet=pulse if bandlimited else None
            )
            data = data + noise * np.abs(data).max((1, 2), keepdims=True) * unit
        out.write(data)


if __name__ == "__main__":
    main()

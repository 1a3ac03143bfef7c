#!/usr/bin/env python3
"""Synthetic 3C P waves over flat layers, with a fault or a dome off the line.

The line runs along x, and y is positive to its right. Axis 3 is offset and axis 4 the shot or the
midpoint. Each arrival has the polarization of its ray, which a slow top layer bends toward the
vertical. The levels of noise are multiples of the strongest reflection coefficient.

Example:
    sfraysyn thickness=20,480 vp=1300,2000,2700 dome=0,150,500,50 noise=0.1 > shot.rsf
"""

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.errors import require, require_not_negative, require_positive
from multicomp.core.layer_rays import FlatLayers
from multicomp.method_files.layer_table import layer_columns
from multicomp.synthetics.noise import circular_noise, random_noise, rayleigh_waves, trace_generator
from multicomp.synthetics.offline_bodies import Dome, Fault, ray_synthetic
from multicomp.synthetics.wavelets import Wavelet


@rsf.program
def main(par: rsf.Par) -> None:
    geometry = par.string("geometry", "shot")
    # [shot,cmp] what axis 4 holds
    model = par.string("model")
    # (table) the layers, with the columns thickness and vp
    thickness = par.string("thickness", "500")
    # (numbers; in m) thickness of each layer above the half-space
    vp = par.string("vp", "2000,2700")
    # (numbers; in m/s) velocity of each layer and of the half-space
    fault = par.string("fault")
    # (numbers; in m and degrees) y,depth,dip and optionally strength: a plane that rises away from the line from that foot
    dome = par.string("dome")
    # (numbers; in m) x,y,depth,height and optionally length,width,strength: half an ellipsoid on that base
    nt = par.int("nt", 501)
    # number of samples in a trace
    dt = par.float("dt", 0.002)
    # (in s) sample interval
    nx = par.int("nx", 51)
    # number of offsets
    ox = par.float("ox", -500.0)
    # (in m) first offset
    dx = par.float("dx", 20.0)
    # (in m) step in offset
    ns = par.int("ns", 1)
    # number of shots or midpoints
    os = par.float("os", 0.0)
    # (in m) x of the first
    ds = par.float("ds", 20.0)
    # (in m) distance between them
    frequency = par.float("frequency", 40.0)
    # (in Hz) peak frequency of the Ricker wavelet
    noise = par.float("noise", 0.0)
    # rms of white Gaussian noise
    circular = par.string("circular")
    # (numbers) pairs of amplitude,frequency: circular noise in the z,x plane, with a random phase on each trace
    rayleigh = par.float("rayleigh", 0.0)
    # amplitude of Rayleigh waves at the source
    rfrequency = par.float("rfrequency", 12.0)
    # (in Hz) their peak frequency
    rvelocity = par.string("rvelocity", "450,220")
    # (two numbers; in m/s) their phase velocity at low and at high frequency
    seed = par.int("seed", 0)
    # seed of the noise

    require_positive(dt=dt)
    require_not_negative(noise=noise)
    require(
        len(circular.numbers()) % 2 == 0,
        f"{circular.quoted} is not pairs; give amplitude,frequency",
    )
    columns = layer_columns(par, model, (thickness, vp))
    layers = FlatLayers(columns["thickness"], columns["vp"])
    plane = Fault(*fault.numbers(3, 4)) if fault else None
    body = Dome(*dome.numbers(4, 5, 6, 7)) if dome else None
    speeds = layers.checked()[1]
    strengths = [
        *np.diff(speeds) / (speeds[1:] + speeds[:-1]),
        *(b.strength for b in (plane, body) if b),
    ]
    level = max(map(abs, strengths), default=0) or 1.0
    axes = [
        rsf.time_axis(nt, dt),
        rsf.component_axis(3),
        rsf.Axis(nx, ox, dx, "Offset", "m"),
        rsf.Axis(ns, os, ds, "Shot" if geometry == "shot" else "Midpoint", "m"),
    ]

    out = rsf.Output(par, axes, "zxy", if_silent="no arrival falls within nt samples")
    for traces in rsf.trace_numbers(par, nx * ns, 12 * nt):
        offset = ox + dx * (traces % nx)
        source = os + ds * (traces // nx) - (offset / 2 if geometry == "cmp" else 0)
        data = ray_synthetic(
            layers,
            nt,
            dt,
            source,
            source + offset,
            fault=plane,
            dome=body,
            wavelet=Wavelet("ricker", frequency),
        )
        if noise:
            data += noise * level * random_noise(data.shape, dt, seed=seed, first=traces[0])
        for k, (amplitude, hertz) in enumerate(np.reshape(circular.numbers(), (-1, 2)), 1):
            phases = [trace_generator(seed, trace, k).uniform(0, 360) for trace in traces]
            data[:, :2] += amplitude * level * circular_noise(nt, dt, hertz, phases)
        if rayleigh:
            low, high = rvelocity.numbers(2)
            data += (
                rayleigh
                * level
                * rayleigh_waves(offset, nt, dt, frequency=rfrequency, velocities=(low, high))
            )
        out.write(data)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Complex component analysis: instantaneous amplitude and polarization.

mode=vector takes two components as x + iy, and gives the direction of motion in (-180, 180].
mode=sws keeps the polarization that both sources of 4C data share. mode=log gives the axis of
the stronger split wave of 4C data. Both are axes, in [0, 180). Muted samples have amplitude 0.

Example:
    sfsplitsyn strike=39 | sfccpol source=y fan=15,75 | sfvecplot > polarization.png
"""

import numpy as np

import multicomp.rsfio as rsf
from multicomp.conditioning.mute import mute_gain
from multicomp.polarization import complex_component as cc


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    mode = par.string("mode", "vector")
    # [vector,sws,log] one vector, the shear-wave splitting section, or the polarization log
    source = par.string("source", "x")
    # [x,y] the source to analyse in 4C data
    plane = par.string("plane")
    # (names) the two components to analyse, like z,y; by default x,y or the only two
    what = par.string("what", "amplitude,polarization")
    # (names) outputs, from amplitude, polarization and frequency (Hz)
    window = par.float("window")
    # (in s) length over which frequency is averaged by energy; by default nine samples
    d0 = par.float("d0", 15.0)
    # (in degrees) largest angle between the two sources that mode=sws keeps
    fan = par.string("fan")
    # (two numbers; in degrees) lo,hi: pass these axes and those at right angles to them
    effective = par.bool("effective", False)
    # hold the polarization of each amplitude maximum across its lobe
    mute = par.string("mute")
    # (number or file; in s) front mute at zero offset
    vmute = par.float("vmute")
    # (in the unit of offset per s) velocity with which the front mute moves out
    offset = par.string("offset")
    # (file; in any unit of length) offsets for vmute; by default axis 3

    dt, names = data.dt, data.components
    outputs = what.choices(("amplitude", "polarization", "frequency"))
    par.refuse("window", "without what=frequency", unless="frequency" in outputs)
    if mode != "sws":
        par.refuse("d0", "without mode=sws")
    if mode != "vector":
        par.refuse("source plane", f"with mode={mode}")
        picked = names.find(*rsf.FOUR)
    elif names.has(source + "x", source + "y") and not plane:
        picked = names.find(source + "x", source + "y")
    else:
        par.refuse("source", "unless the data have two sources and plane= is absent")
        picked = list(names.plane(plane.words(), ("x", "y")))
    period = 360.0 if mode == "vector" else 180.0
    starts = rsf.TraceValues(data, mute, default=0.0)
    offsets = rsf.Offsets(data, offset, needed=vmute)

    hint = "the input is dead, or mute=, fan= or d0= passes nothing"
    out = rsf.Output(par, rsf.vector_axes(data, len(outputs)), outputs, like=data, if_silent=hint)
    for block in data.blocks(growth=2):
        vectors = block.picked(picked)
        if mode == "vector":
            polar = cc.complex_components(vectors)
        else:
            polar = cc.sws_section(vectors, d0) if mode == "sws" else cc.polarization_log(vectors)
        sections = {}
        if "frequency" in outputs:
            sections["frequency"] = cc.instantaneous_frequency(polar, dt, period, window)
        if effective:
            polar = cc.effective_polarization(polar, period)
        if limits := fan.pair():
            polar = cc.fan_filter(polar, *limits)
        if mute or vmute is not None:
            x = offsets.against(block, vmute or 0)
            polar = polar.kept(mute_gain(data.time.values, starts.of(block), x, vmute))
        sections = {name: values * (polar.amplitude > 0) for name, values in sections.items()}
        sections |= polar._asdict()
        out.write(np.stack([sections[name] for name in outputs], 1))


if __name__ == "__main__":
    main()

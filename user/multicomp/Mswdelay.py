#!/usr/bin/env python3
"""The delay between the S1 and S2 of a polarization-separated section, against time.

The two are correlated around each event of S1, and the events are joined by straight lines. The
output is delay (cumulative, s), interval (its gain over span=), anisotropy and interval_anisotropy
(the percent by which S2 is slower), ratio (the amplitude of S1 over S2) and quality.

Example:
    sfsplitsyn ncmp=9 danisotropy=0.2 nx=1 | sflttsep | sfvecstack | sfswdelay > delay.rsf
"""

import numpy as np

import multicomp.rsfio as rsf
from multicomp.splitting.delay_section import DelaySection, delay_section


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    maxdelay = par.float("maxdelay", 0.06)
    # largest delay searched, s
    window = par.float("window", 0.12)
    # length correlated around each event, s
    span = par.float("span", 0.2)
    # length of the interval, s
    threshold = par.float("threshold", 0.7)
    # least correlation of an event that is used
    floor = par.float("floor", 0.1)
    # least envelope of an event, as a fraction of the trace's strongest; raise it above the noise
    tmin = par.float("tmin")
    # time before which no event is taken, s
    what = par.string("what")
    # outputs, from delay, interval, anisotropy, interval_anisotropy, ratio and quality; by default all

    names = data.components
    picked = names.find("ps1", "ps2") if names.has("ps1") else names.find("s1", "s2")
    outputs = what.choices(DelaySection._fields) or DelaySection._fields

    hint = "no event correlates; check maxdelay=, or lower threshold="
    out = rsf.Output(par, rsf.vector_axes(data, len(outputs)), outputs, like=data, if_silent=hint)
    for block in data.blocks(growth=3):
        section = delay_section(
            block.picked(picked),
            data.dt,
            t0=data.time.o,
            maxdelay=maxdelay,
            window=window,
            span=span,
            threshold=threshold,
            floor=floor,
            tmin=tmin,
        )
        out.write(np.stack([getattr(section, name) for name in outputs], 1))


if __name__ == "__main__":
    main()

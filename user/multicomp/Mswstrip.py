#!/usr/bin/env python3
"""Layer stripping of 4C data, where the fast polarization changes with depth.

For reflections, give a window around the base of each layer; delays are two-way. For a VSP, give
the depth of each base as zmax; delays are one-way, and each level lists the same layers. Writes
the data with the splitting removed. The attributes are each layer's own fast,delay,quality. An
isotropic layer has quality 0 and is not stripped.

Example:
    sfsplitsyn thickness=300,300 strike=20,65 nx=1 | sfswstrip tmin=0.3,0.6 tmax=0.55,0.9 table=layers.csv > stripped.rsf
"""

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.errors import require
from multicomp.splitting.stripping import Layers, strip_reflections, strip_vsp


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    tmin = par.string("tmin")
    # start of the window of each layer, or of the one window of a VSP, s
    tmax = par.string("tmax")
    # end of each window, s
    zmax = par.string("zmax")
    # depth of the base of each layer; this makes the data a VSP
    zmin = par.string("zmin")
    # first depth measured in each layer; by default its top
    depth = par.string("depth")
    # file with the depth of each level; by default axis 3
    maxdelay = par.float("maxdelay", 0.06)
    # largest delay searched in one layer, s
    minquality = par.float("minquality", 0.15)
    # a layer of lower quality counts as isotropic
    attr = par.string("attr")
    # output file of attributes
    table = par.string("table")
    # the same attributes as CSV

    dt, t0, picked = data.dt, data.time.o, data.components.find(*rsf.FOUR)
    if zmax:
        require(
            max(len(tmin.numbers()), len(tmax.numbers())) <= 1,
            "a VSP has one time window; give one tmin and tmax",
        )
    else:
        par.refuse("zmin depth", "without zmax=")
    depths = rsf.TraceValues(data, depth)
    count = len((zmax or tmin).numbers()) or 1

    names = [data.components[k] for k in picked]
    out = rsf.Output(par, rsf.vector_axes(data, 4), names, like=data, if_silent="so is the input")
    places = [rsf.window_axis(count, "Layer"), *data.trace_axes]
    attributes = rsf.Attributes(par, attr, table, Layers._fields, places, data)
    for block in data.gathers() if zmax else data.blocks(growth=4):
        if zmax:
            result = strip_vsp(
                block.picked(picked),
                dt,
                depths.of(block),
                zmax.numbers(),
                zmin.numbers() or None,
                t0=t0,
                maxdelay=maxdelay,
                tmin=tmin.numbers(),
                tmax=tmax.numbers(),
                min_quality=minquality,
            )
        else:
            result = strip_reflections(
                block.picked(picked),
                dt,
                tmin.numbers(),
                tmax.numbers(),
                t0=t0,
                maxdelay=maxdelay,
                min_quality=minquality,
            )
        out.write(result.data)
        attributes.write(
            [np.broadcast_to(values, (len(block.data), count)) for values in result.layers]
        )


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Layer stripping of 4C data, where the fast polarization changes with depth.

For reflections, give a window around the base of each layer; delays are two-way. For a VSP, give
the depth of each base as zmax; delays are one-way, and each level lists the same layers. Writes
the data with the splitting removed. The attributes are each layer's own
fast,delay,quality,fast_error,delay_error,null,snr,flags. A layer that is not stripped has 0 for
the first three: null is then 1 if it is isotropic, and flags says why if it could not be measured.

Example:
    sfsplitsyn thickness=300,300 strike=20,65 nx=1 | sfswstrip tmin=0.3,0.6 tmax=0.55,0.9 table=layers.csv > stripped.rsf
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import multicomp.rsfio as rsf
from multicomp.splitting.stripping import Layers, Stripped, strip_reflections, strip_vsp


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    tmin = par.string("tmin")
    # (numbers; in s) start of the window of each layer, or of the one window of a VSP
    tmax = par.string("tmax")
    # (numbers; in s) end of each window
    picks = par.string("picks")
    # (numbers, file or auto; in s) time on each trace from which tmin and tmax count, such as a horizon or a VSP's shear arrival; auto takes the first breaks
    zmax = par.string("zmax")
    # (numbers; in any unit of length) depth of the base of each layer; this makes the data a VSP
    zmin = par.string("zmin")
    # (numbers; in the unit of zmax) first depth measured in each layer; by default its top
    depth = par.string("depth")
    # (file; in any unit of length) the depth of each level; by default axis 3
    maxdelay = par.float("maxdelay")
    # (in s) largest delay searched in one layer; by default 3 periods or 0.06 s, whichever is more, as the window allows
    minquality = par.float("minquality", 0.15)
    # a layer of lower quality is not stripped
    attr = par.string("attr")
    # (output file) the attributes of each measurement
    table = par.string("table")
    # (output table) the same attributes as CSV
    labels = par.string("labels")
    # (table) the name of each trace, as from sfvecread labels=, to be copied into table=

    dt, t0, picked = data.dt, data.time.o, data.components.find(*rsf.FOUR)
    par.refuse("zmin depth", "without zmax=", unless=zmax)
    depths, origins = rsf.TraceValues(data, depth), rsf.Picks(data, picks)
    count = len((zmax or tmin).numbers()) or 1

    names = [data.components[k] for k in picked]
    out = rsf.Output(par, rsf.vector_axes(data, 4), names, like=data, if_silent="so is the input")
    places = [rsf.window_axis(count, "Layer"), *data.trace_axes]
    attributes = rsf.Attributes(par, attr, table, Layers.names(), places, data, labels)
    common: dict[str, Any] = {"t0": t0, "maxdelay": maxdelay, "min_quality": minquality}
    common |= {"tmin": tmin.numbers(), "tmax": tmax.numbers()}

    def job(block: rsf.Block) -> Callable[[], Stripped]:
        traces, settings = block.picked(picked), dict(common)
        settings["picks"] = origins.of(block)
        if zmax:
            ranges = zmax.numbers(), zmin.numbers() or None
            return partial(strip_vsp, traces, dt, depths.of(block), *ranges, **settings)
        return partial(strip_reflections, traces, dt, **settings)

    for block, result in (
        data.gathers_side_by_side(job)
        if zmax
        else data.side_by_side(job, data.tapered_blocks(growth=0.4), apart=True)
    ):
        out.write(result.data)
        columns = result.layers.columns().values()
        attributes.write(
            [np.broadcast_to(v, (len(block.data), count)) for v in columns],
            len(block.data) if zmax else 1,
        )


if __name__ == "__main__":
    main()

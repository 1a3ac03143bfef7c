#!/usr/bin/env python3
"""Shear-wave splitting from two components: fast polarization and delay, with errors.

Writes the record with the splitting removed; a null is left as it is. The attributes are
fast,delay,fast_error,delay_error,null,quality, and the errors are half-widths of 95% intervals.
With gather=y the input is r,t gathers of converted waves: each gather and window gives one
measurement, and the windows are stripped from the top down.

Example:
    sfsplitsyn source=x noise=0.05 | sfswsplit tmin=0.7 tmax=1 table=splitting.csv > unsplit.rsf
"""

import multicomp.rsfio as rsf
from multicomp.core.windows import lag_count, sample_windows
from multicomp.splitting.surface import ANGLES, STEPS, grid_steps
from multicomp.splitting.two_component import (
    Splitting,
    measure_converted_splitting,
    measure_splitting,
)


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    method = par.string("method", "eigen")
    # [eigen,correlation,transverse] most linear motion, most alike waves, or least energy across polarization=
    polarization = par.string("polarization")
    # polarization of the source for method=transverse, degrees: a number or a file
    maxdelay = par.float("maxdelay", 0.06)
    # largest delay searched, s
    tmin = par.string("tmin")
    # start of each analysis window, s; by default the whole trace
    tmax = par.string("tmax")
    # end of each analysis window, s
    gather = par.bool("gather", False)
    # measure converted waves once for each gather, by their transverse energy
    azimuth = par.string("azimuth")
    # file of source-to-receiver azimuths for gather=y, degrees; by default axis 3
    mask = par.string("mask")
    # file with 0 for each trace of a gather to leave out
    output = par.string("output", "rt")
    # [rt,ps] with gather=y, write the compensated r,t or the waves ps1,ps2
    attr = par.string("attr")
    # output file of attributes
    table = par.string("table")
    # the same attributes as CSV
    surface = par.string("surface")
    # output file of the misfit by delay, angle and window; the 95% intervals end where it is 1

    dt, time, names = data.dt, data.time, list(data.components)
    picked = data.components.find("x", "y")
    if gather:
        par.refuse("polarization", "with gather=y")
        par.refuse("method", "with gather=y", unless=method == "transverse")
    else:
        par.refuse("azimuth mask output", "without gather=y")
    if output == "ps":
        names[picked[0]], names[picked[1]] = "ps1", "ps2"
    windows = sample_windows(tmin.numbers(), tmax.numbers(), time.n, dt, time.o)
    lag_count(maxdelay, dt, windows)
    angles, masks = (
        rsf.TraceValues(data, azimuth or polarization),
        rsf.TraceValues(data, mask, default=1.0),
    )

    out = rsf.Output(par, rsf.vector_axes(data), names, like=data, if_silent="so is the input")
    # A gather's measurement keeps axis 3, with one place, so that the later axes keep their numbers.
    places = [rsf.window_axis(len(windows)), *([rsf.Axis(1)] * gather), *data.trace_axes[gather:]]
    attributes = rsf.Attributes(par, attr, table, Splitting._fields, places, data)
    grid = [
        rsf.Axis(grid_steps(maxdelay / dt), 0, dt / STEPS, "Delay", "s"),
        rsf.Axis(ANGLES, 0, 1, "Fast axis", "degrees"),
    ]
    misfits = (
        rsf.Output(par, grid + places[:1] + data.trace_axes[gather:], like=data, path=surface)
        if surface
        else None
    )
    growth = 2 + grid[0].n * (5 + ANGLES * len(windows) * bool(surface)) / time.n
    for block in data.gathers() if gather else data.blocks(growth):
        if gather:
            live = block.picked(picked) * (masks.of(block) != 0)[:, None, None]
            result = measure_converted_splitting(
                live,
                dt,
                angles.of(block),
                t0=time.o,
                maxdelay=maxdelay,
                tmin=tmin.numbers(),
                tmax=tmax.numbers(),
                output=output,
                surface=bool(surface),
            )
        else:
            result = measure_splitting(
                block.picked(picked),
                dt,
                t0=time.o,
                method=method,
                maxdelay=maxdelay,
                tmin=tmin.numbers(),
                tmax=tmax.numbers(),
                polarization=angles.of(block) if polarization else None,
                surface=bool(surface),
            )
        block.data[:, picked] = result.corrected
        out.write(block.data)
        attributes.write(result.splitting)
        if misfits and result.surface is not None:
            misfits.write(result.surface)


if __name__ == "__main__":
    main()

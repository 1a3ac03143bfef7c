#!/usr/bin/env python3
"""Shear-wave splitting from two components: fast polarization and delay, with errors.

Writes the record with the splitting removed. A null is left as it is, and so is a record that may be
one, or is flagged as dead, noise, edge or reversed. The attributes are
fast,delay,fast_error,delay_error,null,quality,snr,flags,tmin,tmax. A quality of 0.7 or more marks
a usable result, flags says why another is not, and the errors are half-widths of 95% intervals.
With picks= and no window, many windows are tried and the most stable answer is given. With
gather=y the input is r,t gathers of converted waves: each gather and window gives one measurement,
and the windows are stripped from the top down.

Example:
    sfsplitsyn source=x noise=0.05 | sfswsplit tmin=0.7 tmax=1 table=splitting.csv > unsplit.rsf
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import multicomp.rsfio as rsf
from multicomp.splitting.converted import measure_converted_splitting
from multicomp.splitting.misfit import grid_steps
from multicomp.splitting.misfit_minima import ANGLES, STEPS
from multicomp.splitting.two_component import (
    Splitting,
    SplittingResult,
    measure_splitting,
    surface_extent,
)


def surface_output(data: rsf.Input, path: str, extent: float, places: list[rsf.Axis]) -> rsf.Output:
    delay = rsf.Axis(grid_steps(extent), 0, data.dt / STEPS, "Delay", "s")
    axes = [delay, rsf.Axis(ANGLES, 0, 1, "Fast axis", "degrees"), *places]
    return rsf.Output(data.par, axes, like=data, path=path)


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    method = par.string("method", "eigen")
    # [eigen,correlation,transverse] most linear motion, most alike waves, or least energy across polarization=
    polarization = par.string("polarization")
    # (number or file; in degrees) polarization of the source for method=transverse
    maxdelay = par.float("maxdelay")
    # (in s) largest delay searched; by default 3 periods or 0.06 s, whichever is more, as the window allows
    tmin = par.string("tmin")
    # (numbers; in s) start of each analysis window; by default the whole trace
    tmax = par.string("tmax")
    # (numbers; in s) end of each analysis window
    picks = par.string("picks")
    # (numbers, file or auto; in s) time on each trace from which tmin and tmax count; auto takes the first breaks
    gather = par.bool("gather", False)
    # measure converted waves once for each gather, by fitting one waveform to all its traces
    azimuth = par.string("azimuth")
    # (file; in degrees) source-to-receiver azimuths for gather=y; by default axis 3
    mask = par.string("mask")
    # (file) a value for each trace, which is 0 to leave it out of the fit and write it as zeros
    output = par.string("output", "rt")
    # [rt,ps] with gather=y, write the compensated r,t or the waves ps1,ps2
    attr = par.string("attr")
    # (output file) the attributes of each measurement
    table = par.string("table")
    # (output table) the same attributes as CSV
    labels = par.string("labels")
    # (table) the name of each trace, as from sfvecread labels=, to be copied into table=
    surface = par.string("surface")
    # (output file) the misfit by delay, angle and window; noise explains a rise of up to 1 at 95%

    dt, time, names = data.dt, data.time, list(data.components)
    picked = data.components.find("x", "y")
    if gather:
        par.refuse("polarization", "with gather=y")
        par.refuse("method", "with gather=y", unless=method == "transverse")
    else:
        par.refuse("azimuth mask output", "without gather=y")
    if output == "ps":
        names[picked[0]], names[picked[1]] = "ps1", "ps2"
    extent = surface_extent(
        time.n, dt, time.o, tmin.numbers(), tmax.numbers(), bool(picks), maxdelay
    )
    windows, origins = len(tmin.numbers()) or 1, rsf.Picks(data, picks)
    angles = rsf.TraceValues(data, azimuth or polarization)
    masks = rsf.TraceValues(data, mask, default=1.0)

    out = rsf.Output(par, rsf.vector_axes(data), names, like=data, if_silent="so is the input")
    # A gather's measurement keeps axis 3, with one place, so that the later axes keep their numbers.
    places = [rsf.window_axis(windows), *([rsf.Axis(1)] * gather), *data.trace_axes[gather:]]
    attributes = rsf.Attributes(par, attr, table, Splitting.names(), places, data, labels)
    each = places[:1] + data.trace_axes[gather:]
    misfits = surface_output(data, surface, extent, each) if surface else None
    growth = 0.35 + 2 * grid_steps(extent) * ANGLES * windows * bool(surface) / time.n
    common: dict[str, Any] = {"t0": time.o, "maxdelay": maxdelay, "surface": bool(surface)}
    common |= {"tmin": tmin.numbers(), "tmax": tmax.numbers()}

    def job(block: rsf.Block) -> Callable[[], SplittingResult]:
        traces, settings = block.picked(picked), dict(common)
        settings["picks"] = origins.of(block)
        if gather:
            live = traces * (masks.of(block) != 0)[:, None, None] if mask else traces
            return partial(
                measure_converted_splitting, live, dt, angles.of(block), output=output, **settings
            )
        source = angles.of(block) if polarization else None
        return partial(
            measure_splitting, traces, dt, method=method, polarization=source, **settings
        )

    for block, result in (
        data.gathers_side_by_side(job, apart=True)
        if gather
        else data.side_by_side(job, data.tapered_blocks(growth), apart=True)
    ):
        out.write(block.replaced(picked, result.corrected))
        attributes.write(list(result.splitting.columns().values()))
        if misfits and result.surface is not None:
            misfits.write(result.surface)


if __name__ == "__main__":
    main()

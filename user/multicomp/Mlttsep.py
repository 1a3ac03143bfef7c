#!/usr/bin/env python3
"""Separate split shear waves in 4C data, and measure their polarization and delay.

Reads xx,xy,yx,yy (source first) and writes s1,s2, the faster first. The attributes are
fast,slow,delay,geophone,residual,quality, then strength with balance=y, and then
fast_error,delay_error,null,snr,flags. Angles are measured from the X source, and residual is the
share of the energy left off the diagonal. A quality of 0.7 or more marks a usable result, flags
says why another is not, and the errors are half-widths of 95% intervals.

Example:
    sfsplitsyn strike=39 noise=0.02 | sflttsep table=splitting.csv > waves.rsf
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.measurement.trace_windows import planned_windows
from multicomp.splitting.ltt import MatrixSplitting, Separation, separate_shear_waves
from multicomp.splitting.polarity import PolarityFollower


def running_axis(windows: Array, dt: float, t0: float) -> rsf.Axis:
    """The times of the windows' centres."""
    step = windows[1, 0] - windows[0, 0] if len(windows) > 1 else 1
    return rsf.time_axis(len(windows), step * dt, t0 + (windows[0].sum() - 1) / 2 * dt)


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    method = par.string("method", "orthogonal")
    # [orthogonal,nonorthogonal,rotation] the linear transform, for waves at right angles or not, or Alford rotation
    maxdelay = par.float("maxdelay")
    # (in s) largest delay searched; by default 3 periods or 0.06 s, whichever is more, as the window allows
    tmin = par.string("tmin")
    # (numbers; in s) start of each analysis window; by default the whole trace
    tmax = par.string("tmax")
    # (numbers; in s) end of each analysis window
    picks = par.string("picks")
    # (numbers, file or auto; in s) time on each trace from which tmin and tmax count; auto takes the first breaks; alone, it gives a window of 6 periods
    running = par.float("running")
    # (in s) length of a window that runs down the trace in steps of a quarter of it
    instantaneous = par.bool("instantaneous", False)
    # let the angle follow each sample (appendix D); this also rectifies noise
    traces = par.int("traces", 1)
    # odd number of neighbours on axis 3 that make one estimate
    angle = par.string("angle")
    # (number or file; in degrees) fixed axis of S1 for method=rotation
    geophone = par.string("geophone")
    # (number or file; in degrees) known angle of the x geophone from the X source; else found, or 0 unless orthogonal
    balance = par.bool("balance", False)
    # estimate the strength of the Y source against the X source, and remove it
    follow = par.bool("follow", True)
    # keep the polarity along axis 3 where the geophones turn past 90 degrees
    attr = par.string("attr")
    # (output file) the attributes of each measurement
    table = par.string("table")
    # (output table) the same attributes as CSV
    labels = par.string("labels")
    # (table) the name of each trace, as from sfvecread labels=, to be copied into table=
    residual = par.string("residual")
    # (output file) the off-diagonal sections s12,s21

    dt, time, picked = data.dt, data.time, data.components.find(*rsf.FOUR)
    limits: dict[str, Any] = {"tmin": tmin.numbers(), "tmax": tmax.numbers()}
    limits |= {"t0": time.o, "maxdelay": maxdelay, "running": running}
    windows = planned_windows(time.n, dt, picked=bool(picks), **limits)
    angles, geophones = rsf.TraceValues(data, angle, ["fast"]), rsf.TraceValues(data, geophone)
    origins, follower = rsf.Picks(data, picks), PolarityFollower(data.gather_axis.n)

    axes = rsf.vector_axes(data, 2)
    out = rsf.Output(par, axes, ("s1", "s2"), like=data, if_silent="so is the input")
    left = rsf.side_output(data, residual, ("s12", "s21"))
    names = [name for name in MatrixSplitting.names() if balance or name != "strength"]
    places = [rsf.window_axis(len(windows)), *data.trace_axes]
    if running is not None:
        places[0] = running_axis(windows, dt, 0.0 if picks else time.o)
    attributes = rsf.Attributes(par, attr, table, names, places, data, labels)

    def job(block: rsf.Block) -> Callable[[], Separation]:
        return partial(
            separate_shear_waves,
            block.picked(picked),
            dt,
            method=method,
            traces=traces,
            balance=balance,
            instantaneous=instantaneous,
            off_diagonal=bool(left),
            angle=angles.of(block) if angle else None,
            geophone=geophones.of(block) if geophone else None,
            picks=origins.of(block),
            **limits,
        )

    # A pooled delay rests on the neighbours' angles, and those on their neighbours' strengths.
    reach = traces // 2 * (3 if balance else 2)
    # Each running window has curves of its own, so many of them make the blocks smaller.
    curves = 0 if running is None else 30 * len(windows) / time.n
    blocks = data.neighbourhoods(reach, growth=0.33 + curves)
    for block, result in data.side_by_side(job, blocks, apart=running is not None):
        if follow and method == "orthogonal" and not geophone:
            follower.follow(result, block.keep)
        out.write(result.waves[block.keep])
        if left and result.off_diagonal is not None:
            left.write(result.off_diagonal[block.keep])
        attributes.write([getattr(result.splitting, name)[block.keep] for name in names])


if __name__ == "__main__":
    main()

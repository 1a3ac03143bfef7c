#!/usr/bin/env python3
"""Separate split shear waves in 4C data, and measure their polarization and delay.

Reads xx,xy,yx,yy (source first) and writes s1,s2, the faster first. The attributes are
fast,slow,delay,geophone,residual,quality, with strength added by balance=y. Angles are measured
from the X source. residual is the share of the energy left off the diagonal. quality runs from
0, for dead or unsplit data, to 1.

Example:
    sfsplitsyn strike=39 noise=0.02 | sflttsep table=splitting.csv > waves.rsf
"""

import multicomp.rsfio as rsf
from multicomp.splitting.ltt import MatrixSplitting, analysis_windows, separate_shear_waves
from multicomp.splitting.polarity import PolarityFollower


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    method = par.string("method", "orthogonal")
    # [orthogonal,nonorthogonal,rotation] the linear transform, for waves at right angles or not, or Alford rotation
    maxdelay = par.float("maxdelay", 0.06)
    # largest delay searched, s
    tmin = par.string("tmin")
    # start of each analysis window, s; by default the whole trace
    tmax = par.string("tmax")
    # end of each analysis window, s
    running = par.float("running")
    # length of a window that runs down the trace in steps of a quarter of it, s
    instantaneous = par.bool("instantaneous", False)
    # let the angle follow each sample (appendix D); this also rectifies noise
    traces = par.int("traces", 1)
    # odd number of neighbours on axis 3 that make one estimate
    angle = par.string("angle")
    # fixed axis of S1 for method=rotation, degrees: a number or a file
    geophone = par.string("geophone")
    # known angle of the x geophone from the X source: a number or a file; else found, or 0 unless orthogonal
    balance = par.bool("balance", False)
    # estimate the strength of the Y source against the X source, and remove it
    follow = par.bool("follow", True)
    # keep the polarity along axis 3 where the geophones turn past 90 degrees
    attr = par.string("attr")
    # output file of attributes
    table = par.string("table")
    # the same attributes as CSV
    residual = par.string("residual")
    # output file of the off-diagonal sections s12,s21

    dt, time, picked = data.dt, data.time, data.components.find(*rsf.FOUR)
    windows = analysis_windows(time.n, dt, time.o, tmin.numbers(), tmax.numbers(), running)
    window_axis = rsf.window_axis(len(windows))
    if running is not None:
        step = windows[1, 0] - windows[0, 0] if len(windows) > 1 else 1
        window_axis = rsf.time_axis(
            len(windows), step * dt, time.o + (windows[0].sum() - 1) / 2 * dt
        )
    angles = rsf.TraceValues(data, angle, ["fast"])
    geophones = rsf.TraceValues(data, geophone)
    follower = PolarityFollower(data.gather_axis.n)

    out = rsf.Output(
        par, rsf.vector_axes(data, 2), ("s1", "s2"), like=data, if_silent="so is the input"
    )
    left = rsf.side_output(data, residual, ("s12", "s21"))
    names = MatrixSplitting._fields[: 7 if balance else 6]
    attributes = rsf.Attributes(par, attr, table, names, [window_axis, *data.trace_axes], data)
    # A pooled delay rests on the neighbours' angles, and those on their neighbours' strengths.
    reach = traces // 2 * (3 if balance else 2)
    for block in data.neighbourhoods(reach, growth=0.5 if running is None else 4):
        result = separate_shear_waves(
            block.picked(picked),
            dt,
            t0=time.o,
            method=method,
            maxdelay=maxdelay,
            tmin=tmin.numbers(),
            tmax=tmax.numbers(),
            running=running,
            traces=traces,
            angle=angles.of(block) if angle else None,
            geophone=geophones.of(block) if geophone else None,
            balance=balance,
            instantaneous=instantaneous,
            off_diagonal=bool(left),
        )
        if follow and method == "orthogonal" and not geophone:
            follower.follow(result, block.keep)
        out.write(result.waves[block.keep])
        if left and result.off_diagonal is not None:
            left.write(result.off_diagonal[block.keep])
        attributes.write([values[block.keep] for values in result.splitting[: len(names)]])


if __name__ == "__main__":
    main()

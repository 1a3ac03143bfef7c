#!/usr/bin/env python3
"""Surface-consistent residual statics, the same on all components so that delays are kept.

Reads the gathers of sfvecbin after moveout, with their headers, and writes them with the statics
applied. Gathers from a pipe are kept on disk, beside the binaries, while it iterates. For converted
waves, rotate to r,t first and give receiver=; the sources' statics must stay within maxshift=.

Example:
    < flat.rsf sfvecstatics tfile=sorted.rsf static=statics.rsf | sfvecstack > stack.rsf
"""

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.errors import require
from multicomp.rsf_format.datapath import scratch_folder
from multicomp.side_files.trace_headers import TraceHeaders
from multicomp.stacking.residual_statics import ResidualStatics


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    tfile = par.string("tfile")
    # (file; required) trace headers in the order of the gathers, as from sfvecbin sorted=
    maxshift = par.float("maxshift", 0.024)
    # (in s) largest shift searched in one iteration
    receiver = par.float("receiver", 0.0)
    # (in s) largest receiver static, early or late, as converted waves have; these are found first
    use = par.string("use")
    # (names) the components that are correlated; by default all, but with receiver= the horizontal ones
    niter = par.int("niter", 4)
    # number of iterations of stacking, picking and solving
    tmin = par.float("tmin")
    # (in s) start of the window that is correlated; by default the whole trace
    tmax = par.float("tmax")
    # (in s) end of that window
    static = par.string("static")
    # (output file; in s) each trace's shift, for sfvecprep static=
    table = par.string("table")
    # (output table) the same as CSV

    names = data.components
    used = names.find(*use.words()) or [
        k for k in range(len(names)) if not (receiver and k in names.not_horizontal)
    ]
    require(used, "receiver= needs a horizontal component; name another with use=")
    headers = TraceHeaders(data, tfile)
    out = rsf.Output(
        par, rsf.vector_axes(data), data.components, like=data, if_silent="so is the input"
    )
    shifts = rsf.Attributes(
        par, static, table, ["static"], [rsf.window_axis(1), *data.trace_axes], data
    )
    statics = ResidualStatics(
        (len(data.components), data.time.n),
        data.dt,
        t0=data.time.o,
        maxshift=maxshift,
        tmin=tmin,
        tmax=tmax,
        folder=scratch_folder(par),
        receiver=receiver,
        use=used,
        _holding=data.holding,
    )
    for gather in data.gathers():
        statics.add(gather.data, headers.geometry(gather))
    statics.solve(niter)
    for corrected, applied in statics.corrected():
        out.write(corrected)
        shifts.write([applied])
    span = np.ptp(np.append(statics.delays[1][~statics.doubtful], 0))
    if receiver and span > 2.4 * receiver:
        par.say(
            f"warning: the receivers' statics span {span:.3g} s, over twice receiver=, and may hold "
            "false steps; raise receiver=, or correct the moveout better"
        )
    if statics.doubtful.any():
        remedy = (
            "check their wiring, widen the window, or raise receiver="
            if receiver
            else "if their statics are large, give receiver="
        )
        count = f"{statics.doubtful.sum()} of {len(statics.doubtful)} receivers"
        par.last_words.append(
            lambda: f"warning: {count} fit badly, and may be off by a cycle; {remedy}"
        )


if __name__ == "__main__":
    main()

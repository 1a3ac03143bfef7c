#!/usr/bin/env python3
"""Rotate the horizontal components: by an angle, by geometry, or by P first breaks.

The new x lies at angle= from the old x toward y. With tfile= it points from source to receiver,
and with picks= along the first break, away from the source; both write r,t. The attributes are
angle, and with picks= also incidence,quality,angle_error,snr,flags. A quality of 0.7 or more
marks a usable angle, and the flag rival says that it may be 180 degrees off.

Example:
    sfsplitsyn strike=39 | sfvecrot angle=39 sources=y > diagonal.rsf
"""

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.angles import fold_direction
from multicomp.core.errors import require
from multicomp.processing.rotate import rotate
from multicomp.processing.sense import SenseFollower
from multicomp.rsfio.components import canonical
from multicomp.rsfio.side import FIRST_BREAKS, NO_PICK
from multicomp.rsfio.trace_headers import TraceHeaders


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    angle = par.string("angle")
    # degrees: a number, a file with one for each trace, or attributes with angle or fast
    inverse = par.bool("inv", False)
    # rotate back
    sources = par.bool("sources", False)
    # turn the sources of 4C or 9C data too
    tfile = par.string("tfile")
    # trace headers, whose sx,gx are eastings and sy,gy northings
    heading = par.string("heading", "0")
    # azimuth of the x component for tfile=, clockwise from north: a number or a file
    picks = par.string("picks")
    # P first breaks, s: a file, a list with one for each trace, or auto, which adds the attribute first_break
    window = par.float("window")
    # length analysed after each first break, s; by default 0.03, kept within 1.25 to 2.5 periods
    tmin = par.float("tmin", 0.0)
    # start of the window, counted from each first break, s
    tmax = par.float("tmax")
    # end of the window, counted from each first break, s, in place of window=
    upgoing = par.bool("upgoing", False)
    # the first break comes from below, as at the surface; else from above, as in a VSP
    follow = par.bool("follow", True)
    # where a first break arrives too level to tell its sense, keep that of the traces before it on axis 3
    attr = par.string("attr")
    # output file of attributes
    table = par.string("table")
    # the same attributes as CSV
    labels = par.string("labels")
    # table with a row for each trace, as from sfvecread, whose names go into table=

    require(
        bool(angle) + bool(tfile) + bool(picks) == 1,
        "one of angle=, tfile= and picks= says how to rotate; give exactly one",
    )
    par.refuse("heading", "without tfile=", unless=tfile)
    par.refuse("window tmin tmax upgoing follow", "without picks=", unless=picks)
    stored = data.components
    picked = stored.find(
        *(rsf.NINE if stored.has(*rsf.NINE) else rsf.FOUR if stored.has("xx") else "xy")
    )
    probed = stored.find("z", "x", "y") if picks else []
    radial = not (angle or inverse)
    letters = str.maketrans("xy", "rt" if radial else "xy")
    names = list(stored)
    for k in picked:
        plain = canonical(stored[k])
        names[k] = (
            plain.translate(letters) if sources else plain[:-1] + plain[-1].translate(letters)
        )
    headers = TraceHeaders(data, tfile) if tfile else None
    given = rsf.TraceValues(data, angle or heading, ["angle", "fast"])
    first_breaks = rsf.Picks(data, picks, FIRST_BREAKS)

    out = rsf.Output(par, rsf.vector_axes(data), names, like=data, if_silent="so is the input")
    fields: tuple[str, ...] = ("angle",)
    if picks:
        # Only this way of rotating needs kernels, and so the time that numba takes to load.
        from multicomp.processing.orientation import Orientation, first_break_orientation

        fields = Orientation.names() + ("first_break",) * first_breaks.automatic
    length = tmax - tmin if tmax is not None else window or 0.03
    follower = SenseFollower(data.gather_axis.n, int(np.clip(length / data.dt, 8, data.time.n)))
    attributes = rsf.Attributes(
        par, attr, table, fields, [rsf.window_axis(1), *data.trace_axes], data, labels
    )
    for block in data.blocks():
        found = [given.of(block)]
        if headers:
            found = [fold_direction(headers.geometry(block).azimuth - found[0])]
        elif (times := first_breaks.of(block)) is not None:
            # A trace without a pick is measured as a dead one, and so flagged.
            vectors = block.picked(probed) * (times < NO_PICK)[:, None, None]
            times = np.where(times < NO_PICK, times, data.time.o)
            seen = first_break_orientation(
                vectors,
                data.dt,
                times,
                t0=data.time.o,
                window=window,
                upgoing=upgoing,
                tmin=tmin,
                tmax=tmax,
            )
            found = [*seen.columns().values(), times][: len(fields)]
            if follow:
                starts = np.rint((times + tmin - data.time.o) / data.dt).astype(int)
                found[0] = follower.follow(
                    vectors[:, 1:], starts, seen.angle, seen.incidence, seen.flags
                )
        block.data[:, picked] = rotate(
            block.picked(picked), -found[0] if inverse else found[0], sources=sources
        )
        out.write(block.data)
        attributes.write(found)


if __name__ == "__main__":
    main()

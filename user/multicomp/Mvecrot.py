#!/usr/bin/env python3
"""Rotate the horizontal components: by an angle, by geometry, or by P first breaks.

The new x lies at angle= from the old x toward y. With tfile= it points from source to receiver,
and with picks= along the first break, away from the source; both write r,t. The attributes are
angle, and with picks= also incidence,quality,angle_error,snr,flags. A quality of 0.7 or more
marks a usable angle, and the flag rival says that it may be 180 degrees off.

Example:
    sfsplitsyn strike=39 | sfvecrot angle=39 sources=y > diagonal.rsf
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.angles import fold_direction
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.core.rotate import rotate
from multicomp.core.threads import side_by_side
from multicomp.geophones.radial_sense import SenseFollower
from multicomp.rsf_format.components import canonical
from multicomp.side_files.trace_headers import TraceHeaders
from multicomp.side_files.trace_values import FIRST_BREAKS, NO_PICK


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
        from multicomp.geophones.orientation import Orientation, first_break_orientation

        fields = Orientation.names() + ("first_break",) * first_breaks.automatic
    length = tmax - tmin if tmax is not None else window or 0.03
    follower = SenseFollower(data.gather_axis.n, int(np.clip(length / data.dt, 8, data.time.n)))
    attributes = rsf.Attributes(
        par, attr, table, fields, [rsf.window_axis(1), *data.trace_axes], data, labels
    )

    def write(block: rsf.Block, found: list[Array]) -> None:
        angles = -found[0] if inverse else found[0]
        block.data[:, picked] = rotate(block.picked(picked), angles, sources=sources)
        out.write(block.data)
        attributes.write(found)

    def orient(vectors: Array, times: Array) -> tuple[Array, Array, "Orientation"]:
        # A trace without a pick is measured as a dead one, and so flagged.
        vectors = vectors * (times < NO_PICK)[:, None, None]
        times, t0 = np.where(times < NO_PICK, times, data.time.o), data.time.o
        limits: dict[str, Any] = {"window": window, "tmin": tmin, "tmax": tmax}
        seen = first_break_orientation(vectors, data.dt, times, t0=t0, upgoing=upgoing, **limits)
        return vectors, times, seen

    def job(block: rsf.Block) -> Callable[[], tuple[Array, Array, "Orientation"]]:
        return partial(orient, block.picked(probed), np.asarray(first_breaks.of(block)))

    if not picks:
        for block in data.blocks():
            own = given.of(block)
            write(
                block, [fold_direction(headers.geometry(block).azimuth - own) if headers else own]
            )
        return
    for block, (vectors, times, seen) in side_by_side(job, data.blocks(growth=2)):
        found = [*seen.columns().values(), times][: len(fields)]
        if follow:
            starts = np.rint((times + tmin - data.time.o) / data.dt).astype(int)
            found[0] = follower.follow(
                vectors[:, 1:], starts, seen.angle, seen.incidence, seen.flags
            )
        write(block, found)


if __name__ == "__main__":
    main()

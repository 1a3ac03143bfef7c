#!/usr/bin/env python3
"""Rotate the horizontal components: by an angle, by geometry, or by P first breaks.

The new x lies at angle= from the old x toward y. With tfile= it points from source to receiver,
and with picks= along the first break, away from the source; both write r,t. The attributes are
angle, and with picks= also incidence,quality,angle_error,snr,flags. A quality of 0.7 or more
marks a usable angle, and the flag rival says that it may be 180 degrees off.

Example:
    sfsplitsyn strike=39 | sfvecrot angle=39 sources=y > diagonal.rsf
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.angles import fold_direction
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.core.rotate import rotate
from multicomp.core.threads import Result
from multicomp.measurement.flags import Flag
from multicomp.rsf_format.components import canonical
from multicomp.side_files.trace_headers import TraceHeaders
from multicomp.side_files.trace_values import FIRST_BREAKS, NO_PICK

Angles = Iterator[tuple[rsf.Block, list[Array]]]
REMEDIES = {
    Flag.RIVAL: "these may be 180 degrees off, so compare their polarity with the neighbours'",
    Flag.MISFIT: "shorten window= to the first arrival alone",
    Flag.WIDE: "band-pass first",
}


def turned_names(
    stored: Sequence[str], picked: Sequence[int], radial: bool, sources: bool
) -> list[str]:
    letters, names = str.maketrans("xy", "rt" if radial else "xy"), list(stored)
    for k in picked:
        plain = canonical(stored[k])
        names[k] = (
            plain.translate(letters) if sources else plain[:-1] + plain[-1].translate(letters)
        )
    return names


def at_picks(
    measure: Callable[..., Result], vectors: Array, picks: Callable[[], Array | None], t0: float
) -> tuple[Array, Result]:
    """A trace without a pick is measured as a dead one, and so flagged."""
    times = np.asarray(picks())
    picked = times < NO_PICK
    times = np.where(picked, times, t0)
    return times, measure(vectors if picked.all() else vectors * picked[:, None, None], picks=times)


def by_first_breaks(
    data: rsf.Input, first_breaks: rsf.Picks, follow: bool, **window: Any
) -> tuple[tuple[str, ...], Angles]:
    """The names of the attributes, and their values for each block, of which the angle is first."""
    # Only this way of rotating needs kernels, and so the time that numba takes to load.
    from multicomp.geophones.orientation import Orientation, first_break_orientation
    from multicomp.geophones.radial_sense import SenseFollower

    dt, t0, probed = data.dt, data.time.o, data.components.find("z", "x", "y")
    fields = Orientation.names() + ("first_break",) * first_breaks.automatic
    length = window["window"] or 0.03 if window["tmax"] is None else window["tmax"] - window["tmin"]
    follower = SenseFollower(data.gather_axis.n, int(np.clip(length / dt, 8, data.time.n)))

    orient = partial(first_break_orientation, dt=dt, t0=t0, **window)

    def job(block: rsf.Block) -> Callable[[], tuple[Array, Orientation]]:
        return partial(at_picks, orient, block.picked(probed), first_breaks.later(block), t0)

    def angles() -> Angles:
        for block, (times, seen) in data.side_by_side(job, data.tapered_blocks(growth=0.5)):
            found = [*seen.columns().values(), times][: len(fields)]
            if follow:
                starts = np.rint((times + window["tmin"] - t0) / dt).astype(int)
                found[0] = follower.follow(
                    block.picked(probed)[:, 1:], starts, seen.angle, seen.incidence, seen.flags
                )
            yield block, found

    return fields, angles()


def as_given(data: rsf.Input, given: rsf.TraceValues, headers: TraceHeaders | None) -> Angles:
    """With `headers`, what is given is the heading of x."""
    for block in data.blocks():
        own = given.of(block)
        yield block, [fold_direction(headers.geometry(block).azimuth - own) if headers else own]


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    angle = par.string("angle")
    # (number or file; in degrees) the turn from x toward y; a file has one for each trace, or attributes with angle or fast
    inverse = par.bool("inv", False)
    # rotate back
    sources = par.bool("sources", False)
    # turn the sources of 4C or 9C data too
    tfile = par.string("tfile")
    # (file) trace headers, whose sx,gx are eastings and sy,gy northings
    heading = par.string("heading", "0")
    # (number or file; in degrees) azimuth of the x component for tfile=, clockwise from north
    picks = par.string("picks")
    # (numbers, file or auto; in s) P first breaks, one for each trace; auto finds them, and adds the attribute first_break
    window = par.float("window")
    # (in s) length analysed after each first break; by default 0.03, kept within 1.25 to 2.5 periods
    tmin = par.float("tmin", 0.0)
    # (in s) start of the window, counted from each first break
    tmax = par.float("tmax")
    # (in s) end of the window, counted from each first break, in place of window=
    upgoing = par.bool("upgoing", False)
    # the first break comes from below, as at the surface; else from above, as in a VSP
    follow = par.bool("follow", True)
    # where a first break arrives too level to tell its sense, keep that of the traces before it on axis 3
    attr = par.string("attr")
    # (output file) the attributes of each measurement
    table = par.string("table")
    # (output table) the same attributes as CSV
    labels = par.string("labels")
    # (table) the name of each trace, as from sfvecread labels=, to be copied into table=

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
    if picks:
        limits = {"window": window, "tmin": tmin, "tmax": tmax, "upgoing": upgoing}
        fields, angles = by_first_breaks(
            data, rsf.Picks(data, picks, FIRST_BREAKS), follow, **limits
        )
    else:
        headers = TraceHeaders(data, tfile) if tfile else None
        given = rsf.TraceValues(data, angle or heading, ["angle", "fast"])
        fields, angles = ("angle",), as_given(data, given, headers)

    names = turned_names(stored, picked, not (angle or inverse), sources)
    out = rsf.Output(par, rsf.vector_axes(data), names, like=data, if_silent="so is the input")
    places = [rsf.window_axis(1), *data.trace_axes]
    attributes = rsf.Attributes(par, attr, table, fields, places, data, labels, REMEDIES)
    for block, found in angles:
        turn = -found[0] if inverse else found[0]
        out.write(block.replaced(picked, rotate(block.picked(picked), turn, sources=sources)))
        attributes.write(found)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Sort traces into midpoint or conversion-point gathers, in 2-D or 3-D, at any size.

Axis 3 of the output holds each gather, by rising offset and padded with zeros to the largest fold.
The bins follow on axis 4, then on axis 5 if dy= is given, then the sectors of azimuth. The traces
pass through a file beside the binaries. Coordinates are sx,gx to the east and sy,gy to the north.

Example:
    < shots.rsf sfvecbin tfile=headers.rsf dx=12.5 offset=offsets.rsf mask=live.rsf > gathers.rsf
"""

from collections.abc import Iterator

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.errors import require
from multicomp.core.geometry import Geometry
from multicomp.rsf_format.datapath import scratch_folder
from multicomp.side_files.trace_headers import TraceHeaders, header_output
from multicomp.side_files.trace_keys import KEYS, geometry_of
from multicomp.stacking.binning import (
    BinGrid,
    GatherSorter,
    ReflectionPoints,
    fit_grid,
    line_azimuth,
)


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    tfile = par.string("tfile")
    # trace headers, one for each vector, as from sfvecread or sfsegyread; required
    mode = par.string("mode", "cmp")
    # [cmp,acp,ccp] midpoint, asymptotic conversion point, or one that varies with depth
    gamma = par.float("gamma", 2.0)
    # vp/vs for acp and ccp
    vp = par.float("vp")
    # P velocity for ccp, in the unit of the coordinates per second
    corrected = par.bool("corrected", False)
    # for ccp: the data are corrected for moveout already
    dx = par.float("dx")
    # size of a bin along the line; required
    dy = par.float("dy")
    # size of a bin across it, to the left; this makes the survey 3-D
    angle = par.float("angle")
    # azimuth of the line, clockwise from north; by default that of the midpoints in 2-D, and 90 in 3-D
    ox = par.float("ox", 0.0)
    # centre of the first bin, measured along the line from the coordinates' origin; by default the least
    oy = par.float("oy", 0.0)
    # the same across the line
    nx = par.int("nx", 1)
    # bins along the line; by default all that are needed
    ny = par.int("ny", 1)
    # the same across the line
    sectors = par.int("sectors", 1)
    # equal sectors of azimuth, clockwise from north
    offset = par.string("offset")
    # output file of offsets
    azimuth = par.string("azimuth")
    # output file of azimuths from source to receiver, degrees clockwise from north
    mask = par.string("mask")
    # output file with 1 for a trace and 0 for padding
    ordered = par.string("sorted")
    # output file of the trace headers in the new order, with the bin's number as cdp

    require(dx is not None, "dx= is missing; give the size of a bin")
    require(vp is not None or mode != "ccp", "mode=ccp needs a velocity; give vp=")
    par.refuse("vp corrected", "without mode=ccp", unless=mode == "ccp")
    par.refuse("gamma", "with mode=cmp", unless=mode != "cmp")
    par.refuse("oy ny", "without dy=", unless=dy)
    headers = TraceHeaders(data, tfile)

    def survey() -> Iterator[Geometry]:
        return map(
            geometry_of, headers.scan(1 + (1 << 19) // data.time.n if mode == "ccp" else 8192)
        )

    points = ReflectionPoints(1.0 if mode == "cmp" else gamma, vp, data.time.values, corrected)
    if angle is None:
        angle = 90.0 if dy else line_azimuth(survey)
    grid = BinGrid(dx or 0.0, dy, angle, ox, oy, nx, ny, sectors)
    grid = fit_grid(survey, points, grid, filter(par.given, ("ox", "oy", "nx", "ny")))
    sorter = GatherSorter(
        survey,
        points,
        grid,
        (len(data.components), data.time.n),
        headers.width,
        scratch_folder(par),
    )
    data.require_room(sorter.fold)

    unit = headers.source.header.string("unit")
    places = [
        rsf.Axis(sorter.fold, 1, 1, "Trace"),
        rsf.Axis(grid.nx, grid.ox, grid.dx, "In-line", unit),
    ]
    places += [rsf.Axis(grid.ny, grid.oy, dy, "Cross-line", unit)] if dy else []
    places += (
        [rsf.Axis(sectors, 180 / sectors, 360 / sectors, "Azimuth", "degrees")]
        if sectors > 1
        else []
    )
    out = rsf.Output(
        par,
        [*rsf.vector_axes(data)[:2], *places],
        data.components,
        like=data,
        keys={"bin_angle": angle},
    )
    sides = [
        rsf.Output(par, [rsf.Axis(1), rsf.Axis(1), *places], path=path, integers=path is mask)
        if path
        else None
        for path in (offset, azimuth, mask)
    ]
    sides.append(header_output(par, ordered, places, headers.width))

    for block in data.blocks(growth=4 if mode == "ccp" else 1):
        words = headers.of(block)
        sorter.add(block.data, geometry_of(words), words)
    for number, (traces, words) in enumerate(sorter.gathers(), 1):
        geometry = geometry_of(words)
        words[:, KEYS["cdp"]] = number
        order = np.argsort(geometry.offset, kind="stable")
        columns = traces, geometry.offset, geometry.azimuth, np.ones(len(order)), words
        for file, column in zip([out, *sides], columns, strict=True):
            if file:
                padded = np.zeros((sorter.fold, *column.shape[1:]), column.dtype)
                padded[: len(order)] = column[order]
                file.write(padded)
    if sorter.outside:
        par.say(f"{sorter.outside} of {data.traces} traces lie outside the grid, and are left out")


if __name__ == "__main__":
    main()

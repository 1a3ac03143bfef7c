#!/usr/bin/env python3
"""Sort traces into midpoint or conversion-point gathers, in 2-D or 3-D, at any size.

Axis 3 of the output holds each gather, by rising offset and padded with zeros to the largest fold.
The bins follow on axis 4, then on axis 5 if dy= is given, then the sectors of azimuth. The traces
pass through a file beside the binaries. Coordinates are sx,gx to the east and sy,gy to the north.

Example:
    < shots.rsf sfvecbin tfile=headers.rsf dx=12.5 offset=offsets.rsf mask=live.rsf > gathers.rsf
"""

from collections.abc import Iterator, Sequence
from typing import Any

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


def bin_axes(grid: BinGrid, fold: int, unit: str) -> list[rsf.Axis]:
    axes = [rsf.Axis(fold, 1, 1, "Trace"), rsf.Axis(grid.nx, grid.ox, grid.dx, "In-line", unit)]
    if grid.dy:
        axes.append(rsf.Axis(grid.ny, grid.oy, grid.dy, "Cross-line", unit))
    if grid.sectors > 1:
        axes.append(
            rsf.Axis(grid.sectors, 180 / grid.sectors, 360 / grid.sectors, "Azimuth", "degrees")
        )
    return axes


def write_gathers(sorter: GatherSorter, files: Sequence[rsf.Output | None]) -> None:
    """To the files of traces, offsets, azimuths, mask and headers, in the order of offset."""
    for number, (traces, words) in enumerate(sorter.gathers(), 1):
        geometry = geometry_of(words)
        words[:, KEYS["cdp"]] = number
        order = np.argsort(geometry.offset, kind="stable")
        columns = traces, geometry.offset, geometry.azimuth, np.ones(len(order)), words
        for file, column in zip(files, columns, strict=True):
            if file:
                padded = np.zeros((sorter.fold, *column.shape[1:]), column.dtype)
                padded[: len(order)] = column[order]
                file.write(padded)


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    tfile = par.string("tfile")
    # (file; required) trace headers, one for each vector, as from sfvecread or sfsegyread
    mode = par.string("mode", "cmp")
    # [cmp,acp,ccp] midpoint, asymptotic conversion point, or one that varies with depth
    gamma = par.float("gamma", 2.0)
    # vp/vs for acp and ccp
    vp = par.float("vp")
    # (in the unit of the coordinates per s) P velocity for ccp
    corrected = par.bool("corrected", False)
    # for ccp: the data are corrected for moveout already
    dx = par.float("dx")
    # (in the unit of the coordinates; required) size of a bin along the line
    dy = par.float("dy")
    # (in the unit of the coordinates) size of a bin across it, to the left; this makes the survey 3-D
    angle = par.float("angle")
    # (in degrees) azimuth of the line, clockwise from north; by default that of the midpoints in 2-D, and 90 in 3-D
    ox = par.float("ox")
    # (in the unit of the coordinates) centre of the first bin, measured along the line from the coordinates' origin; by default the least
    oy = par.float("oy")
    # (in the unit of the coordinates) the same across the line
    nx = par.int("nx")
    # number of bins along the line; by default all that are needed
    ny = par.int("ny")
    # the same across the line
    sectors = par.int("sectors", 1)
    # number of equal sectors of azimuth, clockwise from north
    offset = par.string("offset")
    # (output file; in the unit of the coordinates) offsets
    azimuth = par.string("azimuth")
    # (output file; in degrees) azimuths from source to receiver, clockwise from north
    mask = par.string("mask")
    # (output file) 1 for a trace and 0 for padding
    ordered = par.string("sorted")
    # (output file) the trace headers in the new order, with the bin's number as cdp

    require(vp is not None or mode != "ccp", "mode=ccp needs a velocity; give vp=")
    par.refuse("vp corrected", "without mode=ccp", unless=mode == "ccp")
    par.refuse("gamma", "with mode=cmp", unless=mode != "cmp")
    par.refuse("oy ny", "without dy=", unless=dy)
    headers = TraceHeaders(data, tfile)

    def survey() -> Iterator[Geometry]:
        at_once = 1 + (1 << 19) // data.time.n if mode == "ccp" else 8192
        return map(geometry_of, headers.scan(at_once))

    points = ReflectionPoints(1.0 if mode == "cmp" else gamma, vp, data.time.values, corrected)
    if angle is None:
        angle = 90.0 if dy else line_azimuth(survey)
    extent: dict[str, Any] = {"ox": ox, "oy": oy, "nx": nx, "ny": ny}
    fixed = {key: value for key, value in extent.items() if value is not None}
    grid = fit_grid(survey, points, BinGrid(dx or 0.0, dy, angle, sectors=sectors, **fixed), fixed)
    shape = len(data.components), data.time.n
    sorter = GatherSorter(survey, points, grid, shape, headers.width, scratch_folder(par))
    data.require_room(sorter.fold)

    places = bin_axes(grid, sorter.fold, headers.source.header.string("unit"))
    axes, single = [*rsf.vector_axes(data)[:2], *places], [rsf.Axis(1), rsf.Axis(1), *places]
    out = rsf.Output(par, axes, data.components, like=data, keys={"bin_angle": angle})
    sides = [
        rsf.Output(par, single, path=path, integers=path is mask) if path else None
        for path in (offset, azimuth, mask)
    ]
    sides.append(header_output(par, ordered, places, headers.width))

    for block in data.blocks(growth=4 if mode == "ccp" else 1):
        words = headers.of(block)
        sorter.add(block.data, geometry_of(words), words)
    write_gathers(sorter, [out, *sides])
    if sorter.outside:
        par.say(f"{sorter.outside} of {data.traces} traces lie outside the grid, and are left out")


if __name__ == "__main__":
    main()

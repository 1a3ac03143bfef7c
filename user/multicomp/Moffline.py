#!/usr/bin/env python3
"""A partial 3-D image from a 2-D line, by the polarization of its stacked z,y sections.

The sections are migrated along the line, and each arrival is traced back through the layers in
the direction of its motion. The output is its envelope by depth, lateral distance y and axis 3.
With time= and direction= no input is read, and the range of position is printed as CSV. For a line
in km, the defaults of aperture=, dy= and dz= are in metres.

Example:
    sfraysyn dome=0,150,500,100 nx=1 ox=0 ns=51 os=-500 | sfvecstack | sfoffline vp=2000 > image.rsf
"""

from collections.abc import Iterator

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_positive
from multicomp.core.layer_rays import FlatLayers
from multicomp.core.loudness import LoudCount, lengths
from multicomp.imaging.offline import OfflineImager, PositionRange, image_in_parts, position_range
from multicomp.method_files.layer_table import layer_columns
from multicomp.rsf_format.input import all_finite
from multicomp.tables.units import length_unit


def print_range(layers: FlatLayers, time: float, direction: rsf.Text) -> None:
    require(direction, "time= needs the directions of the event; give direction=lo,hi")
    found = position_range(layers, time, *direction.numbers(2))
    print(",".join(PositionRange._fields))
    print(",".join(f"{value:.6g}" for value in found), flush=True)


def plane_axes(
    data: rsf.Input, layers: FlatLayers, ny: int, dy: float, nz: int, dz: float
) -> tuple[rsf.Axis, rsf.Axis]:
    """Those of depth and of lateral distance."""
    line = data.gather_axis
    crossing = abs(line.d) / np.max(layers.velocity)
    if line.n > 1 and not data.dt / 50 < crossing < data.time.n * data.dt:
        data.par.say(
            f"warning: a wave crosses d3 in {crossing:.2g} s; check that vp and d3 share a unit"
        )
    require_positive(dy=dy, dz=dz)
    require(line.d, "the input has d3=0; set the trace spacing, as with sfput d3=20")
    deepest = position_range(layers, max(data.time.values[-1], data.dt), 90, 90).depth_max
    nz = nz or int(min(deepest / dz, 1e9)) + 1
    require(
        nz * ny <= 1 << 22, f"a plane of {nz} x {ny} is over the limit of 4194304; raise dz and dy"
    )
    lateral = rsf.Axis(ny, -dy * (ny - 1) / 2, dy, "Lateral distance", line.unit)
    return rsf.Axis(nz, 0, dz, "Depth", line.unit), lateral


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")
    # (table) the layers, with the columns thickness and vp
    thickness = par.string("thickness")
    # (numbers; in the unit of axis 3) thickness of each layer above the half-space
    vp = par.string("vp")
    # (numbers; in the unit of axis 3 per s) velocity of each layer and of the half-space; required unless model= has it
    direction = par.string("direction")
    # (two numbers; in degrees) lo,hi: the directions to scan, from y toward z; by default all
    time = par.float("time")
    # (in s) two-way time of a picked event whose range of position is to be printed
    width = par.float("width", 5.0)
    # (in degrees) half-width of each direction scanned
    window = par.float("window", 0.03)
    # (in s) length of the window in which direction is measured
    aperture = par.float("aperture", 500.0)
    # (in the unit of axis 3) half-width of the migration along the line; 0 for none
    ny = par.int("ny", 81)
    # number of lateral distances, centred on the line
    dy = par.float("dy", 10.0)
    # (in the unit of axis 3) distance between them
    nz = par.int("nz", 0)
    # number of depths; 0 reaches the end of the trace
    dz = par.float("dz", 5.0)
    # (in the unit of axis 3) distance between them

    data = rsf.Input(par) if time is None else None
    unit = length_unit(data.gather_axis.unit) if data else ""
    columns = layer_columns(par, model, (thickness, vp), length=unit)
    require(columns["vp"], "vp= is missing; give the velocities, or model=")
    layers = FlatLayers(columns["thickness"], columns["vp"])
    if data is None:
        print_range(layers, time or 0.0, direction)
        return

    # A line may be called km, Madagascar's default, and yet be in metres.
    if unit == "km" and max(columns["vp"]) < 20:
        aperture, dy, dz = (
            value if par.given(key) else value / 1000
            for key, value in (("aperture", aperture), ("dy", dy), ("dz", dz))
        )
    depth, lateral = plane_axes(data, layers, ny, dy, nz, dz)
    picked = data.components.find("z", "y")

    hint = "nothing arrives from the directions scanned; check that vp and d3 share a unit"
    out = rsf.Output(par, [depth, lateral, *data.trace_axes], like=data, if_silent=hint)
    imager = OfflineImager(
        layers,
        data.time.values,
        abs(data.gather_axis.d),
        lateral.values,
        depth.values,
        aperture=aperture,
        window=window,
        width=width,
        direction=direction.pair(),
    )
    loud = LoudCount("and smear over the aperture; use sfvecprep balance=y first")
    if imager.reach:
        par.last_words.append(loud.summary)

    def sections() -> Iterator[tuple[Array, slice]]:
        for block in data.neighbourhoods(imager.reach):
            loud.add(lengths(block.data), block.keep)
            yield block.picked(picked), block.keep

    for envelope, planes in image_in_parts(imager, sections(), out.room, data.large_gathers):
        out.write(planes, finite=all_finite(envelope))


if __name__ == "__main__":
    main()

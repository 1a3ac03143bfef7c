#!/usr/bin/env python3
"""Polarization and direction filters for 2C and 3C data.

method=project keeps the motion along the principal axis, weighted by rectilinearity. flinn and
mk are the filters of Flinn and of Montalbetti and Kanasewich. Directions run from x toward y, or
in a vertical plane from the horizontal toward z, so that 90 is vertical; a range may wrap.

method=groundroll subtracts a model of the ground roll from each trace of a shot record, before
any gain that varies with time. It finds the noise's band, and says which it found.

Example:
    sfsplitsyn source=x noise=0.1 | sfpolfilt window=0.04 direction=20,60 taper=10 > fast.rsf
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.polarization.direction import DirectionWindow
from multicomp.polarization.filters import polarization_filter


def direction_window(
    data: rsf.Input, direction: rsf.Text, plane: rsf.Text, cone: rsf.Text, **flank: Any
) -> DirectionWindow | None:
    require(not (direction and cone), "direction= and cone= exclude each other; give one")
    if limits := direction.pair():
        pair = data.components.plane(plane.words(), ("z", "y"))
        return DirectionWindow.in_plane(*limits, pair, **flank)
    if cone:
        azimuth, incidence, radius = cone.numbers(3)
        zxy = tuple(data.components.find("z", "x", "y"))
        return DirectionWindow.cone(azimuth, incidence, radius, zxy, **flank)
    data.par.refuse("plane reject taper", "without direction= or cone=")
    return None


def without_ground_roll(
    data: rsf.Input, offsets: rsf.Offsets, **options: Any
) -> Iterator[tuple[rsf.Block, Array]]:
    from multicomp.polarization.groundroll import (
        BandTally,
        GroundRoll,
        find_ground_roll,
        neighbours_needed,
    )

    tally, fastest = BandTally(bool(options["band"])), max(options["velocities"] or [0])
    data.par.last_words.append(tally.summary)

    def job(block: rsf.Block) -> Callable[[], GroundRoll]:
        offset = offsets.against(block, fastest)
        return partial(
            find_ground_roll, block.data, data.dt, t0=data.time.o, offset=offset, **options
        )

    blocks = data.neighbourhoods(neighbours_needed(options["traces"]))
    for block, found in data.side_by_side(job, blocks, apart=True):
        tally.add(found.band[block.keep], block.data[block.keep], found.noise[block.keep])
        yield block, block.data - found.noise


def along_principal_axes(data: rsf.Input, **options: Any) -> Iterator[tuple[rsf.Block, Array]]:
    def job(block: rsf.Block) -> Callable[[], Array]:
        return partial(polarization_filter, block.data, data.dt, **options)

    return data.side_by_side(job, data.neighbourhoods(options["traces"] // 2))


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    method = par.string("method", "project")
    # [project,flinn,mk,groundroll] the filter
    window = par.float("window", 0.05)
    # (in s) length of the sliding window, best one or two periods; for groundroll by default 0.128, and at least five periods
    shape = par.string("shape", "boxcar")
    # [boxcar,hann,hamming] weights of the samples in the window
    traces = par.int("traces", 1)
    # odd number of neighbours on axis 3 that are used together; by default 5 for groundroll
    smooth = par.float("smooth")
    # (in s) length over which the weights are smoothed; by default half the window for mk, else 0
    rectpow = par.float("rectpow", 1.0)
    # exponent on the rectilinearity
    dirpow = par.float("dirpow", 1.0)
    # exponent on the direction weights of flinn and mk
    direction = par.string("direction")
    # (two numbers; in degrees) lo,hi: the range of axes to pass
    plane = par.string("plane")
    # (names) the two components in which direction is measured; by default z,y of 3C data
    cone = par.string("cone")
    # (three numbers; in degrees) azimuth,incidence,radius: a cone of axes to pass in 3C data
    reject = par.bool("reject", False)
    # reject the direction or cone instead
    taper = par.float("taper", 0.0)
    # (in degrees) width of the cosine flank outside the direction or cone
    signal = par.string("signal", "z")
    # (name) for groundroll: the vertical component
    band = par.string("band")
    # (numbers; in Hz) for groundroll: f1,f2,f3,f4 or f2,f3 of the noise; by default it is found
    velocity = par.string("velocity")
    # (two numbers; in the unit of offset per s) for groundroll: lo,hi, the velocities of the cone that holds the noise
    offset = par.string("offset")
    # (file; in any unit of length) offsets for velocity=; by default axis 3
    noise = par.string("noise")
    # (output file) what was removed

    names, rolling = data.components, method == "groundroll"
    names.require_count(2, 3)
    par.refuse("dirpow", f"with method={method}", unless=method in ("flinn", "mk"))
    par.refuse("shape smooth rectpow direction cone", "with method=groundroll", unless=not rolling)
    par.refuse("signal band velocity offset", "without method=groundroll", unless=rolling)
    chosen = direction_window(data, direction, plane, cone, taper=taper, reject=reject)

    hint = "the input is dead, or nothing moves in the directions passed"
    out = rsf.Output(par, rsf.vector_axes(data), names, like=data, if_silent=hint)
    removed = rsf.side_output(data, noise, names)
    if rolling:
        results = without_ground_roll(
            data,
            rsf.Offsets(data, offset, needed=velocity),
            window=window if par.given("window") else 0.128,
            traces=traces if par.given("traces") else 5,
            signal=names.find(signal)[0],
            band=band.numbers(2, 4) or None,
            velocities=velocity.pair(),
        )
    else:
        results = along_principal_axes(
            data,
            window=window,
            method=method,
            direction=chosen,
            shape=shape,
            smooth=smooth,
            traces=traces,
            rectilinearity_power=rectpow,
            direction_power=dirpow,
        )
    for block, filtered in results:
        out.write(filtered[block.keep])
        if removed:
            removed.write((block.data - filtered)[block.keep])


if __name__ == "__main__":
    main()

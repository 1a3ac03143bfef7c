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

from collections.abc import Callable
from functools import partial

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.core.threads import side_by_side
from multicomp.polarization.direction import DirectionWindow
from multicomp.polarization.filters import polarization_filter
from multicomp.polarization.groundroll import (
    BandTally,
    GroundRoll,
    find_ground_roll,
    neighbours_needed,
)


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    method = par.string("method", "project")
    # [project,flinn,mk,groundroll] the filter
    window = par.float("window", 0.05)
    # length of the sliding window, s; one or two periods. For groundroll 0.128, or five periods if more
    shape = par.string("shape", "boxcar")
    # [boxcar,hann,hamming] weights of the samples in the window
    traces = par.int("traces", 1)
    # odd number of neighbours on axis 3 that are used together; by default 5 for groundroll
    smooth = par.float("smooth")
    # length over which the weights are smoothed, s; by default half the window for mk, else 0
    rectpow = par.float("rectpow", 1.0)
    # exponent on the rectilinearity
    dirpow = par.float("dirpow", 1.0)
    # exponent on the direction weights of flinn and mk
    direction = par.string("direction")
    # lo,hi: the range of axes to pass, degrees
    plane = par.string("plane")
    # the two components in which direction is measured; by default z,y of 3C data
    cone = par.string("cone")
    # azimuth,incidence,radius: a cone of axes to pass in 3C data, degrees
    reject = par.bool("reject", False)
    # reject the direction or cone instead
    taper = par.float("taper", 0.0)
    # width of the cosine flank outside the direction or cone, degrees
    signal = par.string("signal", "z")
    # for groundroll: the vertical component
    band = par.string("band")
    # for groundroll: f1,f2,f3,f4 or f2,f3 of the noise, Hz; by default it is found
    velocity = par.string("velocity")
    # for groundroll: lo,hi, the velocities of the cone that holds the noise
    offset = par.string("offset")
    # file of offsets for velocity=; by default axis 3
    noise = par.string("noise")
    # output file of what was removed

    dt, names = data.dt, data.components
    names.require_count(2, 3)
    require(not (direction and cone), "direction= and cone= exclude each other; give one")
    rolling = method == "groundroll"
    par.refuse("dirpow", f"with method={method}", unless=method in ("flinn", "mk"))
    par.refuse("shape smooth rectpow direction cone", "with method=groundroll", unless=not rolling)
    par.refuse("signal band velocity offset", "without method=groundroll", unless=rolling)
    chosen = None
    if limits := direction.pair():
        pair = names.plane(plane.words(), ("z", "y"))
        chosen = DirectionWindow.in_plane(*limits, pair, taper=taper, reject=reject)
    elif cone:
        azimuth, incidence, radius = cone.numbers(3)
        zxy = tuple(names.find("z", "x", "y"))
        chosen = DirectionWindow.cone(azimuth, incidence, radius, zxy, taper=taper, reject=reject)
    else:
        par.refuse("plane reject taper", "without direction= or cone=")

    hint = "the input is dead, or nothing moves in the directions passed"
    out = rsf.Output(par, rsf.vector_axes(data), names, like=data, if_silent=hint)
    removed = rsf.side_output(data, noise, names)
    offsets = rsf.Offsets(data, offset, needed=velocity)

    def write(block: rsf.Block, filtered: Array) -> None:
        out.write(filtered[block.keep])
        if removed:
            removed.write((block.data - filtered)[block.keep])

    if not rolling:
        for block in data.neighbourhoods(traces // 2):
            filtered = polarization_filter(
                block.data,
                dt,
                window=window,
                method=method,
                direction=chosen,
                shape=shape,
                smooth=smooth,
                traces=traces,
                rectilinearity_power=rectpow,
                direction_power=dirpow,
            )
            write(block, filtered)
        return
    tally, traces = BandTally(bool(band)), traces if par.given("traces") else 5
    par.last_words.append(tally.summary)

    def job(block: rsf.Block) -> Callable[[], GroundRoll]:
        return partial(
            find_ground_roll,
            block.data,
            dt,
            t0=data.time.o,
            window=window if par.given("window") else 0.128,
            traces=traces,
            signal=names.find(signal)[0],
            band=band.numbers(2, 4) or None,
            velocities=velocity.pair(),
            offset=offsets.against(block, max(velocity.pair() or [0])),
        )

    for block, found in side_by_side(job, data.neighbourhoods(neighbours_needed(traces))):
        tally.add(found.band[block.keep], block.data[block.keep], found.noise[block.keep])
        write(block, block.data - found.noise)


if __name__ == "__main__":
    main()

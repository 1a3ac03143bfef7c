#!/usr/bin/env python3
"""Polarization attributes of 2C or 3C data in a sliding window.

With eigenvalues l1 >= l2 >= l3: rectilinearity is 1 - l2/l1, planarity 1 - 2 l3/(l1 + l2), and
ellipticity sqrt(l2/l1). The principal axis ez,ex,ey has an azimuth in [0, 180), an incidence from
the vertical, and a direction in plane=, as in sfpolfilt. Silent windows give zeros.

Example:
    sfraysyn fault=150,500,45 | sfpolattr window=0.03 what=rectilinearity,direction > attributes.rsf
"""

from collections.abc import Callable
from functools import partial

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.polarization.window_attributes import (
    NAMES,
    default_attributes,
    polarization_attributes,
)
from multicomp.rsf_format.components import canonical


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    what = par.string("what")
    # (names) from rectilinearity, planarity, ellipticity, azimuth, incidence, direction, l1, l2, l3, ez, ex, ey; by default the first five, where they apply
    window = par.float("window", 0.05)
    # (in s) length of the sliding window
    shape = par.string("shape", "boxcar")
    # [boxcar,hann,hamming] weights of the samples in the window
    traces = par.int("traces", 1)
    # odd number of neighbours on axis 3 whose covariances are averaged
    analytic = par.bool("analytic", False)
    # take the ellipse of the analytic signal, which needs no whole period in the window
    plane = par.string("plane")
    # (names) the two components in which direction is measured; by default z,y of 3C data

    names = data.components
    names.require_count(2, 3)
    if not all(canonical(name) in ("z", "x", "y") for name in names):
        names.find(*"zxy"[3 - len(names) :])
    letters = "".join(map(canonical, names))
    pair = "".join(letters[k] for k in names.plane(plane.words(), ("z", "y")))
    outputs = what.choices(NAMES) or default_attributes(letters, analytic)

    out = rsf.Output(
        par, rsf.vector_axes(data, len(outputs)), outputs, like=data, if_silent="so is the input"
    )

    def job(block: rsf.Block) -> Callable[[], Array]:
        return partial(
            polarization_attributes,
            block.data,
            data.dt,
            outputs,
            components=letters,
            window=window,
            shape=shape,
            traces=traces,
            analytic=analytic,
            plane=pair,
        )

    for block, values in data.side_by_side(job, data.neighbourhoods(traces // 2, growth=4)):
        out.write(values[block.keep])


if __name__ == "__main__":
    main()

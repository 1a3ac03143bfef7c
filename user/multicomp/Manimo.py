#!/usr/bin/env python3
"""Anisotropic moveout, forward or inverse, with a velocity for each component.

law=li is t^2 = t0^2 + x^2/vnmo^2 + x^2 (1/vh^2 - 1/vnmo^2) x^2 / (x^2 + vv^2 t0^2). Offsets are
full, or see half=. A velocity is a number, one for each component, a table against time, or an RSF
file whose axes are time, component (or 1) and gather (or 1). If a table or file states
its unit, and the offsets state theirs, it is converted. Plain numbers are not.

Example:
    sfsplitsyn strike=39 | sflttsep | sfanimo vnmo=1500,1455 | sfvecstack > stack.rsf
"""

from collections.abc import Callable
from functools import partial

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.moveout.correction import correct_moveout

UNUSED = {"li": "gamma", "hyperbola": "vh vv gamma", "alkhalifah": "vv gamma", "converted": "vh vv"}


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    law = par.string("law", "li")
    # [li,hyperbola,alkhalifah,converted] thesis eq. 2-8, the hyperbola, Alkhalifah-Tsvankin, or a PS wave
    vnmo = par.string("vnmo")
    # (numbers or file; in the unit of offset per s; required) short-spread moveout velocity, for all components or for each
    vh = par.string("vh")
    # (numbers or file; in the unit of offset per s) horizontal velocity; by default vnmo
    vv = par.string("vv")
    # (numbers or file; in the unit of offset per s) vertical velocity; by default vnmo
    gamma = par.string("gamma", "2")
    # (numbers or file) vp/vs for law=converted, given like a velocity
    offset = par.string("offset")
    # (file; in any unit of length) the offset of each trace, or trace headers; by default axis 3
    half = par.bool("half", False)
    # the offsets are half-offsets, as stock sfnmo takes them; by default only if their label is Half-Offset
    inverse = par.bool("inv", False)
    # put the moveout back
    stretch = par.float("stretch", 0.5)
    # largest relative stretch kept

    dt, names = data.dt, data.components
    par.refuse(UNUSED[law], f"with law={law}")
    offsets = rsf.Offsets(data, offset, half=half if par.given("half") else None)
    curves = {
        given.key: rsf.TimeCurves(data, given, "" if given is gamma else offsets.unit)
        for given in (vnmo, vh, vv, gamma)
        if given
    }
    varying = any(curve.varies_by_gather for curve in curves.values())

    hint = "check that offsets and velocities share a unit, or raise stretch="
    out = rsf.Output(par, rsf.vector_axes(data), names, like=data, if_silent=hint)
    unlike = set()

    def job(block: rsf.Block) -> Callable[[], Array]:
        velocities = {name: curve.of(block) for name, curve in curves.items()}
        for name in set(velocities) & {"vh", "vv"}:
            if not 0.1 < velocities[name].mean() / velocities["vnmo"].mean() < 10:
                unlike.add(name)
        return partial(
            correct_moveout,
            block.data,
            dt,
            offsets.against(block, velocities["vnmo"]),
            t0=data.time.o,
            law=law,
            inverse=inverse,
            stretch=stretch,
            **velocities,
        )

    for block, moved in data.side_by_side(job, data.gather_parts() if varying else data.blocks()):
        out.write(moved)
        # A very long trace must not lie in memory while the next is corrected.
        del block
    if unlike:
        names_of = " and ".join(sorted(unlike))
        par.say(f"warning: {names_of} and vnmo differ over tenfold; check that they share a unit")


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Separate the up- and downgoing waves of a VSP in f-k, keeping their polarization.

Axis 3 is depth, evenly spaced; a negative d3 means that the levels rise. The geophones must share
one orientation. Frequencies above velocity / (2 d3) are aliased, and land in the wrong half.
mode=twoway shifts the upgoing waves to two-way time, and mode=corridor stacks them.

Example:
    sfsplitsyn geometry=vsp source=x nx=60 dx=10 | sfvspsep mode=up > upgoing.rsf
"""

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.errors import require
from multicomp.processing.level_prediction import untrusted
from multicomp.processing.vsp import corridor_stack, separate_vsp, two_way_corridor
from multicomp.rsfio.side import FIRST_BREAKS, NO_PICK


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    mode = par.string("mode", "up")
    # [up,down,twoway,corridor] what to write
    picks = par.string("picks")
    # first breaks of the wave that is reflected, s: a file, a list with one for each level, or auto
    corridor = par.float("corridor", 0.2)
    # length stacked after each first break, s

    if mode in ("up", "down"):
        par.refuse("picks", f"with mode={mode}")
    else:
        require(picks, f"mode={mode} needs first breaks; give picks=")
    par.refuse("corridor", "without mode=corridor", unless=mode == "corridor")
    first_breaks = rsf.Picks(data, picks, FIRST_BREAKS)
    deepening = slice(None, None, -1 if data.gather_axis.d < 0 else 1)

    axes = rsf.vector_axes(data)
    if mode == "corridor":
        del axes[2]
    out = rsf.Output(
        par,
        axes,
        data.components,
        like=data,
        if_silent="check the input, and that picks are seconds",
    )
    replaced = 0
    for gather in data.gathers():
        replaced += int(untrusted(gather.data).any(1).sum())
        waves = separate_vsp(gather.data[deepening], "down" if mode == "down" else "up")[deepening]
        if (times := first_breaks.of(gather)) is not None:
            # A level without a pick takes one from its neighbours.
            known = np.flatnonzero(times < NO_PICK)
            require(len(known), "no level has a first break; give picks= as times")
            times = np.interp(np.arange(len(times)), known, times[known])
            if mode == "twoway":
                waves = two_way_corridor(waves, data.dt, times, t0=data.time.o)
            else:
                waves = corridor_stack(waves, data.dt, times, corridor, t0=data.time.o)
        out.write(waves)
    if replaced:
        par.last_words.append(
            lambda: f"kept {replaced} dead, weak or loud levels out of the others' separation"
        )


if __name__ == "__main__":
    main()

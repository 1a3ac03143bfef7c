#!/usr/bin/env python3
"""Separate the up- and downgoing waves of a VSP, keeping their polarization.

Axis 3 holds the levels, whose geophones must share one orientation. In f-k, frequencies above
velocity / (2 spacing) are aliased, and land in the wrong half. The median is not aliased, but takes
out only the downgoing waves that follow picks=, and bends a particle motion that changes with depth.
It is that of whole vectors; method=scalar takes it for each component, and so depends on the frame.

decon=y makes each level's downgoing wave a zero-phase pulse of 1 at its pick, by one filter for all
components. mode=twoway shifts the upgoing waves to two-way time, and mode=corridor stacks them.

Example:
    sfsplitsyn geometry=vsp source=x nx=60 dx=10 | sfvspsep mode=up > upgoing.rsf
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.side_files.trace_values import FIRST_BREAKS, NO_PICK
from multicomp.vsp.sequence import VspSequence


def run_picked(
    steps: VspSequence, levels: Array, depth: Array, picks: Callable[[], Array | None]
) -> tuple[Array, Array]:
    times = picks()
    return steps.run(
        levels, depth, None if times is None else np.where(times < NO_PICK, times, np.nan)
    )


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    mode = par.string("mode", "up")
    # [up,down,twoway,corridor] what to write
    method = par.string("method", "fk")
    # [fk,median,scalar] the separation
    depth = par.string("depth")
    # (numbers or file; in any unit of length) depths of uneven levels, which trace headers can give too; by default axis 3
    picks = par.string("picks")
    # (numbers, file or auto; in s) first breaks of the wave that is reflected, one for each level; auto finds them
    traces = par.int("traces", 0)
    # odd number of levels in the median; 0 takes 9, or more where they are close
    decon = par.bool("decon", False)
    # deconvolve by the downgoing wave
    use = par.string("use")
    # (name) the component that holds that wave, as the fast one of a split wave; by default its main axis
    length = par.float("length", 0.6)
    # (in s) length of the downgoing wave that is used
    white = par.float("white", 0.01)
    # white noise, as a fraction of that wave's highest power
    corridor = par.float("corridor", 0.2)
    # (in s) length stacked after each first break

    needs = [f"mode={mode}"] * (mode not in ("up", "down")) + ["decon=y"] * decon
    needs += [f"method={method}"] * (method != "fk")
    par.refuse("picks", f"with mode={mode} and method=fk", unless=needs)
    require(picks or not needs, f"{''.join(needs[:1])} needs first breaks; give picks=")
    par.refuse("corridor", "without mode=corridor", unless=mode == "corridor")
    par.refuse("traces", "with method=fk", unless=method != "fk")
    par.refuse("use length white", "without decon=y", unless=decon)
    require(len(use.words()) < 2, f"{use.quoted} names several components; give one")
    component = data.components.find(*use.words())[0] if use else None
    first_breaks = rsf.Picks(data, picks, FIRST_BREAKS)
    depths = rsf.TraceValues(data, depth, ["z", "md"])

    axes = rsf.vector_axes(data)
    if mode == "corridor":
        del axes[2]
    hint = "check the input, and that picks are seconds"
    out = rsf.Output(par, axes, data.components, like=data, if_silent=hint)
    sharpening = {"length": length, "white": white, "component": component} if decon else None
    steps = VspSequence(data.dt, data.time.o, mode, method, traces or None, sharpening, corridor)

    def job(gather: rsf.Block) -> Callable[[], tuple[Array, Array]]:
        z = depths.of(gather) if depth or data.gather_axis.d else np.arange(len(gather.data))
        return partial(run_picked, steps, gather.data, z, first_breaks.later(gather))

    totals = np.zeros(4)
    for _, (waves, tally) in data.gathers_side_by_side(job, apart=True):
        out.write(waves)
        totals += tally
    par.last_words.append(lambda: steps.remarks(totals))


if __name__ == "__main__":
    main()

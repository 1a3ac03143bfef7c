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
from multicomp.core.loudness import lengths
from multicomp.core.threads import side_by_side
from multicomp.side_files.trace_values import FIRST_BREAKS, NO_PICK
from multicomp.vsp.corridor import corridor_stack, two_way_corridor
from multicomp.vsp.downgoing_decon import deconvolve_vsp
from multicomp.vsp.fk_separation import separate_vsp
from multicomp.vsp.level_prediction import untrusted
from multicomp.vsp.median_separation import separate_vsp_by_median


def _completed(times: Array, depth: Array) -> Array:
    """A level without a pick takes one from its neighbours."""
    known = times < NO_PICK
    require(known.any(), "no level has a first break; give picks= as times")
    return np.where(known, times, np.interp(depth, depth[known], times[known]))


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    mode = par.string("mode", "up")
    # [up,down,twoway,corridor] what to write
    method = par.string("method", "fk")
    # [fk,median,scalar] the separation
    depth = par.string("depth")
    # depths of uneven levels: a file, trace headers or a list; by default axis 3
    picks = par.string("picks")
    # first breaks of the wave that is reflected, s: a file, a list with one for each level, or auto
    traces = par.int("traces", 0)
    # odd number of levels in the median; 0 takes 9, or more where they are close
    decon = par.bool("decon", False)
    # deconvolve by the downgoing wave
    use = par.string("use")
    # the component that holds that wave, as the fast one of a split wave; by default its main axis
    length = par.float("length", 0.6)
    # length of it that is used, s
    white = par.float("white", 0.01)
    # white noise, as a fraction of its highest power
    corridor = par.float("corridor", 0.2)
    # length stacked after each first break, s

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
    depths, dt, t0 = rsf.TraceValues(data, depth, ["z", "md"]), data.dt, data.time.o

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

    def separated(levels: Array, z: Array, picked: Array | None) -> tuple[Array, list[float]]:
        """With the counts of bad and of late levels, and the energies of the upgoing and of all."""
        order, half = np.argsort(z, kind="stable"), "down" if mode == "down" else "up"
        levels, z = levels[order], z[order]
        times, bad = z if picked is None else _completed(picked[order], z), untrusted(levels)
        if method == "fk":
            waves = separate_vsp(levels, half, depth=z)
        else:
            waves = separate_vsp_by_median(
                levels, dt, times, half, traces=traces or None, scalar=method == "scalar", t0=t0
            )
        down = waves if half == "down" else levels - waves
        tally = [bad.any(1).sum(), (2 * times > data.time.values[-1]).sum() * (mode != half)]
        tally += [np.square(lengths(part)[~bad.any(1)]).sum() for part in (levels - down, levels)]
        if decon or mode == "corridor":
            waves[bad.all(1)] = down[bad.all(1)] = 0
        if decon:
            waves = deconvolve_vsp(
                waves, down, dt, times, length=length, white=white, component=component, t0=t0
            )
        if mode == "corridor":
            return corridor_stack(waves, dt, times, corridor, t0=t0), tally
        if mode == "twoway":
            waves = two_way_corridor(waves, dt, times, t0=t0)
        return waves[np.argsort(order)], tally

    def job(gather: rsf.Block) -> Callable[[], tuple[Array, list[float]]]:
        z = depths.of(gather) if depth or data.gather_axis.d else np.arange(len(gather.data))
        return partial(separated, gather.data, z, first_breaks.of(gather))

    totals = np.zeros(4)
    for _, (waves, tally) in side_by_side(job, data.gathers(), data.large_gathers):
        out.write(waves)
        totals += tally
    (replaced, late), (upgoing, energy) = totals[:2].astype(int), totals[2:]
    zeroed = ", and zeroed them" * (decon or mode == "corridor")
    said = {
        f"kept {replaced} dead, weak, loud or odd levels out of the others' separation{zeroed}": replaced,
        f"warning: {late} levels start after the trace ends in two-way time; lengthen it with sfpad": late,
        "warning: most of the energy came out as upgoing; check that the depths grow downward, "
        "and any picks": upgoing > 0.6 * energy,
    }
    par.last_words.append(lambda: "; ".join(words for words, holds in said.items() if holds))


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Velocity analysis for sfanimo: semblance over vnmo and vh for each component, with picks.

The semblance has the axes time, component, vnmo, vh/vnmo, and then the gathers. The picks are the
best chain of events with plausible interval velocities, without those that look like multiples.
vnmo= and vh= are smooth curves through them, which sfanimo takes as they are; give it the same
law= and vv=. Where the spread cannot fix vh, it is kept at vnmo. law=converted scans vp/vs in
place of vh/vnmo. With supergather=, step= or smooth=, the semblance and table= are those of the
supergathers, and the curves are a smooth field with one for every gather.

Example:
    sfsplitsyn dx=40 | sflttsep | sfaniscan vmin=1200 vmax=1800 law=hyperbola vnmo=v.rsf > scan.rsf
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import multicomp.rsfio as rsf
from multicomp.core.errors import require
from multicomp.core.threads import one_ahead
from multicomp.method_files.picks_table import PickReport
from multicomp.method_files.supergathers import analysed_axes, supergathers
from multicomp.method_files.velocity_output import VelocityOutput
from multicomp.moveout.field import AnalysisGrid, VelocityField
from multicomp.moveout.scan import Gather, GatherScans
from multicomp.moveout.trial_stacks import PANELS_AT_ONCE
from multicomp.rsf_format.datapath import scratch_folder

MOST_VALUES, SMALL_SCAN = 40_000_000, 32_000_000


def speed_axis(vmin: float, vmax: float, nv: int) -> rsf.Axis:
    require(0 < vmin < vmax, f"vmin={vmin:g} vmax={vmax:g} is no range; give 0 < vmin < vmax")
    return rsf.Axis(nv, vmin, (vmax - vmin) / max(nv - 1, 1), "vnmo")


def ratio_axis(par: rsf.Par, law: str, rmin: float, rmax: float, nr: int) -> rsf.Axis:
    if law == "hyperbola":
        par.refuse("rmin rmax nr", "with law=hyperbola")
        rmin, nr = 1.0, 1
    elif law == "converted":
        rmin, rmax = (rmin if par.given("rmin") else 1.4), (rmax if par.given("rmax") else 3.2)
        nr = nr if par.given("nr") else 4
    require(0 < rmin <= rmax, f"rmin={rmin:g} rmax={rmax:g} is no range; give 0 < rmin <= rmax")
    label = "vp/vs" if law == "converted" else "vh/vnmo"
    return rsf.Axis(nr, rmin, (rmax - rmin) / max(nr - 1, 1), label)


def scans(
    data: rsf.Input, gathers: Iterable[Gather], speeds: rsf.Axis, ratios: rsf.Axis, **options: Any
) -> Iterator[GatherScans]:
    size = data.time.n * len(data.components) * speeds.n * ratios.n
    require(
        min(speeds.n, ratios.n) > 0 and size <= MOST_VALUES,
        f"nv={speeds.n} nr={ratios.n} make a scan of {size} values; keep it from 1 to {MOST_VALUES}",
    )

    def job(batch: list[Gather]) -> Callable[[], GatherScans]:
        grid = data.dt, speeds.values, ratios.values
        return partial(GatherScans, batch, *grid, t0=data.time.o, **options)

    scanned, waiting = len(options["use"] or data.components), iter(gathers)
    together = max(min(PANELS_AT_ONCE // scanned, SMALL_SCAN // size), 1)
    batches = iter(lambda: list(islice(waiting, together)), [])
    jobs = map(job, batches)
    # Large scans would cost too much memory if the next began while one is picked.
    return one_ahead(jobs) if size <= SMALL_SCAN else (each() for each in jobs)


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    vmin = par.float("vmin")
    # (in the unit of offset per s; required) lowest vnmo
    vmax = par.float("vmax")
    # (in the unit of offset per s; required) highest vnmo
    nv = par.int("nv", 61)
    # number of values of vnmo
    rmin = par.float("rmin", 0.55)
    # lowest vh/vnmo; for law=converted vp/vs, by default 1.4
    rmax = par.float("rmax", 1.3)
    # highest vh/vnmo; for law=converted vp/vs, by default 3.2
    nr = par.int("nr", 31)
    # number of values of vh/vnmo; for law=converted by default 4
    law = par.string("law", "li")
    # [li,hyperbola,alkhalifah,converted] the moveout, as in sfanimo; the hyperbola has no vh
    vv = par.string("vv")
    # (numbers or file; in the unit of offset per s) vertical velocity for law=li, as in sfanimo; by default each trial's vnmo
    offset = par.string("offset")
    # (file; in any unit of length) the offset of each trace, or trace headers; by default axis 3
    half = par.bool("half", False)
    # the offsets are half-offsets, as stock sfnmo takes them; by default only if their label is Half-Offset
    window = par.float("window", 0.04)
    # (in s) length of the semblance window; about a period
    stretch = par.float("stretch", 1.0)
    # largest relative stretch used
    threshold = par.float("threshold")
    # least semblance of an event; by default more than noise gives at the event's fold
    use = par.string("use")
    # (names) the components to scan, whose mean curves all then get; by default each gets its own
    supergather = par.string("supergather")
    # (whole numbers) gathers that are scanned as one, along axis 4 and in 3-D axis 5, like 5 or 3,3
    step = par.string("step")
    # (whole numbers) gathers from one supergather to the next, likewise; by default their size
    smooth = par.string("smooth")
    # (numbers; in gathers) radius over which the curves are smoothed, likewise; by default they are just joined
    what = par.string("what", "semblance")
    # [semblance,vnmo] what goes to standard output
    vnmo = par.string("vnmo")
    # (output file; in the unit of offset per s) the picks of vnmo
    vh = par.string("vh")
    # (output file; in the unit of offset per s) the picks of vh
    gamma = par.string("gamma")
    # (output file) the picks of vp/vs, for law=converted
    table = par.string("table")
    # (output table) CSV with every event, its velocities and their 95% errors

    second = "gamma" if law == "converted" else "vh"
    par.refuse("vh" if law == "converted" else "gamma", f"with law={law}")
    par.refuse("vv", f"with law={law}", unless=law == "li")
    require(
        not gamma.replace(".", "").isdigit(),
        f"{gamma.quoted} is a number, not a file to write; to hold vp/vs give rmin= rmax= and nr=1",
    )
    speeds = speed_axis(vmin or 0, vmax or 0, nv)
    ratios = ratio_axis(par, law, rmin, rmax, nr)
    names, places = data.components, data.trace_axes[1:]
    used = names.find(*use.words()) if use else None
    offsets = rsf.Offsets(data, offset, half=half if par.given("half") else None)
    vertical = rsf.TimeCurves(data, vv, offsets.unit) if vv else None

    gathers: Iterable[Gather] = (
        (g.data, offsets.against(g, speeds.values), vertical.of(g) if vertical else None)
        for g in data.gathers()
    )
    grid = AnalysisGrid([axis.n for axis in places], supergather.integers(), step.integers())
    field = None
    if supergather or step or smooth:
        require(places, "the input is one gather; drop supergather=, step= and smooth=")
        shape = (2, len(names), data.time.n)
        field = VelocityField(grid, smooth.numbers(), shape, scratch_folder(par))
        gathers = supergathers(data, gathers, grid)
    limits = {"window": window, "stretch": stretch, "threshold": threshold}
    results = scans(data, gathers, speeds, ratios, law=law, use=used, **limits)

    speeds = replace(speeds, unit=offsets.unit and f"{offsets.unit}/s")
    axes = [*rsf.vector_axes(data)[:2], speeds, ratios, *analysed_axes(places, grid)]
    semblance = rsf.Output(par, axes, names, like=data) if what == "semblance" else None
    paths = [("vnmo", "")] * (what == "vnmo") + [(p.key, p) for p in (vnmo, vh, gamma) if p]
    curves = VelocityOutput(data, paths, offsets.unit, field)
    shown, scanned = {c: names[c] for c in used or range(len(names))}, ratios.d > 0 and ratios.n > 1
    report = PickReport(par, table, shown, second=second, scanned=scanned, field=bool(field))
    for batch in results:
        if semblance:
            semblance.write(batch.semblance)
        for scan in batch.picked():
            report.add(scan)
            curves.add(scan, shared=bool(use))
    curves.finish()


if __name__ == "__main__":
    main()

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

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.core.threads import side_by_side
from multicomp.method_files.picks_table import PickReport
from multicomp.method_files.supergathers import Gather, analysed_axes, supergathers
from multicomp.moveout.field import AnalysisGrid, VelocityField
from multicomp.moveout.scan import VelocityScan, scan_velocities
from multicomp.rsf_format.datapath import scratch_folder

MOST_VALUES, SMALL_SCAN = 40_000_000, 8_000_000


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    vmin = par.float("vmin", 0.0)
    # lowest vnmo, in the unit of offset per second; required
    vmax = par.float("vmax", 0.0)
    # highest vnmo; required
    nv = par.int("nv", 61)
    # values of vnmo
    rmin = par.float("rmin", 0.55)
    # lowest vh/vnmo; for law=converted vp/vs, by default 1.4
    rmax = par.float("rmax", 1.3)
    # highest vh/vnmo; for law=converted vp/vs, by default 3.2
    nr = par.int("nr", 31)
    # values of vh/vnmo; for law=converted by default 4
    law = par.string("law", "li")
    # [li,hyperbola,alkhalifah,converted] the moveout, as in sfanimo; the hyperbola has no vh
    vv = par.string("vv")
    # vertical velocity for law=li, as in sfanimo; by default each trial's vnmo
    offset = par.string("offset")
    # file with the offset of each trace, or trace headers; by default axis 3
    half = par.bool("half", False)
    # the offsets are half-offsets, as stock sfnmo takes them; by default only if their label is Half-Offset
    window = par.float("window", 0.04)
    # length of the semblance window, s; about a period
    stretch = par.float("stretch", 1.0)
    # largest relative stretch used
    threshold = par.float("threshold")
    # least semblance of an event; by default more than noise gives at the event's fold
    use = par.string("use")
    # the components to scan, whose mean curves all then get; by default each gets its own
    supergather = par.string("supergather")
    # gathers that are scanned as one, along axis 4 and in 3-D axis 5, like 5 or 3,3
    step = par.string("step")
    # gathers from one supergather to the next, likewise; by default their size
    smooth = par.string("smooth")
    # radius over which the curves are smoothed, in gathers, likewise; by default they are just joined
    what = par.string("what", "semblance")
    # [semblance,vnmo] what goes to standard output
    vnmo = par.string("vnmo")
    # output file of the picks of vnmo
    vh = par.string("vh")
    # output file of the picks of vh
    gamma = par.string("gamma")
    # output file of the picks of vp/vs, for law=converted
    table = par.string("table")
    # output CSV file with every event, its velocities and their 95% errors

    converted = law == "converted"
    par.refuse("vh" if converted else "gamma", f"with law={law}")
    require(
        not gamma.replace(".", "").isdigit(),
        f"{gamma.quoted} is a number, not a file to write; to hold vp/vs give rmin= rmax= and nr=1",
    )
    if converted:
        rmin, rmax = (rmin if par.given("rmin") else 1.4), (rmax if par.given("rmax") else 3.2)
        nr = nr if par.given("nr") else 4
    require(0 < vmin < vmax, f"vmin={vmin:g} vmax={vmax:g} is no range; give 0 < vmin < vmax")
    require(0 < rmin <= rmax, f"rmin={rmin:g} rmax={rmax:g} is no range; give 0 < rmin <= rmax")
    par.refuse("vv", f"with law={law}", unless=law == "li")
    if law == "hyperbola":
        par.refuse("rmin rmax nr", "with law=hyperbola")
        rmin, nr = 1.0, 1
    names, gathers = data.components, data.trace_axes[1:]
    speeds = rsf.Axis(nv, vmin, (vmax - vmin) / max(nv - 1, 1), "vnmo")
    ratios = rsf.Axis(nr, rmin, (rmax - rmin) / max(nr - 1, 1), "vp/vs" if converted else "vh/vnmo")
    size = data.time.n * len(names) * nv * nr
    require(
        min(nv, nr) > 0 and size <= MOST_VALUES,
        f"nv={nv} nr={nr} make a scan of {size} values; keep it from 1 to {MOST_VALUES}",
    )
    offsets = rsf.Offsets(data, offset, half=half if par.given("half") else None)
    vertical = rsf.TimeCurves(data, vv, offsets.unit) if vv else None

    used = names.find(*use.words()) if use else None
    grid = AnalysisGrid([axis.n for axis in gathers], supergather.integers(), step.integers())
    field = None
    if supergather or step or smooth:
        require(gathers, "the input is one gather; drop supergather=, step= and smooth=")
        shape = (2, len(names), data.time.n)
        field = VelocityField(grid, smooth.numbers(), shape, scratch_folder(par))

    start = rsf.vector_axes(data)[:2]
    picks = [*start, rsf.Axis(1), *gathers]
    units = dict.fromkeys(("vnmo", "vh"), offsets.unit and f"{offsets.unit}/s")
    semblance = None
    if what == "semblance":
        axes = [*start, speeds, ratios, *analysed_axes(gathers, grid)]
        semblance = rsf.Output(par, axes, names, like=data)
    paths = [("vnmo", "")] * (what == "vnmo") + [(p.key, p) for p in (vnmo, vh, gamma) if p]
    files = [
        (
            key,
            rsf.Output(par, picks, names, like=data, path=path, keys={"unit": units.get(key, "")}),
        )
        for key, path in paths
    ]
    report = PickReport(
        par,
        table,
        {c: names[c] for c in used or range(len(names))},
        second="gamma" if converted else "vh",
        scanned=rmin < rmax and nr > 1,
        field=bool(field),
    )

    def write_curves(curves: Array) -> None:
        for key, file in files:
            file.write({"vnmo": curves[0], "vh": curves[1], "gamma": curves[1] / curves[0]}[key])

    each: Iterable[Gather] = (
        (g.data, offsets.against(g, speeds.values), vertical.of(g) if vertical else None)
        for g in data.gathers()
    )

    def job(gather: Gather) -> Callable[[], VelocityScan]:
        traces, distances, own_vv = gather
        return partial(
            scan_velocities,
            traces,
            data.dt,
            distances,
            speeds.values,
            ratios.values,
            t0=data.time.o,
            law=law,
            vv=own_vv,
            window=window,
            stretch=stretch,
            threshold=threshold,
            use=used,
        )

    each = supergathers(data, each, grid) if field else each
    # Several large scans at once would only cost memory, since each keeps all threads busy.
    for _, scan in side_by_side(job, each, one_by_one=size > SMALL_SCAN):
        report.add(scan)
        if semblance:
            semblance.write(scan.semblance)
        curves = np.stack([scan.vnmo, scan.vh])
        if field:
            field.add(curves, [any(scan.picks) if use else bool(own) for own in scan.picks])
        else:
            write_curves(curves)
    for curves in field.curves() if field else ():
        write_curves(curves)


if __name__ == "__main__":
    main()

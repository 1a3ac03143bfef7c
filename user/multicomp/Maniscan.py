#!/usr/bin/env python3
"""Velocity analysis for sfanimo: semblance over vnmo and vh for each component, with picks.

The semblance has the axes time, component, vnmo, vh/vnmo, and then the gathers. The picks are the
best chain of events with plausible interval velocities, without those that look like multiples.
vnmo= and vh= are smooth curves through them, which sfanimo takes as they are; give it the same
law= and vv=. Where the spread cannot fix vh, it is kept at vnmo.

Example:
    sfsplitsyn dx=40 | sflttsep | sfaniscan vmin=1200 vmax=1800 law=hyperbola vnmo=v.rsf > scan.rsf
"""

import multicomp.rsfio as rsf
from multicomp.core.errors import require
from multicomp.moveout.scan import scan_velocities
from multicomp.rsfio.picks_table import PickReport

MOST_VALUES = 40_000_000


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
    # lowest vh/vnmo
    rmax = par.float("rmax", 1.3)
    # highest vh/vnmo
    nr = par.int("nr", 31)
    # values of vh/vnmo
    law = par.string("law", "li")
    # [li,hyperbola,alkhalifah] the moveout, as in sfanimo; the hyperbola has no vh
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
    what = par.string("what", "semblance")
    # [semblance,vnmo] what goes to standard output
    vnmo = par.string("vnmo")
    # output file of the picks of vnmo
    vh = par.string("vh")
    # output file of the picks of vh
    table = par.string("table")
    # output CSV file with every event, its velocities and their 95% errors

    require(0 < vmin < vmax, f"vmin={vmin:g} vmax={vmax:g} is no range; give 0 < vmin < vmax")
    require(0 < rmin <= rmax, f"rmin={rmin:g} rmax={rmax:g} is no range; give 0 < rmin <= rmax")
    par.refuse("vv", f"with law={law}", unless=law == "li")
    if law == "hyperbola":
        par.refuse("rmin rmax nr", "with law=hyperbola")
        rmin, nr = 1.0, 1
    names, gathers = data.components, data.trace_axes[1:]
    speeds = rsf.Axis(nv, vmin, (vmax - vmin) / max(nv - 1, 1), "vnmo")
    ratios = rsf.Axis(nr, rmin, (rmax - rmin) / max(nr - 1, 1), "vh/vnmo")
    size = data.time.n * len(names) * nv * nr
    require(
        min(nv, nr) > 0 and size <= MOST_VALUES,
        f"nv={nv} nr={nr} make a scan of {size} values; keep it from 1 to {MOST_VALUES}",
    )
    offsets = rsf.Offsets(data, offset, half=half if par.given("half") else None)
    vertical = rsf.TimeCurves(data, vv, offsets.unit) if vv else None

    start = rsf.vector_axes(data)[:2]
    picks = [*start, rsf.Axis(1), *gathers]
    unit = {"unit": offsets.unit and f"{offsets.unit}/s"}
    if what == "vnmo":
        out = rsf.Output(par, picks, names, like=data, keys=unit)
    else:
        out = rsf.Output(par, [*start, speeds, ratios, *gathers], names, like=data)
    files = {
        key: rsf.Output(par, picks, names, like=data, path=path, keys=unit)
        for key, path in (("vnmo", vnmo), ("vh", vh))
        if path
    }
    report = PickReport(par, table, names, has_vh=rmin < rmax and nr > 1)
    for gather in data.gathers():
        scan = scan_velocities(
            gather.data,
            data.dt,
            offsets.against(gather, speeds.values),
            speeds.values,
            ratios.values,
            t0=data.time.o,
            law=law,
            vv=vertical.of(gather) if vertical else None,
            window=window,
            stretch=stretch,
            threshold=threshold,
        )
        report.add(scan)
        out.write(getattr(scan, what))
        for key, file in files.items():
            file.write(getattr(scan, key))


if __name__ == "__main__":
    main()

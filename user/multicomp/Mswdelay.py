#!/usr/bin/env python3
"""The delay between the S1 and S2 of a polarization-separated section, against time.

The two are correlated around each event of S1, and the events are joined by straight lines. The
output is delay (cumulative, s), interval (its gain over span=), anisotropy and interval_anisotropy
(the percent by which S2 is slower), ratio (the amplitude of S1 over S2) and quality. what= may
add the events' delay_error, snr and flags.

Example:
    sfsplitsyn ncmp=9 danisotropy=0.2 nx=1 | sflttsep | sfvecstack | sfswdelay > delay.rsf
"""

from collections.abc import Callable
from functools import partial

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.core.pieces import components_of
from multicomp.splitting.delay_section import DelaySearch, DelaySection, delay_rows


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    maxdelay = par.float("maxdelay")
    # (in s) largest delay searched; by default 3 periods or 0.06 s, whichever is more
    window = par.float("window")
    # (in s) length correlated around each event; by default 0.12, kept within 2 to 5 periods
    span = par.float("span")
    # (in s) length of the interval; by default 0.2, kept within 3 to 10 periods
    threshold = par.float("threshold", 0.7)
    # least correlation of an event that is used
    floor = par.float("floor", 0.1)
    # least envelope of an event, as a fraction of the trace's strongest; raise it above the noise
    tmin = par.float("tmin")
    # (in s) time before which no event is taken
    tmax = par.float("tmax")
    # (in s) time after which no event is taken
    picks = par.string("picks")
    # (numbers, file or auto; in s) time on each trace from which tmin and tmax count; auto takes the first breaks
    what = par.string("what")
    # (names) outputs, from delay, interval, anisotropy, interval_anisotropy, ratio, quality, delay_error, snr and flags; by default the first six

    names = data.components
    picked = names.find("ps1", "ps2") if names.has("ps1") else names.find("s1", "s2")
    outputs = what.choices(DelaySection.names()) or DelaySection._fields

    par.refuse("picks", "without tmin= or tmax=", unless=tmin is not None or tmax is not None)
    origins, tally = rsf.Picks(data, picks), rsf.flag_tally(par)

    out = rsf.Output(par, rsf.vector_axes(data, len(outputs)), outputs, like=data)

    how = DelaySearch(data.time.o, maxdelay, window, span, threshold, floor, tmin, tmax)
    rows = [DelaySection.names().index(name) for name in outputs]
    extended = max(rows) >= len(DelaySection._fields)

    def job(block: rsf.Block) -> Callable[[], Array]:
        traces, times = block.picked(picked), origins.of(block)
        return partial(delay_rows, traces, data.dt, how, times, tally, extended)

    for _, sections in data.side_by_side(job, data.tapered_blocks(growth=1)):
        # One trace may be very long, and needs no copy to be in the order of the file.
        parts = [sections[0, k] for k in rows] if len(sections) == 1 else []
        for part in parts or [components_of(sections, rows)]:
            out.write(part)


if __name__ == "__main__":
    main()

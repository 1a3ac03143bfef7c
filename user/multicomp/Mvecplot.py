#!/usr/bin/env python3
"""Draw polarization sections, data matrices, wiggles, hodograms, curves, maps and roses.

The figure goes to standard output. kind=auto draws the amplitude,polarization of sfccpol as
wiggles over colours that repeat every 180 degrees, 4C data as a matrix, attributes as curves and
the rest as sections. All components of a file share one gain. Long gathers are thinned.

For attributes, kind=ticks draws a map with a tick along each fast direction, as long as the delay.
kind=rose counts the directions, and kind=log draws against depth with the 95% errors. All three
fade what is flagged.

Example:
    sfsplitsyn geometry=vsp source=x | sfccpol | sfvecplot code=contrast title=VSP > vsp.png
"""

import multicomp.rsfio as rsf
from multicomp.command.foreign_output import ByteOutput
from multicomp.command.typed_text import printable
from multicomp.core.errors import require, require_not_negative, require_positive
from multicomp.plotting.choose import choose_kind, diagnose, draw, draw_results, load
from multicomp.plotting.figure_data import Style
from multicomp.plotting.load import Selection
from multicomp.plotting.render import render


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par, vectors=False)
    kind = par.string("kind", "auto")
    # [auto,polarization,matrix,wiggle,grey,hodogram,curve,map,ticks,rose,log,splitting] the display
    more = par.string("more")
    # further RSF files, drawn beside the input or over its curves
    attr = par.string("attr")
    # for kind=splitting: the attributes of sfswsplit, whose output is more=
    surface = par.string("surface")
    # for kind=splitting: its error surface
    tfile = par.string("tfile")
    # for kind=ticks: trace headers, whose receivers are the places; by default the bins, or the axes
    heading = par.float("heading", 0.0)
    # for kind=ticks and rose: the azimuth from which the angles count, clockwise from north
    what = par.string("what")
    # the components or attributes to show; by default all
    gather = par.string("gather", "1")
    # the gathers to show, counted from 1 over axes 4 and up
    traces = par.string("traces")
    # the traces to show, counted from 1; by default all
    tmin = par.float("tmin")
    # start of axis 1
    tmax = par.float("tmax")
    # end of axis 1
    code = par.string("code", "continuous")
    # [continuous,contrast] colours of polarization: smooth, or one for every 6 degrees
    pie = par.bool("pie", False)
    # draw hodograms on those colours, with the first component up and angles clockwise
    floor = par.float("floor", 0.1)
    # fraction of the clip under which the colour of polarization fades
    pclip = par.float("pclip", 99.9)
    # percentile of the amplitudes that fills one trace spacing
    clip = par.float("clip")
    # that amplitude itself, in place of pclip; for ticks, the delay that fills one spacing
    gain = par.float("gain", 1.0)
    # factor on the wiggles, grey levels and ticks
    shared = par.bool("shared", True)
    # one clip for all files and gathers
    balance = par.bool("balance", False)
    # scale each vector trace to the same peak
    together = par.bool("together", False)
    # all curves in one panel
    marks = par.string("marks")
    # the curves of each file: line, dashed, dotted, dots or crosses
    limits = par.string("limits")
    # lo,hi of the values of curves and maps
    title = par.string("title")
    # title of the figure
    names = par.string("names")
    # a name for each file
    legend = par.string("legend")
    # a name for each curve or hodogram of a file
    ylabel = par.string("ylabel")
    # label of the values of curves and maps
    columns = par.int("columns", 0)
    # panels in a row; 0 chooses
    size = par.string("size")
    # width,height in inches
    dpi = par.float("dpi", 110.0)
    # dots per inch
    form = par.string("format", "png")
    # [png,pdf,svg] the file format

    require(0 < pclip <= 100, f"pclip={pclip:g} is no percentile; give above 0 and up to 100")
    require(10 <= dpi <= 1200, f"dpi={dpi:g} is out of range; give 10 to 1200")
    require(
        all(1 <= side <= 60 for side in size.numbers(2)),
        f"{size.quoted} is out of range; give 1 to 60",
    )
    require_positive(gain=gain, clip=1 if clip is None else clip)
    require_not_negative(floor=floor, columns=columns)
    out = ByteOutput(par, marks=8)
    files = [data, *(rsf.Input(par, path, vectors=False) for path in more.words())]
    titles = [printable(name) for name in names.words()] or [""] * len(files)
    require(
        len(titles) == len(files),
        f"names= has {len(titles)} names for {len(files)} files; give one each",
    )
    selection = Selection(
        [word.lower() for word in what.words()],
        gather.integers(),
        traces.integers(),
        tmin,
        tmax,
        balance,
    )
    style = Style(
        printable(title),
        code,
        pclip,
        clip,
        gain,
        floor,
        shared,
        together,
        marks.words(),
        [printable(name) for name in legend.words()],
        printable(ylabel),
        limits.pair(),
        columns,
        size.pair(),
        pie,
    )

    par.refuse("pie", "without kind=hodogram", unless=kind == "hodogram")
    par.refuse("tfile", "without kind=ticks", unless=kind == "ticks")
    par.refuse("heading", "without kind=ticks or rose", unless=kind in ("ticks", "rose"))
    if kind == "splitting":
        require(
            len(files) == 2 and attr and surface,
            "kind=splitting shows a run of sfswsplit; give more=, attr= and surface=",
        )
        files += [rsf.Input(par, path, vectors=False) for path in (surface, attr)]
        out.write(render(lambda: diagnose(files, selection, style), form, dpi))
        return
    par.refuse("attr surface", "without kind=splitting")
    if kind in ("ticks", "rose", "log"):
        par.refuse("traces tmin tmax", f"with kind={kind}")
        named = list(zip(files, titles, strict=True))
        out.write(
            render(lambda: draw_results(named, kind, selection, style, tfile, heading), form, dpi)
        )
        return
    chosen = choose_kind(data, kind, selection)
    sheets = [
        sheet
        for file, name in zip(files, titles, strict=True)
        for sheet in load(file, chosen, selection, name)
    ]
    out.write(render(lambda: draw(sheets, chosen, style), form, dpi))


if __name__ == "__main__":
    main()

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

from functools import partial

import multicomp.rsfio as rsf
from multicomp.command.foreign_output import ByteOutput
from multicomp.command.typed_text import printable
from multicomp.core.errors import require, require_not_negative, require_positive
from multicomp.plotting.choose import choose_kind, diagnose, draw, draw_results, load
from multicomp.plotting.figure_data import Style
from multicomp.plotting.load import Selection
from multicomp.plotting.render import render

OF_RESULTS = ("ticks", "rose", "log")


def check_choices(par: rsf.Par, kind: str, dpi: float, style: Style) -> None:
    pclip = style.pclip
    require(0 < pclip <= 100, f"pclip={pclip:g} is no percentile; give above 0 and up to 100")
    require(10 <= dpi <= 1200, f"dpi={dpi:g} is out of range; give 10 to 1200")
    sides = ",".join(f"{side:g}" for side in style.size or ())
    require(
        all(1 <= side <= 60 for side in style.size or ()),
        f"size={sides} is out of range; give 1 to 60",
    )
    require_positive(gain=style.gain, clip=1 if style.clip is None else style.clip)
    require_not_negative(floor=style.floor, columns=style.columns)
    par.refuse("pie", "without kind=hodogram", unless=kind == "hodogram")
    par.refuse("tfile", "without kind=ticks", unless=kind == "ticks")
    par.refuse("heading", "without kind=ticks or rose", unless=kind in ("ticks", "rose"))
    par.refuse("attr surface", "without kind=splitting", unless=kind == "splitting")
    par.refuse("traces tmin tmax", f"with kind={kind}", unless=kind not in OF_RESULTS)


def named_files(data: rsf.Input, more: rsf.Text, names: rsf.Text) -> list[tuple[rsf.Input, str]]:
    files = [data, *(rsf.Input(data.par, path, vectors=False) for path in more.words())]
    titles = [printable(name) for name in names.words()] or [""] * len(files)
    require(
        len(titles) == len(files),
        f"names= has {len(titles)} names for {len(files)} files; give one each",
    )
    return list(zip(files, titles, strict=True))


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par, vectors=False)
    kind = par.string("kind", "auto")
    # [auto,polarization,matrix,wiggle,grey,hodogram,curve,map,ticks,rose,log,splitting] the display
    more = par.string("more")
    # (files) further RSF files, drawn beside the input or over its curves
    attr = par.string("attr")
    # (file) for kind=splitting: the attributes of sfswsplit, whose output is more=
    surface = par.string("surface")
    # (file) for kind=splitting: its error surface
    tfile = par.string("tfile")
    # (file) for kind=ticks: trace headers, whose receivers are the places; by default the bins, or the axes
    heading = par.float("heading", 0.0)
    # (in degrees) for kind=ticks and rose: the azimuth from which the angles count, clockwise from north
    what = par.string("what")
    # (names) the components or attributes to show; by default all
    gather = par.string("gather", "1")
    # (whole numbers) the gathers to show, counted from 1 over axes 4 and up
    traces = par.string("traces")
    # (whole numbers) the traces to show, counted from 1; by default all
    tmin = par.float("tmin")
    # (in that axis's unit) start of axis 1
    tmax = par.float("tmax")
    # (in that axis's unit) end of axis 1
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
    # (names) the curves of each file: line, dashed, dotted, dots or crosses
    limits = par.string("limits")
    # (two numbers) lo,hi of the values of curves and maps
    title = par.string("title")
    # (text) title of the figure
    names = par.string("names")
    # (texts) a name for each file
    legend = par.string("legend")
    # (texts) a name for each curve or hodogram of a file
    ylabel = par.string("ylabel")
    # (text) label of the values of curves and maps
    columns = par.int("columns", 0)
    # number of panels in a row; 0 chooses
    size = par.string("size")
    # (two numbers; in inches) width,height of the figure
    dpi = par.float("dpi", 110.0)
    # dots per inch
    form = par.string("format", "png")
    # [png,pdf,svg] the file format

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
    check_choices(par, kind, dpi, style)
    out, named = ByteOutput(par, marks=8), named_files(data, more, names)
    shown = [word.lower() for word in what.words()]
    selection = Selection(shown, gather.integers(), traces.integers(), tmin, tmax, balance)

    if kind == "splitting":
        require(
            len(named) == 2 and attr and surface,
            "kind=splitting shows a run of sfswsplit; give more=, attr= and surface=",
        )
        results = (rsf.Input(par, path, vectors=False) for path in (surface, attr))
        figure = partial(diagnose, [data, named[1][0], *results], selection, style)
    elif kind in OF_RESULTS:
        figure = partial(draw_results, named, kind, selection, style, tfile, heading)
    else:
        chosen = choose_kind(data, kind, selection)
        sheets = [sheet for file, name in named for sheet in load(file, chosen, selection, name)]
        figure = partial(draw, sheets, chosen, style)
    out.write(render(figure, form, dpi))


if __name__ == "__main__":
    main()

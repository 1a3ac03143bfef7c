#!/usr/bin/env python3
"""Make vector data for polarization work from SEG-Y, SU, SAC, miniSEED, SEG-2 and RSF files.

Files are known by their content. Components are told by their codes, by components= for adjacent
traces, or by giving a file for each. They are matched by position or station, aligned in time and
written in the order z,x,y. Where SAC states the sensors' directions, x is north and y is east.

Example:
    sfvecread shots.sgy tfile=headers.rsf > shots.rsf
"""

import multicomp.rsfio as rsf
from multicomp.core.errors import require, require_positive
from multicomp.formats.assembly import Assembly
from multicomp.formats.matching import Matching
from multicomp.formats.opening import open_traces
from multicomp.rsfio.input import NanPolicy
from multicomp.rsfio.trace_headers import header_output


@rsf.program
def main(par: rsf.Par) -> None:
    z = par.string("z")
    # file of the vertical component
    x = par.string("x")
    # file of the in-line component
    y = par.string("y")
    # file of the cross-line component
    xx = par.string("xx")
    # file of the X source on the x geophone
    xy = par.string("xy")
    # file of the X source on the y geophone
    yx = par.string("yx")
    # file of the Y source on the x geophone
    yy = par.string("yy")
    # file of the Y source on the y geophone
    components = par.string("components")
    # names of adjacent traces, in their order in the file, in place of any codes
    dt = par.float("dt")
    # sample interval, s, in place of the headers'
    relative = par.bool("relative", False)
    # start every vector at time 0, whatever its own start
    descale = par.bool("descale", True)
    # multiply SEG-2 traces by their descaling factors
    tfile = par.string("tfile")
    # output file of trace headers, one for each vector

    named = [path for path in (z, x, y, xx, xy, yx, yy) if path]
    require(
        bool(named) != bool(par.files),
        "give files, or one for each component as x= y= z=; not both, nor neither",
    )
    labels = [path.key for path in named]
    require(
        len(set(map(len, labels))) <= 1 and (not (xx or xy or yx or yy) or len(labels) == 4),
        f"{','.join(labels)} make no data matrix; give all of xx= xy= yx= yy=, and no other",
    )
    par.refuse("components", "with a file for each component", unless=not named)
    require_positive(dt=1 if dt is None else dt)
    files = [open_traces(par, path, dt, descale, bool(named)) for path in named or par.files]
    matching = Matching(files, labels, [name.lower() for name in components.words()])
    vectors = Assembly(matching, relative)

    count, names = len(matching.table), vectors.names
    axes = [vectors.time, rsf.component_axis(len(names)), *vectors.trace_axes]
    out = rsf.Output(
        par, axes, names, like=files[0].source, keys=vectors.keys, if_silent="so are the files"
    )
    headers, nan = header_output(par, tfile, vectors.trace_axes), NanPolicy(par, "the files")
    for numbers in rsf.trace_numbers(par, count, len(names) * vectors.time.n):
        out.write(nan.apply(vectors.read(numbers), numbers[0]))
        if headers:
            headers.write(vectors.headers(numbers))
    nan.report()

    kinds = " and ".join(dict.fromkeys(file.kind for file in files))
    found = f"{count} vectors of {','.join(names)}, {vectors.time.n} samples at {vectors.time.d:g} s, from {kinds}"
    dropped = [f"dropped {matching.dropped} auxiliary traces"] if matching.dropped else []
    par.ledger.on_success.append(lambda: par.say("; ".join([found, *dropped, *vectors.notes])))


if __name__ == "__main__":
    main()

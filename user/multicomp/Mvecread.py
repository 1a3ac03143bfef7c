#!/usr/bin/env python3
"""Make vector data for polarization work from SEG-Y, SU, SAC, miniSEED, SEG-2 and RSF files.

Files are known by their content. Components are told by a file for each, or by components=, or else
by their codes, and must agree with the coordinates, stations and clock times. They are aligned in
time and written in the order z,x,y. Where SAC, or StationXML among the files, states the sensors'
directions, x is north and y is east. With relative=y, each event at a station is a vector.

Example:
    sfvecread shots.sgy tfile=headers.rsf > shots.rsf
"""

import multicomp.rsfio as rsf
from multicomp.core.errors import require, require_positive
from multicomp.formats.assembly import Assembly
from multicomp.formats.label_table import write_labels
from multicomp.formats.opening import open_vectors
from multicomp.formats.vector_request import Request
from multicomp.rsf_format.input import NanPolicy
from multicomp.side_files.trace_headers import header_output


@rsf.program
def main(par: rsf.Par) -> None:
    p = par.string("p")
    # (file) the traces of the hydrophone
    z = par.string("z")
    # (file) the traces of the vertical component
    x = par.string("x")
    # (file) the traces of the in-line component
    y = par.string("y")
    # (file) the traces of the cross-line component
    xx = par.string("xx")
    # (file) the traces of the X source on the x geophone
    xy = par.string("xy")
    # (file) the traces of the X source on the y geophone
    yx = par.string("yx")
    # (file) the traces of the Y source on the x geophone
    yy = par.string("yy")
    # (file) the traces of the Y source on the y geophone
    components = par.string("components")
    # (names) names of the traces at each place or station, in their order in the files, in place of any codes
    channels = par.string("channels")
    # (names) the channels to read from SAC and miniSEED, like HH? or DP4,DP2,DP3; one for each of components= gives their order
    hydrophone = par.bool("hydrophone", False)
    # keep the traces that are coded as pressure, as p
    vertical = par.string("vertical")
    # [up,down] the way of a positive z in the files; by default as they state, or else up. The SEG standard has down
    turn = par.bool("turn", True)
    # turn to up, north and east where the sensors' directions are stated
    check = par.bool("check", True)
    # hold the vectors to the coordinates, stations and clock times; n takes the traces in their order
    dt = par.float("dt")
    # (in s) sample interval, in place of the headers'
    relative = par.bool("relative", False)
    # start every vector at time 0, whatever its own start
    descale = par.bool("descale", True)
    # multiply SEG-2 traces by their descaling factors
    tfile = par.string("tfile")
    # (output file) trace headers, one for each vector
    labels = par.string("labels")
    # (output table) CSV with each vector's names, azimuth and picks; a station's bad record is then a dead vector, not an error

    named = [path for path in (p, z, x, y, xx, xy, yx, yy) if path]
    keys = [path.key for path in named]
    require(named or par.files, "there is nothing to read; give files, or one for each of x= y= z=")
    require(
        len(set(map(len, keys))) <= 1 and (not (xx or xy or yx or yy) or len(keys) == 4),
        f"{','.join(keys)} make no data matrix; give all of xx= xy= yx= yy=, and no other",
    )
    par.refuse("components", "with a file for each component", unless=not named)
    par.refuse("hydrophone", "where the components are named", unless=not (named or components))
    require_positive(dt=1 if dt is None else dt)
    request = Request(
        labels=keys,
        components=[name.lower() for name in components.words()],
        channels=channels.words(),
        hydrophone=hydrophone,
        vertical=vertical,
        turn=turn,
        check=check,
        relative=relative,
        tolerant=bool(labels),
        dt=dt,
        descale=descale,
    )
    matching = open_vectors(par, [*named, *par.files], request)
    vectors, files = Assembly(matching, relative, vertical), matching.files

    count, names = len(matching.table), vectors.names
    axes = [vectors.time, rsf.component_axis(len(names)), *vectors.trace_axes]
    out = rsf.Output(
        par, axes, names, like=files[0].source, keys=vectors.keys, if_silent="so are the files"
    )
    headers = header_output(par, tfile, vectors.trace_axes, unit=files[0].unit)
    nan = NanPolicy(par, "the files")
    if labels:
        write_labels(par, labels, vectors)
    for numbers in rsf.trace_numbers(par, count, len(names) * vectors.time.n):
        out.write(nan.apply(vectors.read(numbers), numbers[0]))
        if headers:
            headers.write(vectors.headers(numbers))
    nan.report()

    kinds = " and ".join(dict.fromkeys(file.kind for file in files))
    found = f"{count} vectors of {','.join(names)}, {vectors.time.n} samples at {vectors.time.d:g} {vectors.time.unit or 's'}, from {kinds}"
    doubts = list(matching.warnings)
    if problems := list(matching.problems.values()):
        doubts.append(
            f"{len(problems)} of {count} records are dead vectors, as {labels} tells: {problems[0]}"
        )
    par.last_words.append(lambda: "; ".join([found, *vectors.notes]))
    par.last_words.append(lambda: "warning: " * bool(doubts) + "; ".join(doubts))


if __name__ == "__main__":
    main()

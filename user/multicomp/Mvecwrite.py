#!/usr/bin/env python3
"""Write vector data as SEG-Y, as SU, or as one RSF file for each component.

The components of a vector are adjacent traces with their SEG-Y codes: 12, 14 and 13 for z, x and
y, or 15, 17 and 16 once rotated, and 11 for p. The axes go into SEG-Y's text header, or for SU into FILE.axes,
from which sfvecread restores them. format=rsf writes FILE_z.rsf and so on.

Example:
    sfsplitsyn strike=39 | sfvecwrite file=gather.sgy
"""

import numpy as np

import multicomp.rsfio as rsf
from multicomp.command.foreign_output import ByteOutput
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.formats.layout import layout_text
from multicomp.formats.segy_shape import FILE_HEADER, TRACE_HEADER
from multicomp.formats.segy_write import TraceEncoder
from multicomp.formats.traces import Layout
from multicomp.side_files.trace_headers import TraceHeaders
from multicomp.side_files.trace_keys import KEYS


def write_components(data: rsf.Input, file: str) -> None:
    require(file, "format=rsf writes several files; give their stem as file=")
    require(
        all(name.isalnum() for name in data.components),
        "a component's name cannot be part of a file's; give components=",
    )
    axes, stem = [data.time, *data.trace_axes], file.removesuffix(".rsf")
    parts = [
        rsf.Output(data.par, axes, like=data, path=f"{stem}_{name}.rsf", keys={"component": name})
        for name in data.components
    ]
    for block in data.blocks():
        for k, part in enumerate(parts):
            part.write(block.data[:, k])


def numbered_headers(block: rsf.Block, fold: int, offsets: Array) -> Array:
    words = np.zeros((len(block.data), len(KEYS)))
    numbers = block.start + np.arange(len(block.data))
    words[:, KEYS["tracl"]] = 1 + numbers
    words[:, [KEYS["fldr"], KEYS["tracf"]]] = 1 + np.stack(np.divmod(numbers, fold), 1)
    words[:, KEYS["offset"]] = np.rint(offsets)
    return words[:, None]


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    file = par.string("file")
    # (output file) the file to write; by default standard output
    form = par.string("format", "segy")
    # [segy,su,rsf] the format; a file= that ends in .su or .rsf chooses that one
    tfile = par.string("tfile")
    # (file) trace headers, one for each vector or component; by default trace numbers, and axis 3 if it is Offset, with km as m

    ending = file.lower().rpartition(".")[2]
    chosen = ending if ending in ("su", "rsf") and not par.given("format") else str(form)
    if chosen == "rsf":
        par.refuse("tfile", "with format=rsf")
        write_components(data, file)
        return

    layout, su = Layout(data.time, data.trace_axes, data.components), chosen == "su"
    encoder = TraceEncoder(layout, su)
    headers = TraceHeaders(data, tfile, coordinates=False) if tfile else None
    require(
        not headers or headers.width <= len(KEYS),
        f"{tfile} has more than the {len(KEYS)} words that a header holds; cut it with sfwindow",
    )
    offsets = rsf.Offsets(data, rsf.Text(), needed=False)
    # The word for offset is whole, so it cannot hold km.
    to_word = (1000 if offsets.unit in ("km", "kft") else 1) * ("offset" in offsets.label.lower())
    exact = to_word * offsets.of_axis()
    if not headers and np.abs(exact - np.rint(exact)).max() > 0.01 * np.abs(exact).max():
        par.say(
            "warning: the headers round the offsets to whole numbers; if they are km, give sfput unit3=km"
        )
    out = ByteOutput(par, file, TRACE_HEADER if su else FILE_HEADER)
    if su and file:
        ByteOutput(par, f"{file}.axes").write(layout_text(layout).encode())
    out.write(
        encoder.file_header(headers.source.header.string("unit") if headers else offsets.unit)
    )
    for block in data.blocks():
        if headers:
            words = headers.next(len(block.data))
        else:
            words = numbered_headers(block, data.gather_axis.n, to_word * offsets.of(block))
        out.write(encoder.traces(block.data, words))


if __name__ == "__main__":
    main()

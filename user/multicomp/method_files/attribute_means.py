"""A file of attributes, averaged along some of its axes."""

import math

import numpy as np

from multicomp.command.par import Text
from multicomp.core.errors import require
from multicomp.measurement.average import AttributeMeans
from multicomp.measurement.flags import usable
from multicomp.rsf_format.header import Axis
from multicomp.rsf_format.input import Input
from multicomp.rsf_format.output import Output
from multicomp.side_files.trace_values import TraceValues


def write_means(data: Input, along: Text, masks: TraceValues) -> None:
    """The axes that are averaged stay, with one sample each."""
    par, axes = data.par, [data.axes[1], *data.trace_axes]
    long = [number for number, axis in enumerate(axes, 2) if axis.n > 1 and number > 2]
    chosen = along.integers() or long[:1] or [3]
    require(
        all(2 <= number <= len(axes) + 1 for number in chosen),
        f"{along.quoted} is not among the axes of the results; give 2 to {len(axes) + 1}",
    )
    kept = [Axis(1) if number in chosen else axis for number, axis in enumerate(axes, 2)]
    shape = [axis.n for axis in reversed(kept)]
    means = AttributeMeans(data.attributes, math.prod(shape))
    first, keys = Axis(len(means.names), label="Attribute"), {"attributes": ",".join(means.names)}
    out = Output(par, [first, *kept], like=data, keys=keys)
    used = total = 0
    for block in data.blocks(growth=16):
        rows = np.flatnonzero(np.repeat(masks.of(block), axes[0].n))
        values = block.data.reshape(-1, data.time.n)[rows]
        place = np.unravel_index(block.start * axes[0].n + rows, [a.n for a in reversed(axes)])
        means.add(values, np.asarray(np.ravel_multi_index(place, shape, "clip")))
        used += int(usable(dict(zip(data.attributes, values.T, strict=True))).sum())
        total += len(rows)
    result = means.result()
    out.write(np.stack(list(result.values()), -1))
    doubtful = int((~usable(result)).sum())
    said = [f"left out {total - used} of {total} results as nulls or flagged"] * (used < total)
    if doubtful:
        said += [
            f"{doubtful} of {math.prod(shape)} means have no usable result, or results that "
            "disagree; see their flags"
        ]
    par.last_words.append(lambda: "; ".join(said))

"""The gathers of an input, joined into supergathers by way of a file."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from multicomp.core.spool import Spool
from multicomp.moveout.field import AnalysisGrid
from multicomp.moveout.scan import Gather
from multicomp.rsf_format.datapath import scratch_folder
from multicomp.rsf_format.header import Axis
from multicomp.rsf_format.input import Input


def analysed_axes(axes: Sequence[Axis], grid: AnalysisGrid) -> list[Axis]:
    return [
        replace(axis, n=len(centres), o=axis.o + axis.d * centres[0], d=axis.d * step)
        for axis, centres, step in zip(axes, grid.centres, grid.step, strict=True)
    ]


def supergathers(data: Input, gathers: Iterable[Gather], grid: AnalysisGrid) -> Iterator[Gather]:
    """Each has the vertical velocities of the gather at its centre."""
    shape, folder = (len(data.components), data.time.n), scratch_folder(data.par)
    fold = data.gather_axis.n
    data.require_room(fold * int(np.prod(np.minimum(grid.size, grid.counts))))
    traces, offsets = Spool((fold, *shape), np.float32, folder), Spool((fold,), float, folder)
    verticals = Spool(shape, float, folder)
    for own, distances, vertical in gathers:
        traces.append(own[None])
        offsets.append(distances[None])
        if vertical is not None:
            verticals.append(np.broadcast_to(vertical, (1, *shape)))
    for centre in grid.analysed:
        joined, distances = (
            np.concatenate([spool.read(number, 1)[0] for number in grid.members(centre)])
            for spool in (traces, offsets)
        )
        yield (
            joined,
            distances,
            verticals.read(int(grid.number(centre)), 1)[0] if verticals.count else None,
        )

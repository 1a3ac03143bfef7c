"""The file of surface-consistent operators.

A row for each operator: its taps, then its term (0 average, 1 source, 2 receiver, 3 offset), then
its two coordinates, each as a value and a remainder, since one single-precision number is too
coarse for a survey's coordinates. The header's `operators=1` is the version of this layout.
"""

import numpy as np

from multicomp.core.errors import require
from multicomp.decon.surface import SurfaceOperators
from multicomp.rsfio.header import Axis, time_axis
from multicomp.rsfio.input import Input
from multicomp.rsfio.output import Output
from multicomp.rsfio.source import Source

VERSION, EXTRA = 1, 5


def write_operators(like: Input, operators: SurfaceOperators, dt: float) -> None:
    coarse = operators.places.astype(np.float32)
    rows = np.column_stack([operators.filters, operators.terms, coarse, operators.places - coarse])
    axes = [time_axis(rows.shape[1], dt), Axis(len(rows), label="Operator")]
    Output(
        like.par, axes, like=like, keys={"operators": VERSION, "taps": rows.shape[1] - EXTRA}
    ).write(rows)


def read_operators(data: Input, path: str) -> SurfaceOperators:
    source = Source(data.par, path)
    time = source.axes[0]
    require(
        source.header.number("operators", 0) == VERSION
        and source.header.number("taps", 0) == time.n - EXTRA,
        f"{path} holds no operators of layout {VERSION}; make it with sfvecdecon mode=design",
    )
    require(
        abs(time.d / data.dt - 1) < 1e-5,
        f"{path} has d1={time.d:g} but {data.name} has {data.dt:g}; design on data sampled alike",
    )
    rows = source.read_finite(source.size).reshape(-1, time.n)
    return SurfaceOperators(rows[:, :-EXTRA], rows[:, -EXTRA], rows[:, -4:-2] + rows[:, -2:])

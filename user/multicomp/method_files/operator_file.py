"""The file of surface-consistent operators.

A row for each operator: its taps, then its term (0 average, 1 source, 2 receiver, 3 offset), then
its two coordinates, each as a value and a remainder, since one single-precision number is too
coarse for a survey's coordinates. The header's `operators=1` is the version of this layout.
Version 2 is written only where z has operators of its own, which follow as terms 4 to 7.
"""

import numpy as np

from multicomp.core.errors import require
from multicomp.decon.surface_consistent import TERMS, SurfaceOperators
from multicomp.rsf_format.header import Axis, time_axis
from multicomp.rsf_format.input import Input
from multicomp.rsf_format.output import Output
from multicomp.rsf_format.source import Source

VERSIONS, EXTRA = (1, 2), 5


def write_operators(like: Input, operators: SurfaceOperators, dt: float) -> None:
    coarse = operators.places.astype(np.float32)
    rows = np.column_stack([operators.filters, operators.terms, coarse, operators.places - coarse])
    axes = [time_axis(rows.shape[1], dt), Axis(len(rows), label="Operator")]
    version = VERSIONS[int(operators.terms.max() >= len(TERMS))]
    keys = {"operators": version, "taps": rows.shape[1] - EXTRA}
    Output(like.par, axes, like=like, keys=keys).write(rows)


def read_operators(data: Input, path: str) -> SurfaceOperators:
    source = Source(data.par, path)
    time = source.axes[0]
    require(
        source.header.number("operators", 0) in VERSIONS
        and source.header.number("taps", 0) == time.n - EXTRA,
        f"{path} holds no operators of layout 1 or 2; make it with sfvecdecon mode=design",
    )
    require(
        abs(time.d / data.dt - 1) < 1e-5,
        f"{path} has d1={time.d:g} but {data.name} has {data.dt:g}; design on data sampled alike",
    )
    rows = source.read_finite(source.size).reshape(-1, time.n)
    return SurfaceOperators(rows[:, :-EXTRA], rows[:, -EXTRA], rows[:, -4:-2] + rows[:, -2:])

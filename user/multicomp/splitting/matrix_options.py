"""The choices that shape a fit of 4C data."""

from typing import NamedTuple

from multicomp.core.arrays import Array


class Options(NamedTuple):
    """`geophone` and `angle` have a value for each trace, or are None to be found.

    `traces` neighbours in gathers of `gather` make one estimate. Windows that run overlap, and
    are too many to look around. `alford` takes the axes from the whole window, quiet ends and all.
    """

    dt: float
    maxdelay: float | None = None
    orthogonal: bool = True
    geophone: Array | None = None
    angle: Array | None = None
    balance: bool = False
    gather: int = 1
    traces: int = 1
    running: bool = False
    alford: bool = False

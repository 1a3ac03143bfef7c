"""The choices that shape a fit of 4C data."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, Shape, gather_size, per_trace, sum_neighbours
from multicomp.core.errors import require, require_choice

METHODS = ("orthogonal", "nonorthogonal", "rotation")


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

    @classmethod
    def of_method(
        cls,
        method: str,
        dt: float,
        maxdelay: float | None,
        axes: Shape,
        angle: ArrayLike | None,
        geophone: ArrayLike | None,
        traces: int,
    ) -> "Options":
        """Only the orthogonal method can find the geophone's angle. The others take it as 0."""
        require_choice("method", method, METHODS)
        require(
            angle is None or method == "rotation", "angle= fixes a rotation; add method=rotation"
        )
        if geophone is None and method != "orthogonal":
            geophone = 0
        return cls(
            dt,
            maxdelay,
            orthogonal=method != "nonorthogonal",
            geophone=None if geophone is None else per_trace("geophone", geophone, axes),
            angle=None if angle is None else per_trace("angle", angle, axes),
            gather=gather_size(axes, traces),
            traces=traces,
            alford=method == "rotation",
        )

    def pool(self, values: Array) -> Array:
        """Sum each trace's values with those of its neighbours."""
        return sum_neighbours(values, self.gather, self.traces)

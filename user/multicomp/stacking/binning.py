"""Sorting traces into gathers by midpoint or conversion point, through a file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from multicomp.core.angles import major_axis, rotation
from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_positive
from multicomp.core.geometry import Geometry
from multicomp.core.kernel import kernel
from multicomp.core.spool import Spool
from multicomp.core.threads import in_threads
from multicomp.core.traveltime import conversion_fraction

MOST_BINS = 50_000_000
# Conversion points are followed up to this ratio of offset to depth; above that, data are muted.
WIDEST = 3.0


@kernel
def _fractions(
    first: int, last: int, offsets: Array, depths: Array, gamma: float, out: Array
) -> None:
    for trace in range(first, last):
        for k in range(len(depths)):
            out[trace, k] = conversion_fraction(
                offsets[trace], max(depths[k], offsets[trace] / WIDEST), gamma
            )


@dataclass(frozen=True, eq=False)
class ReflectionPoints:
    """Where along its offset a trace reflects: midway if `gamma`, which is vp/vs, is 1.

    Without `vp` it is the asymptotic conversion point. With it the point moves with `times`,
    which are zero-offset times if the data are `corrected` for moveout.
    """

    gamma: float = 1.0
    vp: float | None = None
    times: Array | None = None
    corrected: bool = False

    def of(self, geometry: Geometry) -> Array:
        """(trace, time or 1, 2)."""
        require(self.gamma >= 1, f"gamma={self.gamma:g} is no vp/vs; give 1 or more")
        fractions = np.full((len(geometry.source), 1), self.gamma / (1 + self.gamma))
        if self.vp is not None and self.times is not None:
            require_positive(vp=self.vp)
            offsets, depths = geometry.offset, self.times.clip(0) * self.vp / (1 + self.gamma)
            fractions = np.empty((len(offsets), len(depths)))
            in_threads(_fractions, len(offsets), offsets, depths, float(self.gamma), fractions)
            for x, own in zip(offsets, fractions, strict=True):
                if not self.corrected:
                    arrival = np.hypot(depths, x * own) + self.gamma * np.hypot(
                        depths, x * (1 - own)
                    )
                    own[:] = np.interp(self.times, arrival / self.vp, own)
        return (
            geometry.source[:, None]
            + fractions[..., None] * (geometry.receiver - geometry.source)[:, None]
        )


@dataclass(frozen=True)
class BinGrid:
    """Bins along the azimuth `angle` and, if `dy` is given, 90 degrees to the left of it.

    `ox` and `oy` are the centre of the first, measured in those directions from the survey's 0, 0.
    """

    dx: float
    dy: float | None = None
    angle: float = 90.0
    ox: float = 0.0
    oy: float = 0.0
    nx: int = 1
    ny: int = 1
    sectors: int = 1

    def along_and_across(self, points: Array) -> Array:
        return points @ rotation(90 - self.angle).T

    def numbers(self, points: Array, azimuth: Array) -> Array:
        """The bin of each point, counted along x, then y, then by sector; -1 outside the grid."""
        x, y = np.moveaxis(self.along_and_across(points), -1, 0)
        i = np.floor((x - self.ox) / self.dx + 0.5 + 1e-6)
        j = np.floor((y - self.oy) / self.dy + 0.5 + 1e-6) if self.dy else 0 * i
        sector = np.floor(azimuth * self.sectors / 360)[:, None]
        inside = (i >= 0) & (i < self.nx) & (j >= 0) & (j < self.ny)
        return np.where(inside, i + self.nx * (j + self.ny * sector), -1).astype(np.int64)


Survey = Callable[[], Iterable[Geometry]]


def line_azimuth(survey: Survey) -> float:
    """The direction of a 2-D line, in [0, 180): the long axis of its midpoints."""
    sums, origin = np.zeros((3, 3)), None
    for geometry in survey():
        points = geometry.point(0.5)[:, ::-1]
        origin = points[0] if origin is None else origin
        rows = np.column_stack([points - origin, np.ones(len(points))])
        sums += rows.T @ rows
    m = sums[:2, :2] - np.outer(sums[2, :2], sums[2, :2]) / sums[2, 2]
    return float(major_axis(m[0, 0], m[0, 1], m[1, 1])[0])


def fit_grid(
    survey: Survey, points: ReflectionPoints, grid: BinGrid, given: Iterable[str] = ()
) -> BinGrid:
    """Complete a grid of bins so that it holds the whole survey.

    Parameters
    ----------
    survey : callable
        Gives the Geometry of the survey, in any number of parts, each time it is called.
    points : ReflectionPoints
        Where the traces reflect.
    grid : BinGrid
        The sizes and the azimuth of the bins.
    given : iterable of str
        Those of "ox", "oy", "nx" and "ny" that are to stay as they are.

    Returns
    -------
    BinGrid
        The grid with ox, oy, nx and ny filled in.
    """
    require_positive(dx=grid.dx, dy=1 if grid.dy is None else grid.dy, sectors=grid.sectors)
    low, high, fixed = np.full(2, np.inf), np.full(2, -np.inf), set(given)
    for geometry in survey():
        places = grid.along_and_across(points.of(geometry)).reshape(-1, 2)
        low, high = np.minimum(low, places.min(0)), np.maximum(high, places.max(0))
    start = np.where([name in fixed for name in ("ox", "oy")], [grid.ox, grid.oy], low)
    needed = ((high - start) / [grid.dx, grid.dy or np.inf] + 1.5 + 1e-6).clip(1, 1e15)
    counts = np.where([name in fixed for name in ("nx", "ny")], [grid.nx, grid.ny], needed)
    require_positive(nx=counts[0], ny=counts[1])
    grid = replace(
        grid, ox=float(start[0]), oy=float(start[1]), nx=int(counts[0]), ny=int(counts[1])
    )
    require(
        grid.nx * grid.ny * grid.sectors <= MOST_BINS,
        f"{grid.nx} x {grid.ny} x {grid.sectors} bins are over the limit of {MOST_BINS}; "
        "check dx, dy and stray coordinates",
    )
    return grid


class GatherSorter:
    """Counts the traces of each bin, then takes them in any order and gives them bin by bin.

    A trace whose point moves through several bins gives each the samples that fall in it.
    """

    def __init__(
        self,
        survey: Survey,
        points: ReflectionPoints,
        grid: BinGrid,
        shape: tuple[int, int],
        words: int,
        folder: str | None = None,
    ) -> None:
        """`shape` is a trace's, and `words` the length of the header that goes with it."""
        self._points, self._grid = points, grid
        self._folds, self.outside = np.zeros(grid.nx * grid.ny * grid.sectors, np.int64), 0
        for geometry in survey():
            numbers, traces, bins = self._pieces(geometry)
            np.add.at(self._folds, bins, 1)
            self.outside += len(numbers) - len(np.unique(traces))
        self.fold = int(self._folds.max())
        require(self.fold, "no trace falls in the grid; check ox, oy and angle")
        self._next = np.cumsum(self._folds) - self._folds
        self._traces, self._headers = (
            Spool(shape, np.float32, folder),
            Spool((words,), np.float64, folder),
        )

    def _pieces(self, geometry: Geometry) -> tuple[Array, Array, Array]:
        """The bin of every sample; and the trace and bin of each piece."""
        numbers = self._grid.numbers(self._points.of(geometry), geometry.azimuth)
        traces, starts = np.nonzero((np.diff(numbers, axis=1, prepend=-1) != 0) & (numbers >= 0))
        return numbers, traces, numbers[traces, starts]

    def add(self, vectors: Array, geometry: Geometry, headers: Array) -> None:
        numbers, traces, bins = self._pieces(geometry)
        for trace, number in zip(traces, bins, strict=True):
            self._traces.write(
                self._next[number], vectors[trace, None] * (numbers[trace] == number)
            )
            self._headers.write(self._next[number], headers[trace, None])
            self._next[number] += 1

    def gathers(self) -> Iterator[tuple[Array, Array]]:
        """The traces and headers of each bin, in the order in which they came."""
        for end, fold in zip(map(int, self._next), map(int, self._folds), strict=True):
            yield self._traces.read(end - fold, fold), self._headers.read(end - fold, fold)

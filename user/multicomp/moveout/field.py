"""Where supergathers are analysed, and a smooth field of velocities from their picks."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from multicomp.core.arrays import Array, Shape
from multicomp.core.errors import require
from multicomp.core.spool import Spool

# A curve counts half where it lies this many times further from its neighbours' than most do.
STRAY = 3.0
LEAST_SCATTER = 0.003


class AnalysisGrid:
    """Supergathers of `size` gathers at every `step`, on axes of gathers with these `counts`.

    All three list the fastest axis first. Axes beyond those given are taken gather by gather.
    """

    def __init__(self, counts: Sequence[int], size: Sequence[int], step: Sequence[int]) -> None:
        for name, values in (("supergather", size), ("step", step)):
            require(min(values, default=1) > 0, f"{name}= is not positive; give 1 or more")
            require(
                set(values[len(counts) :]) <= {1},
                f"{name}= spans more axes than the {len(counts)} that the gathers lie on; "
                "give a number for axis 4, and in 3-D one for axis 5",
            )
        self.counts = tuple(counts)
        self.size, self.step = (
            [*v, *[1] * len(counts)][: len(counts)] for v in (size, step or size)
        )
        self.centres = [
            np.arange((n - 1) % every // 2, n, every)
            for n, every in zip(counts, self.step, strict=True)
        ]

    @staticmethod
    def _places(along: Sequence[Array | range]) -> Array:
        return np.array([place[::-1] for place in product(*along[::-1])], int)

    @property
    def analysed(self) -> Array:
        """(supergather, axis), in the order of a file."""
        return self._places(self.centres)

    @property
    def middles(self) -> Array:
        """Of the supergathers, which differ from their centres if even in size or cut by an end."""
        return np.array([self._spanned(centre).mean(0) for centre in self.analysed])

    @property
    def gathers(self) -> Array:
        return self._places([range(n) for n in self.counts])

    def number(self, places: Array) -> Array:
        return np.asarray(places @ np.cumprod([1, *self.counts])[:-1])

    def _spanned(self, centre: Array) -> Array:
        spans = zip(centre, self.size, self.counts, strict=True)
        return self._places(
            [range(max(c - (s - 1) // 2, 0), min(c + s // 2 + 1, n)) for c, s, n in spans]
        )

    def members(self, centre: Array) -> Array:
        """The numbers of a supergather's gathers."""
        return self.number(self._spanned(centre))


class VelocityField:
    """Takes each supergather's curves (kind, component, time), and gives them for every gather.

    At each gather a plane is fitted to the logarithms, with Gaussian weights of `radius` gathers.
    A curve that strays from its neighbours counts little, and one that rests on no event nothing.
    """

    def __init__(
        self, grid: AnalysisGrid, radius: Sequence[float], shape: Shape, folder: str | None = None
    ) -> None:
        require(min(radius, default=0) >= 0, "smooth= is negative; give a number of gathers")
        require(
            not any(radius[len(grid.counts) :]),
            f"smooth= spans more axes than the gathers' {len(grid.counts)}; give fewer numbers",
        )
        self._grid, self._curves = grid, Spool(shape, np.float32, folder)
        given = np.array([*radius, *[0] * len(grid.counts)][: len(grid.counts)], float)
        apart = np.array(grid.step) * (np.maximum(grid.step, grid.size) > 1)
        # An axis that is neither gathered nor smoothed keeps its places apart.
        least = np.maximum(0.4 * apart, 1e-3)
        self._radius = np.maximum(given, least)
        # The ridge keeps the slope from one or two places from being carried far.
        self._ridge = 0.02 * np.minimum(np.maximum(least, 1) / self._radius, 1) ** 2
        self._picked: list[Array] = []

    def add(self, curves: Array, picked: Sequence[bool]) -> None:
        self._curves.append(np.log(curves)[None])
        self._picked.append(np.array(picked))

    def _read(self, numbers: Array) -> Array:
        return np.concatenate([self._curves.read(number, 1) for number in numbers])

    def _trust(self, places: Array, component: int) -> Array:
        picked = np.array(self._picked)[:, component]
        live, strays = np.flatnonzero(picked), np.zeros(len(picked))
        for own in live if len(live) > 3 else ():
            near = live[np.linalg.norm(places[live] - places[own], axis=1).argsort(kind="stable")]
            curves = self._read(near[: 3 + 2 * places.shape[1]])[:, 0, component]
            strays[own] = math.sqrt(np.mean((curves[0] - np.median(curves, 0)) ** 2))
        scale = STRAY * max(np.quantile(strays[live], 0.6) if len(live) else 0, LEAST_SCATTER)
        return np.asarray((picked if picked.any() else ~picked) / (1 + (strays / scale) ** 4))

    def curves(self) -> Iterator[Array]:
        places = self._grid.middles / self._radius
        trusts = [self._trust(places, c) for c in range(len(self._picked[0]))]
        for gather in self._grid.gathers / self._radius:
            shares = np.array(
                [_plane_shares(places - gather, trust, self._ridge) for trust in trusts]
            )
            near = np.flatnonzero(shares.any(0))
            yield np.exp(np.einsum("cn,nkct->kct", shares[:, near], self._read(near)))


def _plane_shares(apart: Array, trust: Array, ridge: Array) -> Array:
    """What each place adds to the value at 0 of a plane through them."""
    with np.errstate(divide="ignore"):
        logs = np.log(trust) - (apart**2).sum(1) / 2
    weights = np.exp(logs - logs.max())
    weights *= weights > 1e-3
    weights /= weights.sum()
    centre = weights @ apart
    spread = apart - centre
    normal = (weights * spread.T) @ spread + np.diag(ridge)
    return np.asarray(weights * (1 - spread @ np.linalg.solve(normal, centre)))

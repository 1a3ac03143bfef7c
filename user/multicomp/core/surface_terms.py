"""Each trace's values as a sum of surface-consistent terms, by robust least squares."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.kernel import kernel
from multicomp.core.spool import Spool
from multicomp.core.threads import in_batches, in_threads

# Stations are the same where their coordinates agree to this.
RESOLUTION = 0.01
_ROUNDS, _MOST_STEPS, _SAMPLE = 4, 300, 50_000
# The values of a trace are solved for in bands of about this many, which threads share out.
_BAND = 64


class Stations:
    """Numbers places in the order in which they are first met."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[float, ...], int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    @staticmethod
    def _keys(places: Array) -> list[tuple[float, ...]]:
        return list(map(tuple, np.rint(places / RESOLUTION).tolist()))

    def add(self, places: Array) -> Array:
        known = self._numbers
        return np.array([known.setdefault(key, len(known)) for key in self._keys(places)], np.int64)

    def find(self, places: Array) -> Array:
        """-1 for a place that was never added."""
        return np.array([self._numbers.get(key, -1) for key in self._keys(places)], np.int64)

    @property
    def places(self) -> Array:
        return np.array(list(self._numbers) or np.empty((0, 2))) * RESOLUTION


@kernel
def _add_weighed(rows: Array, weights: Array, values: Array, sums: Array, fold: Array) -> None:
    for trace in range(len(rows)):
        for row in rows[trace]:
            fold[row, 0] += weights[trace]
            for k in range(values.shape[1]):
                sums[row, k] += weights[trace] * values[trace, k]


@kernel
def _add_normal(rows: Array, weights: Array, terms: Array, out: Array) -> None:
    for trace in range(len(rows)):
        a, b, c, weight = rows[trace, 0], rows[trace, 1], rows[trace, 2], weights[trace]
        for k in range(terms.shape[1]):
            total = weight * (terms[a, k] + terms[b, k] + terms[c, k])
            out[a, k] += total
            out[b, k] += total
            out[c, k] += total


@kernel
def _misfits(
    first: int, last: int, rows: Array, values: Array, average: Array, terms: Array, out: Array
) -> None:
    for trace in range(first, last):
        a, b, c, total = rows[trace, 0], rows[trace, 1], rows[trace, 2], 0.0
        for k in range(len(average)):
            total += (values[trace, k] - average[k] - terms[a, k] - terms[b, k] - terms[c, k]) ** 2
        out[trace] = np.sqrt(total / len(average))


@kernel
def _advance(
    terms: Array, left: Array, direction: Array, pushed: Array, diagonal: Array, size: Array
) -> None:
    """One step of conjugate gradients in place, for each column apart."""
    (rows, width), step, before = terms.shape, np.zeros(len(size)), size.copy()
    for row in range(rows):
        for k in range(width):
            step[k] += direction[row, k] * pushed[row, k]
    for k in range(width):
        step[k], size[k] = before[k] / step[k] if step[k] else 0.0, 0.0
    for row in range(rows):
        for k in range(width):
            terms[row, k] += step[k] * direction[row, k]
            left[row, k] -= step[k] * pushed[row, k]
            size[k] += left[row, k] ** 2 / diagonal[row]
    for k in range(width):
        step[k] = size[k] / before[k] if before[k] else 0.0
    for row in range(rows):
        for k in range(width):
            direction[row, k] = left[row, k] / diagonal[row] + step[k] * direction[row, k]


def _conjugate_gradients(
    normal: Callable[[Array], Array], right: Array, diagonal: Array, start: Array
) -> Array:
    terms = start.copy()
    left = right - normal(terms)
    direction = left / diagonal
    size, goal = (left * direction).sum(0), 1e-10 * (right**2 / diagonal).sum()
    for _ in range(_MOST_STEPS):
        if size.sum() <= goal:
            break
        _advance(terms, left, direction, normal(direction), diagonal[:, 0], size)
    return terms


class Decomposition:
    """Holds the traces on disk, so that memory follows the number of stations."""

    def __init__(self, width: int, folder: str | None = None) -> None:
        """Each trace has `width` values, and one term of each of three kinds."""
        self._values = Spool((width,), np.float32, folder)
        # For each trace: the number of each of its terms, its own weight, and its weight now.
        self._links = Spool((5,), np.float64, folder)
        self._sizes, self._width = np.zeros(3, np.int64), width

    def add(self, numbers: Sequence[Array], values: Array, weights: Array) -> None:
        if len(weights):
            self._sizes = np.maximum(self._sizes, np.max(numbers, 1) + 1)
            self._links.append(np.stack([*numbers, weights, weights], 1))
            self._values.append(values)

    def _rows(self, links: Array) -> Array:
        return (links[:, :-2] + np.cumsum(self._sizes) - self._sizes).astype(np.uintp)

    def solve(self, damping: Sequence[float]) -> tuple[Array, list[Array]]:
        """The average, and each kind's terms (station, value) with a mean of zero.

        `damping`, in traces, holds each kind near zero where the data leave it free.
        """
        terms = np.zeros((self._sizes.sum(), self._width))
        ridge = np.repeat(damping, self._sizes)[:, None]
        for done in range(1, _ROUNDS + 1):
            right, fold = np.zeros_like(terms), np.zeros((len(terms), 1))
            for start, values in self._values.chunks():
                links = self._links.read(start, len(values))
                _add_weighed(self._rows(links), links[:, -1].copy(), values, right, fold)
            first = slice(self._sizes[0])
            average = ratio(right[first].sum(0), fold[first].sum())
            self._improve(terms, right - fold * average, fold, ridge)
            if done < _ROUNDS:
                self._reweigh(average, terms)
        parts = np.split(terms, np.cumsum(self._sizes)[:-1])
        means = [part.sum(0) / max(len(part), 1) for part in parts]
        return average + sum(means), [part - mean for part, mean in zip(parts, means, strict=True)]

    def _improve(self, terms: Array, right: Array, fold: Array, ridge: Array) -> None:
        def weighted_rows() -> Iterator[tuple[Array, Array]]:
            return ((self._rows(links), links[:, -1].copy()) for _, links in self._links.chunks())

        # A survey of one chunk need not be read again at every step.
        held = list(weighted_rows()) if self._links.count <= self._links.chunk else []

        def normal(some: Array) -> Array:
            out = ridge * some
            for rows, weights in held or weighted_rows():
                _add_normal(rows, weights, some, out)
            return out

        bands = max(round(self._width / _BAND), 1)
        edges = np.arange(bands + 1) * self._width // bands

        def solve_band(number: slice) -> None:
            band = np.s_[:, edges[number.start] : edges[number.stop]]
            terms[band] = _conjugate_gradients(normal, right[band], fold + ridge, terms[band])

        in_batches(solve_band, bands, 1)

    def _reweigh(self, average: Array, terms: Array) -> None:
        """Cauchy's weights, on each trace's misfit against the median."""
        sample = []
        for start, values in self._values.chunks():
            links = self._links.read(start, len(values))
            misfits = np.empty(len(values))
            in_threads(_misfits, len(values), self._rows(links), values, average, terms, misfits)
            links[:, -1] = misfits
            self._links.write(start, links)
            sample.append(links[:: 1 + self._links.count // _SAMPLE, -1].copy())
        scale = 3 * np.median(np.concatenate(sample)) + 1e-9 if sample else 1.0
        for start, links in self._links.chunks():
            links[:, -1] = links[:, -2] / (1 + (links[:, -1] / scale) ** 2)
            self._links.write(start, links)

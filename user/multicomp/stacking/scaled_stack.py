"""The stack of balanced traces (Li 1992, section 7.4.1)."""

import math
from functools import reduce
from itertools import pairwise

import numpy as np

from multicomp.core.arrays import Array, as_vectors
from multicomp.core.errors import require
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.loudness import LOUD, usual

# xy and yx count as at least this share of a trace. One that lies along its axes has neither.
LEAST_OFF_DIAGONAL = 0.1
# Balanced traces have a level of 1. If their stack has less than this, they cancel.
_ROUNDING = 1e-6
_RUN = 2048
_RAS, _VECTOR, _OFF_DIAGONAL = range(3)
_CODES = {"ras": _RAS, "vector": _VECTOR, "offdiagonal": _OFF_DIAGONAL}


@inner
def _summed_lengths(vector: Array, low: int, high: int, live: Array) -> tuple[float, float]:
    """Over time, the length of components `low` up to `high`, and its square. Marks the `live`."""
    squares, lengths, energy = np.empty(_RUN), 0.0, 0.0
    for start in range(0, vector.shape[1], _RUN):
        own, marks = squares[: vector.shape[1] - start], live[start:]
        own[:] = 0
        for component in range(low, high):
            samples = vector[component, start:]
            for t in range(len(own)):
                own[t] += np.float64(samples[t]) ** 2
        for t in range(len(own)):
            lengths, energy = lengths + np.sqrt(own[t]), energy + own[t]
        for t in range(len(own)):
            marks[t] |= own[t] != 0
    return lengths, energy


@inner
def _summed_levels(vector: Array, scale: int, live: Array, out: Array) -> float:
    """Each component's level, summed over time. Gives the length of the whole trace."""
    level, energy = _summed_lengths(vector, plain(0), len(vector), live)
    if scale == _OFF_DIAGONAL:
        level = max(
            _summed_lengths(vector, plain(1), plain(3), live)[0], LEAST_OFF_DIAGONAL * level
        )
    for component in range(len(vector)):
        if scale == _RAS:
            samples, level = vector[component], 0.0
            for t in range(len(samples)):
                level += abs(samples[t])
        out[component] = level
    return float(np.sqrt(energy))


@kernel
def _measure(vectors: Array, scale: int, live: Array, gains: Array, sizes: Array) -> None:
    """The gains bring each trace to a mean level of 1 over its live samples."""
    for trace in range(len(vectors)):
        marks, own, count = live[trace], gains[trace], 0
        sizes[trace] = _summed_levels(vectors[trace], scale, marks, own)
        for t in range(len(marks)):
            count += marks[t]
        for component in range(len(own)):
            own[component] = count / own[component] if own[component] else 0.0


@kernel
def _add(vectors: Array, live: Array, gains: Array, as_given: Array, balanced: Array) -> None:
    """Add traces to both sums, and their `live` samples to the last row of `as_given`."""
    for trace in range(len(vectors)):
        for component in range(vectors.shape[1]):
            samples, gain = vectors[trace, component], gains[trace, component]
            unscaled, scaled = as_given[component], balanced[component]
            for t in range(len(samples)):
                unscaled[t] += samples[t]
                scaled[t] += gain * samples[t]
        fold, counted = as_given[-1], live[trace]
        for t in range(len(fold)):
            fold[t] += counted[t]


@inner
def _mean(sums: Array, fold: Array, scale: int, mean: Array) -> Array:
    """Gives the levels of the mean."""
    for component in range(len(mean)):
        row, total = mean[component], sums[component]
        for t in range(len(fold)):
            row[t] = total[t] / max(fold[t], 1.0)
    levels = np.empty(len(mean))
    _summed_levels(mean, scale, np.zeros(len(fold), np.uint8), levels)
    return levels


@kernel
def _level(as_given: Array, loud_fold: Array, balanced: Array, scale: int, out: Array) -> None:
    """The balanced stack at the level of the plain one, which is the true one."""
    fold, live = as_given[-1], 0
    level = _mean(as_given, fold, scale, out)
    for t in range(len(loud_fold)):
        fold[t] += loud_fold[t]
    for t in range(len(fold)):
        live += fold[t] != 0
    left = _mean(balanced, fold, scale, out)
    for component in range(len(out)):
        row, own = out[component], left[component]
        gain = level[component] / own if own > _ROUNDING * live else 0.0
        for t in range(len(row)):
            row[t] *= gain


@kernel
def _stack_each(
    vectors: Array, live: Array, gains: Array, loud: Array, scale: int, out: Array
) -> None:
    """`loud` is (gather, trace)."""
    _, components, samples = out.shape
    for gather in range(len(out)):
        as_given, balanced = np.zeros((2, components + 1, samples)), np.zeros((components, samples))
        for place in range(loud.shape[1]):
            k = gather * loud.shape[1] + place
            own = as_given[np.intp(loud[gather, place])]
            _add(vectors[k : k + 1], live[k : k + 1], gains[k : k + 1], own, balanced)
        _level(as_given[0], as_given[1, -1], balanced, scale, out[gather])


def _measured(traces: Array, scale: int) -> tuple[Array, Array, Array]:
    """The live samples, the gains and the lengths."""
    count, components, samples = traces.shape
    require(
        scale != _OFF_DIAGONAL or components == 4,
        "scale=offdiagonal needs xx,xy,yx,yy; use scale=vector",
    )
    live = np.zeros((count, samples), np.uint8)
    gains, sizes = np.empty((count, components)), np.empty(count)
    _measure(traces, scale, live, gains, sizes)
    return live, gains, sizes


def _first_loud_octave(sizes: Array) -> int:
    return math.frexp(LOUD * usual(sizes))[1]


def scaled_stacks(traces: Array, fold: int, scale: str) -> Array:
    """Of whole gathers, in so few steps that threads seldom wait for Python's lock."""
    live, gains, sizes = _measured(traces, _CODES[scale])
    sizes = sizes.reshape(-1, fold)
    loud = np.frexp(sizes)[1] >= [[_first_loud_octave(own)] for own in sizes]
    out = np.empty((len(sizes), *traces.shape[1:]), np.float32)
    _stack_each(traces, live, gains, loud, _CODES[scale], out)
    return out


class ScaledStacker:
    """Balances and adds up the traces of one gather, which may come in parts."""

    def __init__(self, scale: str) -> None:
        self._scale, self._balanced = _CODES[scale], np.empty(0)
        self.sizes: list[Array] = []
        # Plain sums and folds by octave of loudness, since the median is known only at the end.
        self._octaves: dict[int, Array] = {}

    def add(self, vectors: Array) -> None:
        traces = as_vectors(vectors)[0]
        count, components, samples = traces.shape
        live, gains, sizes = _measured(traces, self._scale)
        if not self._octaves:
            self._balanced = np.zeros((components, samples))
        self.sizes.append(sizes)
        octaves = np.frexp(sizes)[1]
        # In their own order, so that the sum does not depend on how the gather was cut.
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(octaves)) + 1, count]):
            octave, run = int(octaves[start]), slice(start, stop)
            if octave not in self._octaves:
                self._octaves[octave] = np.zeros((components + 1, samples))
            _add(traces[run], live[run], gains[run], self._octaves[octave], self._balanced)

    def result(self) -> Array:
        """It uses the sums up."""
        limit = _first_loud_octave(np.concatenate(self.sizes))
        total = self._octaves.pop(min(self._octaves))
        for octave in sorted(k for k in self._octaves if k < limit):
            total += self._octaves.pop(octave)
        folds = [loud[-1] for loud in self._octaves.values()] or [np.empty(0)]
        out = np.empty(self._balanced.shape, np.float32)
        _level(total, reduce(np.add, folds), self._balanced, self._scale, out)
        return out

"""The stack of balanced traces (Li 1992, section 7.4.1)."""

from itertools import pairwise

import numpy as np

from multicomp.core.arrays import Array, as_vectors, ratio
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


@kernel
def _mean(sums: Array, fold: Array, scale: int, mean: Array, levels: Array) -> None:
    for component in range(len(mean)):
        row, total = mean[component], sums[component]
        for t in range(len(fold)):
            row[t] = total[t] / max(fold[t], 1.0)
    _summed_levels(mean, scale, np.zeros(len(fold), np.uint8), levels)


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
        require(
            self._scale != _OFF_DIAGONAL or components == 4,
            "scale=offdiagonal needs xx,xy,yx,yy; use scale=vector",
        )
        if not self._octaves:
            self._balanced = np.zeros((components, samples))
        live = np.zeros((count, samples), np.uint8)
        gains, sizes = np.empty((count, components)), np.empty(count)
        _measure(traces, self._scale, live, gains, sizes)
        self.sizes.append(sizes)
        octaves = np.frexp(sizes)[1]
        # In their own order, so that the sum does not depend on how the gather was cut.
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(octaves)) + 1, count]):
            octave, run = int(octaves[start]), slice(start, stop)
            if octave not in self._octaves:
                self._octaves[octave] = np.zeros((components + 1, samples))
            _add(traces[run], live[run], gains[run], self._octaves[octave], self._balanced)

    def result(self) -> Array:
        """The balanced stack at the level of the plain one, which is the true one.

        It uses the sums up.
        """
        limit = np.frexp(LOUD * usual(np.concatenate(self.sizes)))[1]
        total = self._octaves.pop(min(self._octaves))
        for octave in sorted(k for k in self._octaves if k < limit):
            total += self._octaves.pop(octave)
        mean, fold = np.empty(self._balanced.shape, np.float32), total[-1]
        level, left = np.empty((2, len(mean)))
        _mean(total, fold, self._scale, mean, level)
        for loud in self._octaves.values():
            fold += loud[-1]
        _mean(self._balanced, fold, self._scale, mean, left)
        left *= left > _ROUNDING * np.count_nonzero(fold)
        return np.multiply(mean, ratio(level, left)[:, None], out=mean)

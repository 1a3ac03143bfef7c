"""Traces so much louder than their fellows that they would rule any sum."""

import numpy as np

from multicomp.core.arrays import Array

LOUD = 20


def lengths(vectors: Array) -> Array:
    with np.errstate(over="ignore"):
        squares = np.vecdot(vectors, vectors).sum(1, float)
    # Single precision is several times faster, but its squares may overflow or vanish.
    for k in np.flatnonzero((squares < 1e-25) | np.isinf(squares)):
        squares[k] = np.einsum("ct,ct", vectors[k], vectors[k], dtype=float)
    return np.asarray(np.sqrt(squares))


def usual(sizes: Array) -> float:
    """The median of the live traces' sizes."""
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0


class LoudCount:
    def __init__(self, harm: str) -> None:
        self._harm, self._count = harm, 0

    def add(self, sizes: Array, own: slice = slice(None)) -> None:
        self._count += int(np.sum(sizes[own] > LOUD * usual(sizes)))

    def summary(self) -> str:
        if not self._count:
            return ""
        return f"warning: {self._count} traces are over {LOUD} times louder than most, {self._harm}"

"""Traces so much louder than their fellows that they would rule any sum."""

import numpy as np

from multicomp.core.arrays import Array

LOUD = 20


def lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("nct,nct->n", vectors, vectors, dtype=float)))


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

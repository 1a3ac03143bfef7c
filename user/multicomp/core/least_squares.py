"""Least squares for up to three unknowns inside a kernel, by Gram and Schmidt."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner
from multicomp.core.sums import dot


@inner
def _orthogonal(slopes: Array, free: int, damping: float) -> tuple[Array, Array, Array]:
    """The first `free` rows at right angles to each other, the mixtures of the given rows that
    they are, and 1 over their squared lengths, which is 0 for a row that adds nothing."""
    rest, mixtures, inverses = slopes.copy(), np.zeros((free, 3)), np.zeros(free)
    for k in range(free):
        mixtures[k, k] = 1
    for k in range(free):
        size = dot(rest[k], rest[k]) + damping * dot(mixtures[k], mixtures[k])
        inverses[k] = 1 / size if size > 1e-28 * slopes.shape[1] else 0.0
        for later in range(k + 1, free):
            shared = dot(rest[k], rest[later]) + damping * dot(mixtures[k], mixtures[later])
            for rows in (rest, mixtures):
                for n in range(rows.shape[1]):
                    rows[later, n] -= shared * inverses[k] * rows[k, n]
    return rest, mixtures, inverses


@inner
def least_squares(slopes: Array, wanted: Array, free: int) -> Array:
    """Three unknowns, of which the first `free` are fitted by their rows of `slopes`."""
    (rest, mixtures, inverses), change = _orthogonal(slopes, free, 0.0), np.zeros(3)
    for k in range(free):
        share = dot(rest[k], wanted) * inverses[k]
        for j in range(3):
            change[j] += share * mixtures[k, j]
    return change


@inner
def fit_covariance(slopes: Array) -> Array:
    """Of the unknowns (3, 3), for data with errors of 1. What the data leave open is vast."""
    (_, mixtures, inverses), out = _orthogonal(slopes, len(slopes), 1e-12), np.zeros((3, 3))
    for k in range(len(slopes)):
        for i in range(3):
            for j in range(3):
                out[i, j] += mixtures[k, i] * mixtures[k, j] * inverses[k]
    return out

"""Least squares on the live samples of vectors, a piece of a long trace at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.pieces import pieces

# The functions (..., k, time) of which a fit is made, at some samples.
Basis = Callable[[slice], Array]


def live_pieces(
    vectors: Array, basis: Basis, start: int, stop: int
) -> Iterator[tuple[slice, Array, Array]]:
    """Each piece, its samples in double precision, and the basis, which is 0 in a mute."""
    for piece in pieces(start, stop):
        samples = vectors[..., piece]
        yield piece, samples.astype(float), basis(piece) * samples.any(1, keepdims=True)


def fit_live(vectors: Array, basis: Basis) -> Array:
    """The weights (trace, component, k) of the basis."""
    normal = right = np.zeros(())
    for _, samples, own in live_pieces(vectors, basis, 0, vectors.shape[2]):
        normal, right = normal + own @ own.mT, right + samples @ own.mT
    return np.asarray(right @ np.linalg.pinv(normal, 1e-10))
